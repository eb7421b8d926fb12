"""Kinked functions: steep walls along a floor that falls gently, and follows no axis."""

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


def kinked_corner(rng: np.random.Generator) -> Case:
    """A penalty ties the variables to a ray out of the corner that they start in.

    Every edge of that corner rises. Its faces are bounds or limits, and the kink is never stated.
    """
    n, tol = int(rng.integers(2, 5)), rng.choice([0, decades(rng, -5, -2)])
    target, ray, weight = rng.uniform(0.05, 0.5, n), rng.uniform(0.5, 2, n), decades(rng, 0.5, 3)

    def fun(x: Array) -> float:
        return float(np.square(x - target).sum() + weight * np.abs(np.diff(x / ray)).sum())

    box, least = {"bounds": Bounds(0, 1)}, fun(ray * (ray @ target) / (ray @ ray))
    forms = {
        "one number": (fun, box),
        "idle limit": (lambda x: (fun(x), [x.sum()]), box | {"limits": (None, 50)}),
        "limits": (lambda x: (fun(x), x), {"limits": (0, None)}),
        "parts": (lambda x: [fun(x), 0.0], box | {"combine": "abs"}),
    }
    simulate, settings = forms[form := str(rng.choice(list(forms)))]
    return Case(
        simulate=simulate,
        x0=np.zeros(n),
        settings={**settings, "tol": tol or None, **workers(rng)},
        excess=lambda x: (fun(x) - least) / (_PRECISION + tol * least),
        tags=(form, *["tol"] * bool(tol)),
    )


def curved_kinks(rng: np.random.Generator) -> Case:
    """The highest of some bowls that meet at the minimum, each of its own shape and steepness."""
    n = int(rng.integers(2, 7))
    count, minimum = int(rng.integers(2, n + 2)), rng.uniform(-1, 1, n)
    slopes = rng.standard_normal((count, n))
    slopes -= rng.dirichlet(np.full(count, 2.0)) @ slopes
    bowls = [(decades(rng, 0, 2), draw_parts(rng, None, slope)) for slope in slopes]

    def fun(x: Array) -> float:
        rises = (size * (bowl(x - minimum) - bowl(0 * x))[0] for size, bowl in bowls)
        return 1 + float(max(rises))

    return Case(
        simulate=fun,
        x0=rng.uniform(-2, 2, n),
        settings={"bounds": Bounds(-2, 2) if rng.random() < 0.5 else None, **workers(rng)},
        excess=lambda x: (fun(x) - 1) / _PRECISION,
        tags=(f"{count} pieces",),
    )
