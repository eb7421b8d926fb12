"""`run`, called in this process, with real programs."""

import re
import shlex
from pathlib import Path

import pytest

from fle_asktell.cli.program import process
from fle_asktell.journal import opening
from tests.cli.support import EXAMPLE, awk, blocks, exported, write, write_problem, write_program


def test_the_manual_shows_the_example():
    assert blocks("toml")[0] == (EXAMPLE / "problem.toml").read_text()
    assert blocks("sh")[1] in (EXAMPLE / "slurm_array.sh").read_text()
    assert blocks("sh")[2] in (EXAMPLE / "loop.sh").read_text()


def test_the_manual_s_commands_find_the_minimum(cli):
    replies = {}
    for _, command, problem, *words in map(shlex.split, blocks("sh")[0].splitlines()):
        replies[command] = cli(command, *words, problem=problem)
    assert {reply.code for reply in replies.values()} == {0}
    found = replies["status"].json
    assert found["success"]
    assert found["x"] == pytest.approx({"ethanol": 0.5, "methane": 0.4}, abs=1e-4)
    assert f"ethanol   {found['x']['ethanol']}" in replies["run"].out
    assert len(replies["run"].err.splitlines()) == found["nfev"]
    assert len(replies["export"].out.splitlines()) == found["nfev"] + 1
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_the_manual_s_template_is_maximised_from_another_folder(cli, example_folder, monkeypatch):
    write("wing.toml", blocks("toml")[1])
    write("wing.in", "\ufeff{angle} {id} {{angle}} { other }\r\n")
    write("mesh.dat", "")
    lift = r'{ printf "lift = 0\nlift = %.17g N\ndone\n", 3 - ($1 - 7)^2 }'
    write_program("solver", f"test -f \"$2\" && LC_ALL=C awk '{lift}' $1")
    (example_folder / "wing.evaluations/0").mkdir(parents=True)
    monkeypatch.chdir("..")
    problem = f"{example_folder.name}/wing.toml"
    found = cli("run", "--json", problem=problem).json
    assert (found["x"]["angle"], found["fun"]) == pytest.approx((7, 3), abs=1e-4)
    assert "maximum" in found["message"]
    filled = example_folder / "wing.evaluations/0-2/wing.in"
    assert filled.read_bytes() == b"2.0 0 {angle} { other }\n"
    assert cli("plot", "run.svg", problem=problem).code == 0


def test_a_target_has_the_user_s_sign(cli):
    write_problem("echo $1", "maximize = true\ntarget = 2")
    found = cli("run", "--json").json
    assert found["status"] == "target reached"
    assert found["fun"] == found["x"]["x"] >= 2


@pytest.mark.parametrize(
    ("script", "settings", "reason"),
    [
        ("echo 1; echo diverged >&2; exit 3", "", "exit code 3; stderr: diverged"),
        ("kill -KILL $$", "", "killed by signal 9"),
        ("kill -TERM $$", "", "killed by signal 15"),
        ("echo 1; echo done", "", "found 'done'"),
        ("echo NaN", "", "found 'NaN'"),
        ("echo 1", "pattern = 'f=(.*)'", "matches nothing"),
        ("trap '' TERM; sleep 600", "timeout = 0.05", "timed out after 0.05 s"),
        ("yes", "", "printed more than 1 MB"),
    ],
)
def test_a_failure_keeps_its_reason(cli, monkeypatch, script, settings, reason):
    monkeypatch.setattr(process, "MAX_OUTPUT_MEGABYTES", 1)
    monkeypatch.setattr(process, "GRACE_SECONDS", 0.05)
    write_problem(script, f"max_evaluations = 1\n{settings}")
    reply = cli("run", "--json", "--quiet")
    assert (reply.code, reply.json["failed"], reply.json["fun"]) == (1, 1, None)
    assert reason in reply.err
    assert reason in cli("export").out


def test_a_program_that_cannot_start_costs_nothing(cli):
    write_problem("", "max_evaluations = 1")
    write("simulate", "#!/bin/sh\r\necho 1\r\n")
    assert "Unix line endings" in cli("run").complaint
    write_program("simulate", r"printf ' 1.0D+02\r\n\r\n'")
    found = cli("run", "--json").json
    assert (found["fun"], found["nfev"]) == (100, 1)


def test_a_resume_takes_any_number_of_workers(cli):
    for budget, flags in [(3, ["--workers", 2]), (5, ["--workers", 4]), (7, [])]:
        write_problem("echo $2 >> ../../calls; echo $1", f"max_evaluations = {budget}\nseed = 0")
        assert cli("run", "--json", *flags).json["nfev"] == budget
    assert sorted(Path("calls").read_text().split()) == list("0123456")


@pytest.mark.parametrize(
    ("settings", "workers", "lockstep"),
    [
        ("", 2, False),
        ("", 1, True),
        ("seed = 0", 2, True),
        ("preset = 'paper'", 2, True),
        ("lockstep = true", 2, True),
        ("lockstep = false\nseed = 0", 2, False),
    ],
)
def test_a_new_study_with_workers_is_asynchronous_unless_it_must(cli, settings, workers, lockstep):
    for budget, flags in [(4, ["--workers", workers]), (6, [])]:
        write_problem("echo $1", f"max_evaluations = {budget}\n{settings}")
        reply = cli("run", "--json", *flags)
        assert reply.json["nfev"] == budget
    assert opening.view("problem.jsonl").run.plan.lockstep is lockstep
    assert re.search(r"\(0:00:\d\d, \d running, \d+% busy\)", reply.err)


def test_a_program_that_hangs_does_not_keep_the_run_from_ending(cli):
    script = """[ $2 = 2 ] && sleep 600; LC_ALL=C awk "BEGIN { printf \\"%.17g\\", ($1 - 2)^2 }" """
    write_problem(script)
    reply = cli("run", "--json", "--quiet", "--workers", 3)
    assert reply.json["x"]["x"] == pytest.approx(2, abs=1e-4)
    assert [request["id"] for request in reply.json["pending"]] == [2]
    assert "took too long: 2" in reply.err


def test_units_verdicts_and_tables_go_with_workers_grids_and_limits(cli):
    model = """f = 0.5 + (x - 2)^2 + n / 10; if (f < 1) print "time =", 1000 * f, "ms"
        else print "time =", f, "s"; print "queue time = 0 s"; if (x < 0.5) print "diverged"
        print "case,load [kN]"; print "x,1"; print "wind," x + n; print "Total," 1 + x + n"""
    write_program("simulate", awk(model).replace("x=$1", "x=$1 -v n=$2 -v CONVFMT=%.17g"))
    write(
        "problem.toml",
        """command = ["./simulate", "{x}", "{n}"]
        label = "time"
        unit = "s"
        fail_if = "diverged"
        variables.x = { start = 1, lower = 0, upper = 5 }
        variables.n = { start = 3, lower = 1, upper = 4, step = 1 }
        outputs.load = { column = "load", reduce = "max", unit = "N", upper = 2900 }""",
    )
    facts = cli("run", "--json", "--workers", 3).json
    assert facts["x"] == pytest.approx({"x": 1.9, "n": 1}, abs=1e-3)
    for row in exported(cli):
        x, n = float(row["x"]), int(row["n"])
        found = [float(row[key]) for key in ("value", "load") if row[key]]
        assert found == pytest.approx([0.5 + (x - 2) ** 2 + n / 10, 1000 * (x + n)] * (x >= 0.5))
