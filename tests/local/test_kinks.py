"""The two tests for a kink, and the three claims that must pass them."""

import numpy as np
import pytest
from scipy.optimize import Bounds

from fle_asktell.local.auto.diagnose.hidden_kinks import Flaw, StencilCheck
from fle_asktell.local.auto.diagnose.noisy_kinks import is_on_a_noisy_kink
from fle_asktell.local.auto.trust_region.smoothness import ProbeSet
from fle_asktell.local.kinks import Probes, is_curved, is_kinked
from tests.benchmarks.families.case import chance_at
from tests.local.bench import Bench

AROUND = [[1, 1], [0.1, 0], [-0.1, 0], [0, 0.1], [0, -0.1], [0.1, 0.1], [0, 0]]
CORNER = {"bounds": Bounds(0, 2)}


def bowl(x):
    return 1 + x @ x


def valley(x):
    return 1 + 3 * abs(x[0]) + x[1] ** 2


def slope(x):
    return 1 + 3 * x.sum()


def gully(x):
    """Both edges rise as on the `slope`, but the diagonal is nearly level."""
    return 1 + 3 * abs(x[0] - x[1]) + x @ x / 10


@pytest.mark.parametrize("share", [0.05, 0.1, 0.25])
@pytest.mark.parametrize(
    ("fun", "has_kink", "has_curve"),
    [
        (lambda x: 5 * x[0] + x[0] ** 2, False, True),
        (lambda x: 5 * x[0] + abs(x[0]), True, True),
        (lambda x: abs(x[0] - 0.5), False, False),
        (lambda x: None if 0 < x[0] < 0.3 else x[0] ** 2, True, False),
    ],
    ids=["parabola", "kink", "wall", "failures"],
)
def test_a_bend_up_close_beside_one_farther_off(fun, has_kink, has_curve, share):
    bench, steps = Bench(fun, [0]), np.array([[1.0], [-2.0]])
    probes = Probes(bench.state.region, bench.state.iterate)
    near, far = (bench.run(probes.bend(each * steps)) for each in (share, 1))
    assert (is_kinked(near, far, share), is_curved(near, far, share)) == (has_kink, has_curve)


def test_a_probe_that_fails_is_shortened_and_judged_where_it_lands():
    bench = Bench(lambda x: None if x[0] == 1 else 2 * x[0] + 0.5 * (x[0] > 0), [0])
    probes = Probes(bench.state.region, bench.state.iterate, lambda step: 2 * step[0])
    assert bench.run(probes.errors(np.array([[1.0]]))) == pytest.approx([0.5])


@pytest.mark.parametrize(("fun", "sags"), [(slope, False), (gully, True)])
def test_a_corner_sags_for_one_evaluation(fun, sags):
    bench = Bench(fun, [0, 0], **CORNER)
    probes = Probes(bench.state.region, bench.state.iterate, lambda step: 3 * step.sum())
    assert bench.run(probes.sags(np.eye(2) / 10, least=-0.01)) is sags
    assert len(bench.asked) == 1


@pytest.mark.parametrize(
    ("fun", "settings", "has_kink"),
    [(bowl, {}, False), (valley, {}, True), (slope, CORNER, False), (gully, CORNER, True)],
)
def test_under_noise(fun, settings, has_kink):
    def noisy(x):
        return fun(x) + 1e-5 * chance_at(x, 0).normal()

    bench = Bench(noisy, [2, 1], [0, 0], noise=1e-5, **settings)
    assert bench.run(is_on_a_noisy_kink(bench.inspect(), None)) is has_kink


@pytest.mark.parametrize(
    ("fun", "settings", "gradient", "flaw"),
    [
        (bowl, {}, [0, 0], None),
        (valley, {}, [0, 0], Flaw.KINK),
        (valley, {}, [3, 0], Flaw.KINK),
        (slope, CORNER, [3, 3], None),
        (gully, CORNER, [3, 3], Flaw.KINK),
    ],
    ids=["bowl", "balanced sides", "one side", "corner", "kinked corner"],
)
def test_in_a_part(fun, settings, gradient, flaw):
    path = np.abs(AROUND) if settings else AROUND
    bench = Bench(lambda x: (fun(x), [x.sum() - 50]), *path, weights=[1], **settings)
    fit = bench.fit()
    check = StencilCheck(bench.inspect(), fit, np.array([gradient, [1.0, 1.0]]))
    assert bench.run(check.flaw()) is flaw


@pytest.mark.parametrize(("fun", "is_smooth"), [(bowl, True), (valley, False)])
def test_walls_that_a_model_has_fitted_at_one_distance(fun, is_smooth):
    bench = Bench(fun, *AROUND[1:])
    fit = bench.fit(radius=0.1)
    steps = np.array([fit.length_for(axis, 0.01) * axis for axis in np.eye(2)])
    assert bench.run(ProbeSet(fit, steps, 0.01).is_smooth(progress=0.0)) is is_smooth
