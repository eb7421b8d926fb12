import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fle_asktell.models.separation import widest_margin


@given(m=st.integers(1, 6), seed=st.integers(0, 10**6))
def test_it_parts_what_some_plane_parts(m, seed):
    rng = np.random.default_rng(seed)
    points, direction = rng.standard_normal((40, m)), rng.standard_normal(m)
    is_beyond = points @ direction > np.median(points @ direction)
    normal, offset = widest_margin(points[~is_beyond], points[is_beyond])
    assert ((points @ normal > offset) == is_beyond).all()


def test_it_lies_half_way_and_needs_a_gap():
    normal, offset = widest_margin(np.array([[0.0, 0], [1, 0]]), np.array([[3.0, 0]]))
    np.testing.assert_allclose([*normal, offset], [1, 0, 2], atol=1e-6)
    assert widest_margin(np.array([[0.0], [2]]), np.array([[1.0]])) is None
