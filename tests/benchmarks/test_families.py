"""A slice of each family, and checks that its judges can fail."""

import attrs
import pytest

import fle_asktell as fle

from .families import promises, study
from .families.study import FAMILIES, Outcome


def outcomes_of(family, seeds):
    """Those of the runs with a full budget. No run may break a promise."""
    trials = [study.trial(family, seed) for seed in seeds]
    assert not [str(each) for each in trials if each.outcome is Outcome.BROKEN]
    return [each.outcome for each in trials if "short" not in each.tags]


def test_fifty_mixes():
    """About one mix in a thousand is false, and another processor changes which."""
    outcomes = outcomes_of("mixes", range(50))
    assert outcomes.count(Outcome.FALSE) <= 1
    assert outcomes.count(Outcome.RIGHT) >= len(outcomes) - 3


@pytest.mark.parametrize("seed", [11000851, 11002269, 11000861])
def test_the_gradient_is_right_just_off_a_face_and_after_a_refuted_kink(seed):
    assert outcomes_of("mixes", [seed]) == [Outcome.RIGHT]


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "mixes"])
def test_a_few_members_of_each_other_family(family):
    """The slow families, which have fewer published runs, have fewer here too."""
    count = 2 if study.published_runs(family) < 200 else 6
    outcomes = outcomes_of(family, range(6, 6 + count))
    assert Outcome.FALSE not in outcomes
    assert outcomes.count(Outcome.RIGHT) >= count / 2


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "impossible limits"])
def test_a_claim_at_the_start_is_judged_false(family):
    case = study.case_of(family, 3)
    result = promises.checked_run(
        attrs.evolve(case, settings=case.settings | {"max_evaluations": 1}), 1
    )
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
