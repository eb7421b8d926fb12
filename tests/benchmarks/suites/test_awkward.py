import numpy as np
import pytest

from .. import claims, store
from ..samples import run
from ..scoring import Claim, Goal
from . import awkward


@pytest.fixture(autouse=True)
def own_store(monkeypatch, tmp_path):
    monkeypatch.setattr(store, "ROOT", tmp_path)


@pytest.mark.parametrize("way", awkward.WAYS)
def test_the_minimum_stays_what_it_was(way):
    posed = awkward.load(f"weibull-{way}")
    x = awkward.minimum("weibull") / posed.unit + posed.shift
    assert posed.region.contains_strictly(x) and posed.region.contains_strictly(posed.start)
    assert posed.objective(x) == pytest.approx(posed.plain.reference, abs=1e-9)
    assert posed.objective(posed.start) >= posed.plain.objective(posed.plain.start) - 1e-6


@pytest.mark.parametrize("way", list(awkward.WAYS)[::3])
def test_a_claim_short_of_the_minimum_is_false(way):
    posed = awkward.load(f"variance-{way}")
    plain, best = posed.plain, awkward.minimum("variance")
    x = best * np.array([1, 1.1]) / posed.unit + posed.shift
    short = run([0], claimed_success=True, returned_x=x, returned_value=posed.objective(x))
    goal = Goal(plain.objective(plain.start), plain.reference, 1e-5)
    assert claims.judge("awkward", posed.name, short, goal) is Claim.FALSE
