"""Everything that a released program may rely on. Add to these lists, and never take away."""

import inspect
import json

import pytest
from scipy.optimize import minimize

import fle_asktell as fle
from fle_asktell.gest import Generator
from tests.cli.support import call
from tests.support import sphere

MEMBERS = {
    fle: """Batch ConflictingValueError Estimate History InfeasibleError InputError JournalError
        Optimizer Options Purpose ReplayWarning Request Result Status UnknownRequestError minimize
        minimize_async plot report run run_async scipy_method search""",
    fle.Optimizer: "ask tell pending done result close resume __enter__ __exit__ batch_size "
    "max_evaluations lockstep retry add",
    fle.Batch: "points purposes __len__ ids params",
    fle.Request: "id x purpose params",
    fle.Estimate: "x fun noise params error outputs",
    fle.History: "id x fun purpose reason failed columns __len__ parts outputs violation",
    fle.Result: """x fun status message nit history criticality estimate start_moved set_aside
        success nfev parts jacobian outputs violation limits params active gradient covariance
        standard_errors notes minima""",
    fle.Options: """step_tolerance value_tolerance first_step expansion contraction forcing
        difference_step armijo backtracking switch_slope switch_cap criticality_step""",
    Generator: "suggest ingest finalize best pending returns_id generate add_data",
}
PARAMETERS = {
    fle.search: "x0",
    fle.minimize: "fun x0",
    fle.minimize_async: "fun x0",
    fle.run: "optimizer fun",
    fle.run_async: "optimizer fun",
    fle.plot: "result ax outputs variables",
    fle.report: "result path",
    fle.scipy_method: "fun x0 args callback tol maxfev workers disp integrality",
    fle.Optimizer: "x0",
    fle.Optimizer.resume: "path max_evaluations",
    fle.Optimizer.ask: "self n",
    fle.Optimizer.tell: "self request_or_id value reason replace",
    fle.Optimizer.retry: "self ids",
    fle.Optimizer.add: "self x value reason",
    Generator: "vocs x0",
    Generator.suggest: "self num_points",
    Generator.ingest: "self results",
}
ENUMS = {
    fle.Purpose: "start,recovery,difference,line search,poll,model,geometry,noise,known,sample",
    fle.Status: "running,converged,target reached,nothing free,budget spent,stalled,all failed,"
    "unbounded,stopped,limits unmet",
}
SETTINGS = """bounds constraints max_evaluations preset batch_size rng scale noise restarts target
    options history log lockstep combine limits limit_tolerance maximize tol discrete explore"""
DRIVER_SETTINGS = "args catch timeout callback progress max_time"
PROBLEM_FILE = """
    command = ["echo", "{x}"]
    pattern = '(\\S+)'
    template = "input.txt"
    copy = []
    link = []
    exit_codes = [0]
    timeout = 60
    max_time = "8h"
    stdin = "input.txt"
    reduce = "last"
    derived.twice = "2 * x"
    journal = "run.jsonl"
    history = "earlier.csv"
    constraints = ["x <= 4"]
    maximize = false
    max_evaluations = 2
    batch_size = 1
    lockstep = true
    preset = "auto"
    noise = 0
    restarts = 0
    explore = false
    target = -100
    tol = 1e-3
    seed = 0
    log = false
    options = { first_step = 0.5 }
    variables.x = { start = 1, lower = -5, upper = 5, scale = 1, log = false }
"""
STATUS_KEYS = """x fun status success message nfev failed pending estimate parts outputs violation
    id folder folders active gradient standard_errors covariance notes minima seconds
    seconds_left live changes"""


def name_of(thing):
    return getattr(thing, "__name__", "")


def unset(*lists):
    return dict.fromkeys(" ".join(lists).split())


@pytest.mark.parametrize("owner", MEMBERS, ids=name_of)
def test_names(owner):
    present = fle.__all__ if owner is fle else dir(owner)
    assert set(MEMBERS[owner].split()) - set(present) == set()


@pytest.mark.parametrize("function", PARAMETERS, ids=name_of)
def test_parameters_keep_their_names_and_order(function):
    names = PARAMETERS[function].split()
    assert list(inspect.signature(function).parameters)[: len(names)] == names


@pytest.mark.parametrize("kind", ENUMS, ids=name_of)
def test_enums(kind):
    for value in ENUMS[kind].split(","):
        assert kind[value.upper().replace(" ", "_")] == value


def test_errors_keep_their_bases():
    kinds = fle.InfeasibleError, fle.UnknownRequestError, fle.ConflictingValueError
    assert all(issubclass(kind, fle.InputError) for kind in (*kinds, fle.JournalError))
    assert issubclass(fle.InputError, ValueError)
    assert issubclass(fle.ReplayWarning, UserWarning)


def test_settings():
    """An unknown setting raises, even if it is None."""
    assert len(next(fle.search([1], **unset(SETTINGS)))) == 1
    assert fle.minimize(
        sphere, [1], **unset(SETTINGS, DRIVER_SETTINGS, "journal amend executor")
    ).success
    optimizer = fle.Optimizer([1], **unset(SETTINGS, "journal"))
    assert fle.run(optimizer, sphere, **unset(DRIVER_SETTINGS, "executor")).success
    for preset in ("auto", "paper", "full-eval", "low-eval"):
        assert fle.Optimizer([1], preset=preset).ask()


def test_scipy_s_result():
    found = minimize(sphere, [1], method=fle.scipy_method, options={"maxfev": 1})
    assert {"x", "fun", "success", "message", "nfev", "nit", "history", "status"} <= found.keys()
    assert found.status == 1


def test_commands_flags_keys_and_exit_codes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "problem.toml").write_text(PROBLEM_FILE)
    (tmp_path / "input.txt").write_text("{x} {id} {problem_dir}")
    (tmp_path / "earlier.csv").write_text("x,value\n1,1\n")

    def cli(*words):
        return call(capsys, *words)

    assert cli("check").code == 0
    assert cli("status").code == 1
    with pytest.raises(SystemExit, match="2"):
        cli("status", "--unknown")
    (request,) = cli("ask", "--count", 1, "--json").json
    assert {"id", "x"} <= request.keys()
    assert cli("ask").code == 3
    assert cli("tell", 0, "nan", "--reason", "lost").code == 0
    assert cli("tell", 0, "nan", "--replace").code == cli("retry", 0, "--json").code == 0
    assert cli("try").code == cli("amend").code == 0
    ran = cli("run", "--workers", 1, "--max-time", "1h", "--quiet", "--keep-going", "--json")
    assert ran.code == 0
    assert cli("ask").code == cli("prepare", "--count", 1).code == 4
    assert cli("collect").code == cli("reread").code == 0
    for text in (ran.out, cli("status", "--json").out):
        assert set(STATUS_KEYS.split()) <= json.loads(text).keys()
    assert cli("export").out.startswith("id,x,value,purpose,reason")
    assert cli("plot", "run.png").code == cli("report", "run.html").code == 0
