"""Whatever the values are, a run ends without an error and asks only for new, feasible points."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint

from tests.support import INF, solve

SHAPES = {
    "bowl": lambda y, rng: y @ y,
    "cap": lambda y, rng: -y @ y,
    "kinks": lambda y, rng: np.abs(y).max() + abs(y.sum()),
    "stairs": lambda y, rng: np.floor(3 * y @ y),
    "cliff": lambda y, rng: 1e300 if y[0] > 0.1 else y @ y,
    "blow-up": lambda y, rng: np.exp(50 * y @ y),
    "noise": lambda y, rng: rng.random(),
    "wild noise": lambda y, rng: rng.standard_normal() * 10.0 ** rng.uniform(-300, 300),
    "noisy bowl": lambda y, rng: y @ y + rng.normal(0, 0.1),
    "mostly failing": lambda y, rng: y @ y if rng.random() < 0.3 else None,
    "constant": lambda y, rng: 0.0,
}


@settings(max_examples=max(1, settings().max_examples // 6))
@example(shape="wild noise", n=1, inequalities=3, workers=1, factor=1.0, noise=0, seed=328620)
@example(shape="wild noise", n=2, inequalities=0, workers=1, factor=1.0, noise=1e-3, seed=1)
@given(
    shape=st.sampled_from(sorted(SHAPES)),
    n=st.integers(1, 5),
    inequalities=st.integers(0, 6),
    workers=st.sampled_from([1, 1, 5]),
    factor=st.sampled_from([1.0, 1e-150, 1e150]),
    noise=st.sampled_from([None, None, 0, 1e-3]),
    seed=st.integers(0, 10**6),
)
def test_the_default_method_survives(shape, n, inequalities, workers, factor, noise, seed):
    rng = np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-4, 5, n)
    inside, center = rng.standard_normal((2, n))
    rows = rng.integers(-2, 3, (inequalities + 1, n)).astype(float)
    limits = rows @ inside + rng.choice([1e-7, 0.1, 2], len(rows))
    constraints = [LinearConstraint(rows[1:] / units, ub=limits[1:])]
    if n > 2 and seed % 2:
        level = rows[0] @ inside
        constraints.append(LinearConstraint(rows[0] / units, level, level))
    below, above = rng.choice([1e-3, 1, INF], (2, n))
    bounds = Bounds((inside - below) * units, (inside + above) * units)

    def simulate(x):
        with np.errstate(all="ignore"):
            value = SHAPES[shape](x / units - center, rng)
            return value and factor * value

    x0 = rng.choice([0, 1], n) * rng.standard_normal(n) * units
    settings = {"batch_size": workers, "noise": noise, "restarts": 1, "max_evaluations": 150}
    result = solve(simulate, x0, bounds, constraints, **settings)
    assert 0 < result.nfev <= 150
    assert not (result.success and shape == "constant")
