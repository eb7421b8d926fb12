"""A broken program, as opposed to a bad point."""

from pathlib import Path

import pytest

from tests.cli.support import awk, edit, exported, write, write_problem

PARABOLA = awk("print (x - 2)^2")
LICENSED = f"""cd ../..; echo $2 >> calls
if [ -e down ] && [ $(wc -l < calls) -gt 3 ]; then echo "no licence at $(date +%N)" >&2; exit 1; fi
{PARABOLA}"""


def calls():
    return Path("calls").read_text().split()


@pytest.mark.parametrize("workers", [1, 3])
def test_an_outage_stops_the_run_and_costs_nothing(cli, workers):
    write_problem(LICENSED)
    write("down", "")
    stopped = cli("run", "--workers", workers)
    assert stopped.code == 1
    assert "no licence" in stopped.err.splitlines()[-1]
    assert len(calls()) <= 7 + 2 * workers
    left = cli("status", "--json").json
    assert (left["status"], left["failed"]) == ("running", 0)
    assert len(left["pending"]) >= 3

    assert cli("run").code == 1  # It is still down.
    Path("down").unlink()
    end = cli("run", "--json").json
    assert (end["success"], end["failed"], end["x"]["x"]) == (True, 0, pytest.approx(2, abs=1e-4))
    assert {str(each["id"]) for each in left["pending"]} <= {row["id"] for row in exported(cli)}


def test_an_outage_at_the_end_of_the_budget_is_seen_too(cli):
    write_problem(LICENSED, "max_evaluations = 4")
    write("down", "")
    reply = cli("run", "--json")
    assert (reply.code, reply.json["nfev"], len(reply.json["pending"])) == (1, 3, 1)


def test_bad_points_cost_few_checks(cli):
    diverges = f"{awk('exit (x > 1.43)')} || {{ echo diverged at $1; exit 2; }}"
    write_problem(
        f"echo $2 >> ../../calls; {diverges}; {PARABOLA}", "seed = 0\nmax_evaluations = 80"
    )
    reply = cli("run", "--json")
    assert (reply.code, reply.json["x"]["x"]) == (0, pytest.approx(1.43, abs=0.01))
    assert reply.json["failed"] > 10
    assert 0 < len(calls()) - reply.json["nfev"] <= 3


def test_a_typo_in_the_pattern_is_seen_at_once(cli):
    write_problem(
        f"echo $2 >> ../../calls; printf 'drag = '; {PARABOLA}", "pattern = 'darg = (.*)'"
    )
    reply = cli("run", "--json", "--quiet")
    assert (reply.code, reply.json["nfev"], len(calls())) == (1, 0, 4)
    assert "matches nothing in the output; stdout: drag = " in reply.err
    edit("darg", "drag")
    assert cli("run", "--json").json["success"]


def test_a_start_deep_in_a_failing_area_needs_a_flag(cli):
    write_problem(f"[ $2 -lt 12 ] && exit 1; {PARABOLA}")
    assert "--keep-going" in cli("run").err
    assert cli("run", "--json", "--keep-going").json["success"]


def test_a_study_in_which_all_failed_goes_on_when_run_again(cli):
    write_problem("exit 1", "max_evaluations = 2")
    assert cli("run").code == 1
    write_problem("echo $1", "max_evaluations = 2")
    assert cli("run", "--json").json["failed"] == 0


def test_a_missing_value_beyond_a_limit_is_no_outage(cli):
    script = awk('print "size", x * x; if (x * x < 1e-4) print "mass", x')
    write_problem(script, "label = 'mass'\noutputs.size = { label = 'size', upper = 1e-4 }")
    assert cli("run", "--json").json["fun"] == pytest.approx(-0.01, abs=1e-4)


def test_try_shows_all_and_records_nothing(cli):
    write_problem("echo warming up >&2; echo gain = $1 dB", "outputs.gain = { label = 'gain' }")
    failed = cli("try")
    assert failed.code == 1
    assert "set label or pattern" in failed.err
    edit("outputs.gain", "label = 'gain'\noutputs.g")
    shown = cli("try").out
    for words in ("simulate' 1.0 0", "warming up", "gain = 1.0 dB", "value  1.0", "g      1.0"):
        assert words in shown
    assert not Path("problem.jsonl").exists()


@pytest.mark.parametrize(
    ("script", "settings"),
    [
        (
            "cd ..; [ $2 -ge 4 ] && touch down; [ -e down ] && { echo s 0; exit; }; echo s 1",
            "outputs.s = { label = 's', lower = 0.5 }",
        ),
        ("[ $2 = 0 ] && exit 2; exit 1", ""),
        (
            "cd ..; case $2 in 3|4|5) exit 1;; 9) touch down;; esac; [ -e down ] && exit 1",
            "max_evaluations = 12",
        ),
    ],
    ids=["it breaks a limit", "the first failure is unlike the rest", "it is a familiar kind"],
)
def test_outages_in_disguise(cli, script, settings):
    write_problem(f"{script}; {PARABOLA}", f"seed = 0\n{settings}")
    reply = cli("run", "--json")
    assert reply.code == 1
    assert 3 <= len(reply.json["pending"]) <= 10


def test_a_point_of_the_history_has_not_worked_before(cli):
    write("earlier.csv", "x,value\n3,1\n")
    write_problem("exit 1", "history = 'earlier.csv'")
    assert "--keep-going" in cli("run").err
