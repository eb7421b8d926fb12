import pytest

from . import kept
from .solvers import BASELINE, RELEASE, SOLVERS
from .suites import SUITES


@pytest.mark.parametrize("suite", SUITES)
def test_both_baselines_are_kept_for_every_problem(suite):
    present = {(key.solver, key.problem) for key in kept.runs(suite)}
    solvers = [name for name in (BASELINE, RELEASE) if SOLVERS[name].runs_on(suite)]
    assert {(s, name) for s in solvers for name in SUITES[suite].names} <= present


def test_the_tables_stay_small():
    assert sum(path.stat().st_size for path in kept.FOLDER.iterdir()) < 2e6
