import signal
import time

import attrs
import numpy as np
import pytest

from .recorder import Answer, record
from .records import Ending
from .samples import bowl

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")


def visit(*points):
    def solve(task):
        for point in points:
            task.objective(np.array(point, float))
        return Answer(np.array(points[0], float), True, "done")

    return solve


def spin(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass
    return 0.0


def test_each_evaluation_and_the_answer_are_judged():
    run = record(visit([0.5, 0.5], [1, 1e-9], [1, 1]), bowl(), seed=0)
    assert (run.improvements, run.outside, run.inexact) == (((1, 0.5),), 1, 2)
    assert (run.best, run.stopped_at) == (0.5, 3)
    assert (run.claimed_success, run.returned_value) == (True, 0.5)
    assert record(visit([1, 1]), bowl(), seed=0).returned_value == np.inf


@pytest.mark.parametrize(("asked", "ending"), [(300, Ending.RETURNED), (301, Ending.OVERRAN)])
def test_the_budget_is_hard(asked, ending):
    run = record(visit(*[[0, 0]] * asked), bowl(), seed=0)
    assert (run.ending, run.evaluations, run.stopped_at) == (ending, 300, None)


def test_an_exception_is_kept_with_the_evaluations_before_it():
    def solve(task):
        task.objective(task.start)
        raise RuntimeError("singular")

    run = record(solve, bowl(), seed=0)
    assert (run.ending, run.evaluations) == (Ending.RAISED, 1)
    assert run.status.endswith("RuntimeError: singular")


def test_a_solver_that_is_stuck_is_cut():
    assert record(lambda _: spin(10), bowl(), seed=0, seconds=0.05).ending is Ending.CUT


def test_a_cut_run_has_time_to_clean_up_and_is_cut_again_if_it_goes_on():
    cleaned = []

    def stubborn(_):
        try:
            spin(10)
        finally:
            time.sleep(0.02)
            cleaned.append(True)
            time.sleep(10)
            pytest.fail("it was not cut again")

    assert record(stubborn, bowl(), seed=0, seconds=0.05).ending is Ending.CUT
    assert cleaned


def test_time_in_the_objective_is_not_the_solvers():
    slow = attrs.evolve(bowl(), objective=lambda _: spin(0.1))
    run = record(visit([0, 0]), slow, seed=0, seconds=0.05)
    assert run.ending is Ending.RETURNED
    assert run.solver_seconds < 0.05
