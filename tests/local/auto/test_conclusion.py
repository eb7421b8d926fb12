"""Which slopes an attempt reports when it ends."""

import numpy as np
import pytest
from attrs import evolve

from fle_asktell.local.auto.conclusion import conclude
from fle_asktell.local.confirm.verdict import Evidence, Finding
from fle_asktell.record import stops
from fle_asktell.steps.state import Slope
from tests.local.bench import Bench


def test_a_direction_whose_probes_fail_is_not_reported_to_have_a_slope_of_0():
    bench = Bench(
        lambda x: None if x[0] > 0 else 1 + x[0] / 3 + x[1] ** 2,
        [0, 1],
        [0, 0],
        bounds=[(0, 1), (-1, 1)],
    )
    found, report = bench.inspect(), bench.state.report
    report.note(found.slope)
    assert report.slope.gradient[0] == 0
    evidence = Evidence(Finding.STATIONARY, inspection=found)
    assert bench.run(conclude(bench.tolerances, evidence)) == stops.FAILING
    assert (report.slope, report.stencil) == (None, None)


@pytest.mark.parametrize(("unit", "slope"), [(1e3, -2), (1, -1.7)])
def test_differences_in_the_units_of_a_far_start_give_way_to_the_inspection_s(unit, slope):
    bench = Bench(lambda x: (1 + (x[0] - 2) ** 2, x - 1), [0], [1], weights=[4], scale=unit)
    found, report = bench.inspect(), bench.state.report
    report.note(Slope(found.center, np.zeros(1), unit * np.array([[-1.7], [1]])))
    bench.run(conclude(bench.tolerances, Evidence(Finding.STATIONARY, inspection=found)))
    assert report.stencil.jacobian.ravel() / unit == pytest.approx([slope, 1])


def test_an_inspection_that_lacks_parts_leaves_the_jacobian_as_it_was():
    bench = Bench(lambda x: (1 + (x[0] - 2) ** 2, x - 1), [0], [1], weights=[4], scale=1e3)
    found, report = bench.inspect(), bench.state.report
    found = evolve(found, center=evolve(found.center, reading=None))
    report.note(measured := Slope(found.center, np.zeros(1), np.array([[-2e3], [1e3]])))
    bench.run(conclude(bench.tolerances, Evidence(Finding.STATIONARY, inspection=found)))
    assert report.stencil is measured
