"""The trust-region loop, under a watch that only counts."""

import numpy as np
import pytest
from attrs import define, field

from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.local.auto.trust_region.fitters import Interpolation
from fle_asktell.local.auto.trust_region.loop import TrustRegion, Watch
from fle_asktell.local.confirm.verdict import Finding
from tests.local.bench import Bench


@define(eq=False)
class UntilIdle(Watch):
    radii: list = field(factory=list)

    def review(self):
        assert self.region.state.iterate is self.region.state.archive.best
        self.radii.append(self.region.radius)
        is_over = self.idle_steps == 3 or self.region.has_collapsed
        return Finding.PREDICTED if is_over else None


def descended(fun, radius):
    bench = Bench(fun, [radius, 0], [0, radius], [0, 0])
    region = TrustRegion(bench.state, Ellipsoid.ball(2, radius), Interpolation(bench.state))
    watch = UntilIdle(bench.tolerances, region)
    assert bench.run(region.descend(watch)) is Finding.PREDICTED
    assert bench.state.report.iterations == len(watch.radii)
    return bench, watch


def test_the_radius_triples_while_predictions_hold_and_a_quadratic_is_then_found():
    bench, watch = descended(lambda x: np.sum((x - [3, 4]) ** 2), radius=0.01)
    assert watch.radii[:3] == pytest.approx([0.03, 0.09, 0.27], rel=0.05)
    assert bench.x_of(bench.state.iterate) == pytest.approx([3, 4], abs=1e-4)
    assert len(bench.asked) < 25


def test_where_every_step_fails_the_radius_collapses_and_the_iterate_stays():
    known = {(1, 0): 1.0, (0, 1): 2.0, (0, 0): 0.0}
    bench, watch = descended(lambda x: known.get(tuple(x)), radius=1)
    assert watch.radii == sorted(watch.radii, reverse=True)
    assert bench.state.iterate.value == 0
