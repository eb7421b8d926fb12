"""A slice of each family, and checks that its judges can fail."""

import attrs
import numpy as np
import pytest

import fle_asktell as fle

from .families import promises, study
from .families.study import FAMILIES, Outcome

SLICES = {"mixes": [range(first, first + 20) for first in range(0, 100, 20)]}


@pytest.mark.parametrize(
    ("family", "seeds"),
    [(family, seeds) for family in FAMILIES for seeds in SLICES.get(family, [range(6, 12)])],
    ids=str,
)
def test_no_promise_is_broken_and_no_success_is_false(family, seeds):
    trials = [study.trial(family, seed) for seed in seeds]
    assert not [str(each) for each in trials if each.outcome in (Outcome.FALSE, Outcome.BROKEN)]
    full = [each.outcome is Outcome.RIGHT for each in trials if "short" not in each.tags]
    assert np.mean(full) >= (0.85 if family == "mixes" else 0.3)


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "impossible limits"])
def test_a_claim_at_the_start_is_judged_false(family):
    case = study.case_of(family, 1)
    result = fle.minimize(case.simulate, case.x0, **case.settings | {"max_evaluations": 1})
    assert study.judge(case, result) is Outcome.UNSOLVED
    assert study.judge(case, attrs.evolve(result, status=fle.Status.CONVERGED)) is Outcome.FALSE


@pytest.mark.parametrize("change", [{"violation": 0.0}, {"fun": -1e9}], ids=str)
def test_a_result_that_misreports_breaks_a_promise(change, monkeypatch):
    def misreporting(*args, **settings):
        return attrs.evolve(fle.minimize(*args, **settings | {"max_evaluations": 5}), **change)

    monkeypatch.setitem(promises.ROUTES, "hand", misreporting)
    assert study.trial("impossible limits", 1).outcome is Outcome.BROKEN
