import os
import shutil
import sys

import attrs
import pytest

if sys.platform != "linux":
    pytest.skip("needs a fork that is safe after loading BLAS", allow_module_level=True)

from . import kept, results, runner, store
from .canaries import digest
from .recorder import Answer
from .records import Ending, Key, Stored
from .reporting import terminal
from .samples import bowl, run
from .scoring import at_tolerance
from .solvers import SOLVERS, Solver
from .suites import SUITES, Suite


@pytest.fixture(autouse=True)
def toy_suite(monkeypatch, tmp_path):
    monkeypatch.setattr(store, "ROOT", tmp_path)
    monkeypatch.setattr(kept, "FOLDER", tmp_path)
    monkeypatch.setitem(SUITES, "toy", Suite(("a", "b"), bowl, tolerance=1e-5))


def test_a_crash_loses_only_its_own_run(monkeypatch):
    monkeypatch.setitem(SOLVERS, "fatal", Solver(lambda _: os._exit(7), "numpy", "numpy"))
    keys = [Key("toy", solver, 0, name) for solver in ("fatal", "slsqp") for name in "ab"]
    assert set(runner.execute(keys, processes=2)) == set(keys)

    scores = results.collect("toy", "ab", seeds=1)
    assert [score.run.ending for score in scores["fatal"]] == [Ending.CRASHED] * 2
    assert all(score.cost for score in scores["slsqp"])
    assert "100.0%" in terminal.overview("toy", scores)
    assert "crashed exit code 7" in terminal.details(scores["fatal"])
    assert len(terminal.faults("fatal", scores["fatal"])) == 2


def test_a_run_is_current_until_its_solver_changes(monkeypatch):
    key = Key("toy", "slsqp", 0, "a")
    assert not runner.is_current(key)
    list(runner.execute([key], processes=1))
    assert runner.is_current(key)

    monkeypatch.setitem(SOLVERS, "slsqp", attrs.evolve(SOLVERS["slsqp"], distribution="numpy"))
    assert not runner.is_current(key)
    assert results.collect("toy", "ab", seeds=1) == {}


def test_a_study_makes_the_runs_of_auto_that_it_lacks():
    list(runner.execute([Key("toy", "auto", 0, "a")], processes=1))
    scores = results.collect_with_auto("toy", "ab", seeds=2, processes=2)["auto"]
    assert {(s.problem, s.seed) for s in scores} == {("a", 0), ("a", 1), ("b", 0), ("b", 1)}


def test_only_a_change_of_behaviour_changes_the_digest():
    def shrinking(share):
        def solve(task):
            task.objective(share * task.start)
            return Answer(task.start, True, "done")

        return solve

    assert digest(shrinking(0.5)) == digest(shrinking(0.5)) != digest(shrinking(0.6))


def test_a_derived_suite_shares_the_lowest_value_of_its_origin(monkeypatch):
    monkeypatch.setitem(SUITES, "derived", attrs.evolve(SUITES["toy"], origin="toy"))
    for suite, value in [("toy", 0.25), ("derived", 1.0)]:
        store.save(Stored(Key(suite, "slsqp", 0, "a"), SOLVERS["slsqp"].version, run([value])))
    assert results.collect("derived", "a", seeds=1)["slsqp"][0].goal.lowest == 0.25


def test_a_kept_run_scores_as_it_did_and_is_not_made_again(monkeypatch, tmp_path):
    def facts():
        scores = results.collect("toy", "a", seeds=1)
        costs = [at_tolerance(scores, 10.0**-k)["cobyqa"][0].cost for k in range(1, 8)]
        (score,) = scores["cobyqa"]
        return costs, score.claim, score.run.best, score.run.stopped_at, score.run.outside

    key = Key("toy", "cobyqa", 0, "a")
    list(runner.execute([key], processes=1))
    before = facts()
    kept.write("toy", results.collect("toy", "a", seeds=1))
    shutil.rmtree(tmp_path / "made")
    monkeypatch.setitem(SOLVERS, "cobyqa", attrs.evolve(SOLVERS["cobyqa"], distribution="numpy"))
    assert runner.is_current(key)
    assert facts() == before
