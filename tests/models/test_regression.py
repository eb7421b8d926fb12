import numpy as np
import pytest

from fle_asktell.models.regression import fitted_trend, sample_count


@pytest.mark.parametrize("m", [1, 4, 25])
def test_the_trend_of_a_rippled_bowl_leads_to_its_bottom(m):
    rng = np.random.default_rng(m)
    points, bottom = rng.standard_normal((3 * sample_count(m), m)), rng.uniform(-0.5, 0.5, m)
    values = np.square(points - bottom).sum(axis=1) + 0.05 * np.sin(300 * points[:, 0])
    trend = fitted_trend(points, values)
    assert np.linalg.solve(trend.hessian, -trend.gradient) == pytest.approx(bottom, abs=0.05)


def test_equal_values_have_none():
    assert fitted_trend(np.eye(3), np.ones(3)) is None
