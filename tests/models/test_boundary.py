"""The surface between successes and failures, and slopes from noisy parabolas."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.models.boundary import Boundary
from fle_asktell.models.parabolas import Parabolas

seeds = st.integers(0, 2**32)


@given(seeds, st.floats(-0.5, 0.5))
def test_a_curved_edge_is_learnt_and_the_draws_agree_with_it(seed, bend):
    rng = np.random.default_rng(seed)
    points, others = rng.uniform(-0.3, 0.3, (2, 150, 2))

    def fails(v):
        return v[:, 0] + bend * v[:, 1] ** 2 > 0.02

    boundary = Boundary.between(points, fails(points))
    assert np.mean((boundary.surface(others) > 0) == fails(others)) > 0.9
    assert np.mean((boundary.draw(rng)(others) > 0) == fails(others)) > 0.85


@given(seeds, st.sampled_from([-1.0, 0.5]), st.sampled_from([0.1, 100]))
def test_slopes_err_by_about_what_is_stated(seed, t, bend):
    rng, t = np.random.default_rng(seed), np.full(200, t)
    slopes, bends, noise = (
        rng.normal(0, 9, 200),
        bend * rng.uniform(0.5, 2, 200),
        rng.normal(size=(2, 200)),
    )
    found = Parabolas.through(
        slopes + bends + noise[0], t, slopes * t + bends * t * t + noise[1], 1.0
    )
    assert 0.4 < np.std((found.slopes - slopes) / found.slope_errors) < 1.4
    assert bend > 1 or np.std(found.slopes - slopes) < 2.5  # A plain parabola on one side: 4.1.
