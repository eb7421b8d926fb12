import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.models.roughness import is_kink, is_rough, scatter, tangent_crossing

from ..geometry.regions import powers, rngs

POSITIONS = np.array([0, 1, -1, -0.25, 0.25])


@given(rngs, st.integers(0, 3), powers(-8, 2))
def test_scatter_is_the_noise_on_a_polynomial(rng, degree, noise):
    positions = np.linspace(-1, 1, 400)
    values = np.polyval(rng.standard_normal(degree + 1), positions) + rng.normal(0, noise, 400)
    assert scatter(positions, values, degree) == pytest.approx(noise, rel=0.2)


@given(rngs, st.integers(1, 3), powers(-100, 100))
def test_a_cubic_is_not_rough(rng, degree, unit):
    assert not is_rough(POSITIONS, unit * np.polyval(rng.standard_normal(degree + 1), POSITIONS))


@given(st.floats(-0.1, 0.1), st.floats(-100, 100), powers(-100, 100))
def test_a_kink_near_the_centre_is_rough(kink, slope, unit):
    assert is_rough(POSITIONS, unit * (np.abs(POSITIONS - kink) + slope * POSITIONS))


@given(st.floats(0.03, 0.97), st.floats(-10, 10), powers(-3, 3))
def test_tangents_meet_at_a_kink(kink, slope, jump):
    crossing = tangent_crossing(slope + jump * (1 - kink), slope, slope + jump)
    assert crossing == pytest.approx(kink)
    assert is_kink(crossing, slope * crossing, slope, slope + jump)


@given(st.floats(-10, 10), powers(-3, 3))
def test_a_parabola_has_no_kink(slope, bend):
    crossing = tangent_crossing(slope + bend, slope, slope + 2 * bend)
    assert not is_kink(crossing, slope * crossing + bend * crossing**2, slope, slope + 2 * bend)
    assert tangent_crossing(slope - bend, slope, slope - 2 * bend) is None
