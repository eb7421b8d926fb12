import pytest

from .. import samples
from ..recorder import record
from ..records import Ending
from ..scoring import Goal
from .parts import PARTS


@pytest.mark.parametrize("part", PARTS)
def test_a_patched_run_goes_on_until_it_meets_its_goal(part):
    """A patch fails here once the name that it replaces has gone from the package."""
    problem = samples.bowl()
    goal = Goal(problem.objective(problem.start), problem.reference, 1e-2)
    run = record(PARTS[part].solve_without, problem, seed=0, is_enough=goal.is_met_by)
    assert run.ending is Ending.SOLVED, run.status
    assert [n for n, value in run.improvements if goal.is_met_by(value)] == [run.evaluations]
