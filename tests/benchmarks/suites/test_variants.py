import signal

import attrs
import numpy as np
import pytest

from ..recorder import Answer, record
from ..samples import bowl, region, run
from . import distortions, penalties

POINTS = np.random.default_rng(0).uniform(0, 0.5, (1000, 2))


def test_noise_is_bounded_fresh_and_seeded():
    noisy = distortions.with_noise(bowl())
    first, again, other = (
        [f(noisy.start) for _ in range(50)] for f in map(noisy.oracle, (0, 0, 1))
    )
    assert first == again != other
    assert len(set(first)) == 50
    assert first == pytest.approx([2] * 50, rel=1e-3)


def test_a_tenth_of_the_points_fail_and_always_the_same():
    failing = distortions.with_failures(bowl())
    first, second = (np.isnan([*map(failing.oracle(seed), POINTS)]) for seed in (0, 1))
    assert (first == second).all()
    assert first.mean() == pytest.approx(0.1, abs=0.03)


def test_rounding_keeps_six_digits():
    assert distortions.with_rounding(bowl()).oracle()(np.array([1 / 3, 1])) == 0.444444


def test_other_units_change_neither_true_values_nor_violations():
    plain, rescaled = bowl(), distortions.in_other_units(bowl())
    for x in np.array([[0.2, 0.3], [-1e-9, 0], [0, -1e-7], [0.5, 0.6]]):
        assert rescaled.objective(x / rescaled.unit) == pytest.approx(plain.objective(x))
        assert rescaled.violation(x / rescaled.unit) == pytest.approx(plain.violation(x))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_run_keeps_true_values_but_none_for_a_failure():
    told = []

    def solve(task):
        told[:] = map(task.objective, POINTS[:100])
        return Answer(task.start, True, "done", estimate=np.array([0.5, 0.5]))

    noisy = record(solve, distortions.with_noise(bowl()), seed=0)
    true = [*map(bowl().objective, POINTS[:100])]
    assert noisy.improvements == run(true, [*map(bowl().violation, POINTS[:100])]).improvements
    assert true != told
    assert (noisy.returned_value, noisy.estimate_value) == (2, 0.5)
    hostile = attrs.evolve(bowl(), distortion=lambda *_: np.nan)
    assert record(solve, hostile, seed=0).improvements == ()


@pytest.mark.parametrize(
    ("penalised", "kind", "upper", "distances"),
    [
        (["LI"], "equality", [1, 2], [4]),
        (["LE", "LI"], "bound", [1, 2], [1, 4]),
        (["halfB"], "inequality", [np.inf, 2], [2, 3]),
        (["B"], "inequality", [np.inf, np.inf], [2, 0, 3, 2]),
    ],
)
def test_a_constraint_either_stays_or_is_penalised(penalised, kind, upper, distances):
    whole = region(upper=(1, 2), equal=[[1, -1, 0]], below=[[1, 1, 1]])
    rest, moved = penalties.split(whole, penalised)
    assert (rest.kind, rest.upper.tolist()) == (kind, upper)
    assert np.abs(moved.excess(np.array([3.0, 2.0]))).tolist() == distances
