"""Bowls plus absolute values: steep walls along a floor that falls gently, and follows no axis."""

import numpy as np
from scipy.optimize import Bounds

from ..problem import Array
from .case import Case, decades, workers
from .convex import draw_parts

_PRECISION = 1e-5


def exact_penalty(rng: np.random.Generator) -> Case:
    """Each weight is 2 to 10,000 times its multiplier, so the minimum lies on all the kinks."""
    n = int(rng.integers(2, 6))
    normals = rng.standard_normal((rng.integers(1, n), n))
    multipliers, minimum = rng.uniform(0.2, 1, len(normals)), rng.uniform(-1, 1, n)
    weights, is_two_sided = multipliers * decades(rng, 0.3, 4), rng.random(len(normals)) < 0.6
    bowl = draw_parts(rng, None, -multipliers @ normals)

    def fun(x: Array) -> float:
        levels = normals @ (x - minimum)
        penalties = np.where(is_two_sided, np.abs(levels), np.maximum(levels, 0))
        return float(bowl(x - minimum)[0] + weights @ penalties)

    return Case(
        simulate=fun,
        x0=rng.uniform(-2, 2, n),
        settings={"bounds": Bounds(-2, 2) if rng.random() < 0.5 else None, **workers(rng)},
        excess=lambda x: (fun(x) - fun(minimum)) / _PRECISION,
        tags=(f"weight 1e{np.log10(weights.max()):.0f}",),
    )
