"""Which evidence earns success."""

import pytest

from fle_asktell import Status
from fle_asktell.local.confirm.verdict import Evidence, Finding, Limits, verdict
from fle_asktell.record import stops


def test_only_a_measured_minimum_within_the_limits_is_a_success():
    successes = {
        (finding, limits)
        for finding in Finding
        for limits in Limits
        if verdict(Evidence(finding, limits=limits)).status is Status.CONVERGED
    }
    assert successes == {
        (Finding.STATIONARY, Limits.MET),
        (Finding.STATIONARY, Limits.WITHIN_TOLERANCE),
        (Finding.ZERO, Limits.MET),
        (Finding.ZERO, Limits.WITHIN_TOLERANCE),
        (Finding.WITHIN_TOL, Limits.MET),
        (Finding.WITHIN_TOL, Limits.WITHIN_TOLERANCE),
        (Finding.WITHIN_ROUGHNESS, Limits.MET),
        (Finding.WITHIN_ROUGHNESS, Limits.WITHIN_TOLERANCE),
        (Finding.BEST_ON_GRID, Limits.MET),
        (Finding.BEST_ON_GRID, Limits.WITHIN_TOLERANCE),
        (Finding.WITHIN_NOISE, Limits.MET),
    }


@pytest.mark.parametrize(("is_kinked", "stop"), [(True, stops.KINK), (False, stops.VALLEY)])
def test_a_stall_is_named_by_the_shape_of_the_function(is_kinked, stop):
    assert verdict(Evidence(Finding.STUCK, is_kinked)) == stop
