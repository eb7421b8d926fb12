"""Corrections and changes of mind in mid-study."""

from pathlib import Path

import pytest

import fle_asktell as fle
from fle_asktell.cli.commands import study as studies
from fle_asktell.local import descent
from tests.cli.support import ONE_VARIABLE, awk, edit, exported, write, write_problem
from tests.journal.support import records_of, rewrite

BEAM = awk('print "stress", x * x; print (x - 4)^2')


@pytest.fixture
def begun(cli):
    """A study with some values, and with a job out whose id is returned."""
    write_problem(BEAM, "seed = 0\nmax_evaluations = 3\noutputs.stress = { label = 'stress' }")
    cli("run")
    edit("max_evaluations = 3", "max_evaluations = 200")
    return cli("ask", "--json").json[0]["id"]


def test_a_typo_is_replaced(cli, begun):
    before = Path("problem.jsonl").read_bytes()
    cli("tell", begun, -100)
    assert "tell --replace" in cli("tell", begun, 100).complaint
    assert cli("tell", begun, 100, "--replace").code == 0
    assert cli("status", "--json").json["fun"] >= 0
    assert Path("problem.jsonl").read_bytes().startswith(before)


def test_a_lost_job_is_retried_or_reports_late(cli, begun):
    cli("tell", begun, "nan", "--reason", "lost")
    assert "has not failed" in cli("retry", 0).complaint
    assert [each["id"] for each in cli("retry", "--json").json] == [begun]
    assert cli("status", "--json").json["failed"] == 0
    cli("tell", begun, "nan")
    assert "on record as failed" in cli("tell", begun, 7).complaint
    cli("tell", begun, 7, "--replace")
    assert (exported(cli)[begun]["value"], exported(cli)[begun]["reason"]) == ("7.0", "")


@pytest.mark.parametrize("change", ["upper = 4.5", "upper = ", "uper = 5"])
def test_a_value_is_accepted_whatever_the_file_has_become(cli, begun, change):
    edit("upper = 5", change)
    assert cli("check").code == cli("ask").code == 1
    assert cli("tell", begun, 0.5).code == 0
    assert cli("status", "--json").json["nfev"] == begun + 1


def test_an_amendment_says_what_changed_and_keeps_the_ids(cli, begun):
    before = [(row["id"], row["x"], row["value"]) for row in exported(cli)]
    edit("'stress' }", "'stress', upper = 4 }\nconstraints = ['2*x <= 9']\nrestarts = 1")
    edit("lower = -5", "lower = -4")
    assert "Use amend" in cli("check").complaint
    assert cli("amend").out.splitlines()[:4] == [
        "lower of x: -5.0 -> -4.0",
        "restarts: 0 -> 1",
        "constraint added: 2*x <= 9",
        "limit: stress -> stress <= 4",
    ]
    assert "Nothing has changed" in cli("amend").out
    assert [each["id"] for each in cli("status", "--json").json["pending"]] == [begun]
    assert cli("run", "--json").json["x"]["x"] == pytest.approx(2, abs=1e-5)
    assert [(row["id"], row["x"], row["value"]) for row in exported(cli)[:begun]] == before
    edit("'2*x <= 9'", "")
    assert "constraint removed: 2*x <= 9" in cli("amend").out


def test_a_job_outside_the_new_bounds_is_not_run_but_may_report(cli, begun):
    edit("upper = 5", "upper = 1.5")
    assert f"tell takes them: {begun}" in cli("amend").out
    assert cli("run", "--json").json["x"]["x"] == 1.5
    assert not Path(f"problem.evaluations/{begun}").exists()
    assert cli("tell", begun, -1).code == 0
    assert exported(cli)[begun]["value"] == "-1.0"
    assert cli("status", "--json").json["fun"] == 6.25


def test_a_limit_on_a_new_output(cli, begun):
    edit("outputs.stress = { label = 'stress'", "outputs.load = { label = 'stress', upper = 4")
    assert "3 evaluations lack an output" in cli("amend").out
    assert "cannot be the best" in cli("tell", begun, 0).err
    assert cli("run", "--json").json["x"]["x"] == pytest.approx(2, abs=1e-5)
    assert all(row["value"] for row in exported(cli))


def test_a_forgotten_maximize(cli, begun):
    values = [row["value"] for row in exported(cli)]
    edit("seed", "maximize = true\nseed")
    assert "maximize: false -> true" in cli("amend").out
    assert [row["value"] for row in exported(cli)] == values
    assert cli("run", "--json").json["fun"] == 81


@pytest.mark.parametrize(
    ("variables", "complaint"),
    [("ba", "b has moved"), ("abc", "of 2 variables, not 3")],
)
def test_what_cannot_be_amended(cli, variables, complaint):
    for names, command in (("ab", "ask"), (variables, "amend")):
        write("problem.toml", "".join(f"variables.{name}.start = 1\n" for name in names))
        reply = cli(command)
    assert complaint in reply.complaint


def test_advice_fits_the_present_file(cli):
    write_problem("echo $1", "max_evaluations = 2")
    assert "Raise `max_evaluations`" in cli("run", "--json").json["message"]
    edit("= 2", "= 3")
    assert "now has a higher one, so use run" in cli("status", "--json").json["message"]


def test_reports_and_tells_take_no_step_of_the_method(cli, monkeypatch):
    write_problem(
        awk("srand($2); print (x - 2)^2 + rand() / 100").replace("$2", "'$2'"),
        "max_evaluations = 60",
    )
    estimate = cli("run", "--json").json["estimate"]
    edit("= 60", "= 61\nrestarts = 1")
    monkeypatch.delattr(descent.Descent, "advance")
    assert cli("status", "--json").json["estimate"] == estimate
    assert estimate["x"]["x"] == pytest.approx(2, abs=0.1)
    assert cli("tell", 0, 5, "--replace").code == cli("export").code == 0


def test_status_sees_the_end_of_the_budget_after_a_tell(cli):
    write("problem.toml", "max_evaluations = 1" + ONE_VARIABLE)
    cli("ask")
    cli("tell", 0, 1)
    assert cli("status", "--json").json["status"] == "budget spent"


def test_the_version(cli, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli("--version")
    assert capsys.readouterr().out == f"fle-asktell {fle.__version__}\n"


def test_an_output_that_an_amendment_dropped_comes_back(cli, begun):
    before = [row["stress"] for row in exported(cli)]
    for old, new in (("outputs.stress", "outputs.sterss"), ("outputs.sterss", "outputs.stress")):
        edit(old, new)
        cli("amend")
    assert [row["stress"] for row in exported(cli)] == before


def test_an_amendment_that_leaves_no_usable_point_is_not_called_a_failure(cli):
    write_problem("echo $1", "max_evaluations = 1")
    cli("run")
    edit("upper = 5", "upper = 0")
    cli("amend")
    for command in ("status", "run"):
        facts = cli(command, "--json").json
        assert (facts["status"], facts["fun"], facts["failed"]) == ("budget spent", None, 0)
        assert "outside the amended region" in facts["message"]


def test_a_tell_says_at_once_that_it_waits_for_the_lock(cli, monkeypatch):
    cli("ask")
    with fle.Optimizer.resume("problem.jsonl") as holder:
        assert cli("status", "--json").json["live"]
        said = []
        monkeypatch.setattr(studies, "say", lambda text: (said.append(text), holder.close()))
        assert cli("tell", 0, 1).code == 0
    assert "has the journal. Waiting for up to 10 min" in said[0]


def test_a_retry_forgets_the_failed_folder(cli):
    write_problem("[ $2 = 1 ] || echo $1", "max_evaluations = 3")
    cli("run")
    cli("retry")
    cli("tell", 1, -99)
    assert cli("status", "--json").json["folder"] is None


def test_status_and_run_name_the_changes_that_are_not_amended(cli):
    write_problem(BEAM, "max_evaluations = 1\noutputs.stress = { label = 'stress', upper = 0.5 }")
    assert "best value   none within the limits" in cli("run").out
    edit("upper = 0.5 }", "upper = 2 }\noutputs.more.label = 'stress'")
    for text in (cli("status").out, cli("run").complaint):
        assert "limit: stress <= 0.5 -> stress <= 2; output added: more. Use amend" in text


@pytest.mark.parametrize("variables", ["ba", "abc"])
def test_amend_is_not_advised_where_it_would_refuse(cli, variables):
    for names in ("ab", variables):
        write("problem.toml", "".join(f"variables.{name}.start = 1\n" for name in names))
        reply = cli("ask")
    assert "amend" not in reply.complaint
    assert "history of a new journal" in reply.complaint


@pytest.mark.filterwarnings("ignore::fle_asktell.ReplayWarning")
def test_a_late_value_overturns_the_verdict_also_where_the_replay_diverges(cli):
    settings = {"batch_size": 3, "lockstep": False, "rng": 0, "journal": "run.jsonl"}
    with fle.Optimizer({"x": 0}, **settings) as optimizer:
        late = optimizer.ask()[2]
        while not optimizer.done:
            for request in (each for each in optimizer.pending + optimizer.ask() if each != late):
                optimizer.tell(request, (request.x[0] - 3) ** 2)
    assert optimizer.result.success
    records = records_of(Path("run.jsonl"))
    [record for record in records if "purpose" in record][-1]["x"][0] += 1e-9
    rewrite(Path("run.jsonl"), records)
    assert cli("tell", late.id, -5, problem="run.jsonl").code == 0
    result = fle.Optimizer.resume("run.jsonl").result
    assert (result.fun, result.status) == (-5, fle.Status.STALLED)


def test_a_run_from_python_with_unnamed_limits_can_be_amended(cli):
    write_problem("echo 1")
    fle.Optimizer({"x": 0}, limits=[(0, 1)], journal="problem.jsonl").close()
    assert "output removed: 0 <= output0 <= 1" in cli("amend").out
