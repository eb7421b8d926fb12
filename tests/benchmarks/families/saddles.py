"""Symmetric problems that start on a saddle, or on the ridge that leads to one."""

import numpy as np
from scipy.optimize import Bounds

from ..problem import Array
from .case import Case, decades, workers

_PRECISION = 1e-5


def draw(rng: np.random.Generator) -> Case:
    """1 + y'Hy + |y|^4 / 4, where H has a positive diagonal and one negative eigenvalue.

    Further variables have a bowl of their own, and start away from its floor.
    """
    kind = str(rng.choice(["pair", "dense", "corner", "swap"]))
    count, more = int(rng.choice([2, 3, 4, 5, 8, 16])), int(rng.integers(0, 4))
    depth = decades(rng, -1.3, -0.2)
    hessian = _hessian(rng, count, kind, depth)
    floor, unit = rng.uniform(-1, 1, more), decades(rng, -2, 2, count + more) ** rng.integers(2)
    tol = decades(rng, -5, -3.5) * (rng.random() < 0.3)
    pull = rng.uniform(-0.5, 0.5) * (kind == "swap")  # Along (1, 1, ...), which has no descent.

    def fun(x: Array) -> float:
        y, rest = np.split(x / unit, [count])
        y = y - pull
        return float(1 + y @ hessian @ y + (y @ y) ** 2 / 4 + np.square(rest - floor).sum())

    lower = np.append(np.full(count, 0 if kind == "corner" else -3), np.full(more, -3))
    return Case(
        simulate=fun,
        x0=np.zeros(count + more),
        settings={"bounds": Bounds(lower * unit, 3 * unit), "tol": tol or None, **workers(rng)},
        excess=lambda x: (fun(x) - (1 - depth**2)) / (_PRECISION + tol),
        tags=(kind, f"{count} + {more}", *["tol"] * bool(tol)),
    )


def _hessian(rng: np.random.Generator, count: int, kind: str, depth: float) -> Array:
    """The identity, but for the curvature `-depth` along one direction, which is no axis."""
    way, pair = np.zeros(count), rng.choice(count, 2, replace=False)
    way[pair] = {"corner": (1, 1), "swap": (1, -1)}.get(kind) or rng.choice([-1, 1], 2)
    if kind == "dense":
        way = rng.choice([-1, 1], count) * rng.uniform(0.9, 1, count)
    return np.eye(count) - (1 + depth) * np.outer(way, way) / (way @ way)
