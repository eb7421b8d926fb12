"""Parts and outputs from a program, and through tell, export and history."""

from pathlib import Path

import pytest

from tests.cli.support import (
    ONE_VARIABLE,
    awk,
    blocks,
    exported,
    write,
    write_problem,
    write_program,
)

CAPPED = """seed = 0
[outputs]
stress = { pattern = 'stress (\\S+)', upper = 4 }
cost = { pattern = 'cost (\\S+)' }
"""


BEAM = awk('print "stress", x * x; print "cost", 3; print x')


@pytest.mark.parametrize(
    ("script", "settings"),
    [
        (awk('print "step 7"; print x - 2, x - 4'), ""),
        (awk('print "r =", x - 2; print "r =", x - 4; print 9'), "pattern = 'r = (\\S+)'"),
        (awk("print x - 2; print x - 4") + " > r.txt", 'output_file = "r.txt"'),
    ],
    ids=["last line", "pattern", "file"],
)
def test_the_parts_are_read(cli, script, settings):
    write_problem(script, f'combine = "squares"\n{settings}')
    facts = cli("run", "--json").json
    assert (facts["success"], facts["parts"]) == (True, pytest.approx([1, -1], abs=1e-5))


def test_another_number_of_parts_is_a_failure(cli):
    write_problem('[ $2 = 1 ] && echo 1 || echo "$1 1"', 'combine = "abs"\nmax_evaluations = 3')
    assert cli("run", "--json").json["failed"] == 1
    assert "1 parts, but earlier ones had 2" in exported(cli)[1]["reason"]


def test_outputs_are_limited_recorded_and_drawn(cli):
    write_problem(BEAM, CAPPED)
    facts = cli("run", "--json").json
    assert (facts["success"], facts["violation"]) == (True, 0)
    assert facts["outputs"] == pytest.approx({"stress": 4, "cost": 3})
    assert facts["x"]["x"] == pytest.approx(-2)
    assert "stress" in cli("status").out
    assert cli("plot", "run.png", "--outputs", "--variables").code == 0


def test_an_unmet_limit_has_its_own_name(cli):
    write_problem(BEAM, CAPPED.replace("upper = 4", "upper = -1"))
    assert "stress is 1 above its limit -1" in cli("run", "--json").json["message"]


def test_tell_export_and_history_carry_both(cli):
    write("problem.toml", 'combine = "squares"\n' + CAPPED + ONE_VARIABLE)
    cli("ask")
    assert "add stress=NUMBER" in cli("tell", 0, 1, -2).complaint
    assert "stress" in cli("tell", 0, 1, -2, "stres=1").complaint
    assert cli("tell", 0, 1, -2, "stress=-1e-3").code == 0
    cli("ask")
    assert cli("tell", 1, "nan", "stress=9", "--reason", "buckled").code == 0
    rows = exported(cli)
    titles = "id,x,value,purpose,reason,stress,cost,part 1,part 2,folder,best,seconds"
    assert ",".join(rows[0]) == titles
    assert [rows[0][key] for key in ("value", "stress", "cost", "part 2")] == [
        "5.0",
        "-0.001",
        "",
        "-2.0",
    ]
    assert [rows[1][key] for key in ("value", "stress")] == ["", "9.0"]

    write("earlier.csv", cli("export").out)
    text = Path("problem.toml").read_text()
    write("problem.toml", f'history = "earlier.csv"\njournal = "new.jsonl"\n{text}')
    cli("ask")
    facts = cli("status", "--json").json
    assert (facts["parts"], facts["outputs"]) == ([1, -2], {"stress": -0.001, "cost": None})


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ('combine = "max"\nmaximize = true', "cannot go with maximize"),
        ("[outputs]\nx = { upper = 1 }", "has this name"),
        ("[outputs]\ns = { lower = 2, upper = 1, file = 's' }", "s: no number lies between"),
        ("[outputs]\ns = { upper = 1 }", "needs its label, pattern or file"),
        ('output_file = "../r.txt"', "the evaluation's own folder"),
    ],
)
def test_wrong_files(cli, settings, complaint):
    write_problem("echo 1", settings)
    assert complaint in cli("check").complaint


def test_the_manual_s_beam(cli):
    write("problem.toml", blocks("toml")[2])
    lines = 'print "mass", 7850 * a; print "stress", 1.5 / (a * h); print 0.1 / h > "sag.txt"'
    write_program("beam", f"awk -v h=$1 -v a=$2 'BEGIN {{ OFMT = \"%.17g\"; {lines} }}'")
    facts = cli("run", "--json").json
    assert facts["x"]["height"] == pytest.approx(0.12**0.5, rel=1e-5)
    assert facts["outputs"]["margin"] == pytest.approx(1, rel=1e-5)
