"""No member of a family may break a promise, and the judges can fail. Rates are for `families`."""

import attrs
import pytest

import fle_asktell as fle

from .families import promises, study
from .families.study import FAMILIES, Outcome


def cut_short(case, most):
    budget = min(case.settings.get("max_evaluations") or most, most)
    return attrs.evolve(case, settings=case.settings | {"max_evaluations": budget})


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        *zip(FAMILIES, range(len(FAMILIES)), strict=True),
        *(("mixes", seed) for seed in range(1, 9)),
    ],
)
def test_the_promises_hold_and_no_claim_is_false(family, seed):
    case = cut_short(study.case_of(family, seed), 80)
    assert study.judge(case, promises.checked_run(case, seed)) is not Outcome.FALSE


@pytest.mark.parametrize("seed", [11000851, 11002269, 11000861])
def test_the_gradient_is_right_just_off_a_face_and_after_a_refuted_kink(seed):
    assert study.trial("mixes", seed).outcome is Outcome.RIGHT


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "impossible limits"])
def test_a_claim_at_the_start_is_judged_false(family):
    case = study.case_of(family, 3)
    result = promises.checked_run(cut_short(case, 1), 1)
    assert study.judge(case, result) is Outcome.UNSOLVED
    assert study.judge(case, attrs.evolve(result, status=fle.Status.CONVERGED)) is Outcome.FALSE


@pytest.mark.parametrize("change", [{"violation": 0.0}, {"fun": -1e9}], ids=str)
def test_a_result_that_misreports_breaks_a_promise(change, monkeypatch):
    def misreporting(*args, **settings):
        return attrs.evolve(fle.minimize(*args, **settings | {"max_evaluations": 5}), **change)

    monkeypatch.setitem(promises.ROUTES, "hand", misreporting)
    assert study.trial("impossible limits", 1).outcome is Outcome.BROKEN


@pytest.mark.parametrize("figure", ["gradient", "jacobian", "standard_errors"])
def test_a_figure_of_another_point_breaks_a_promise(figure):
    cases = (study.case_of("mixes", seed) for seed in range(500))
    case = next(each for each in cases if set(each.tags) == {"squares", "bounds"})
    result = promises.checked_run(case, 0)
    with pytest.raises(AssertionError, match="at x"):
        case.check(attrs.evolve(result, **{figure: getattr(result, figure) + 10}))
