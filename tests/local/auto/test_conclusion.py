"""Which slopes an attempt reports when it ends."""

from fle_asktell.local.auto.conclusion import conclude
from fle_asktell.local.confirm.verdict import Evidence, Finding
from fle_asktell.record import stops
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
