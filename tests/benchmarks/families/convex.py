"""Convex problems in y whose minimum is at 0 by construction.

The active faces and limits are drawn first, each with a multiplier. The objective is then given the
slope at 0 that balances them, so the KKT conditions hold there. Lengths and values are about 1.
"""

from collections.abc import Callable

import attrs
import numpy as np

from ..problem import Array

_SHAPES = (
    np.square,
    lambda t: t**4 / 4 + t * t / 2,
    lambda t: np.hypot(1, t) - 1 + t * t / 20,
)


@attrs.frozen
class Face:
    """`normal @ y <= slack`, or an equality. A bound is one whose normal is an axis."""

    normal: Array
    slack: float
    multiplier: float
    is_equality: bool = False


@attrs.frozen
class Limit(Face):
    """The same for an output, which may bend."""

    bend: float = 0.0

    def output(self, y: Array) -> float:
        return float(self.normal @ y + self.bend * (y @ y))


def draw_faces(rng: np.random.Generator, normals: Array, room: list[int], kind=Face) -> list[Face]:
    """A face for each normal. Each active one takes one of the dimensions in `room`."""
    faces = []
    for normal in normals:
        is_active = bool(room) and rng.random() < 0.6
        if not is_active:
            faces.append(kind(normal, rng.uniform(0.3, 3), 0.0))
            continue
        room.pop()
        is_equality = bool(room) and np.count_nonzero(normal) > 1 and rng.random() < 0.3
        sign = rng.choice([-1, 1]) if is_equality else 1
        faces.append(kind(normal, 0.0, sign * 10 ** rng.uniform(-1, 0.7), is_equality))
    return faces


def draw_parts(
    rng: np.random.Generator, combine: str | None, slope: Array
) -> Callable[[Array], Array]:
    """The parts of an objective with this slope at 0, or with it among its subgradients."""
    n = len(slope)
    mixing = np.linalg.qr(rng.standard_normal((n, n)))[0] * 10 ** rng.uniform(-0.7, 0.7, (n, 1))
    draw = {None: _plain, "squares": _squares, "abs": _absolute}.get(combine, _highest)
    return draw(rng, mixing, slope)


def with_walls(
    rng: np.random.Generator, parts: Callable[[Array], Array], n: int
) -> Callable[[Array], Array]:
    """Plus |K y| for some rows K, up to 1,000 times as steep as the floor that they leave."""
    rows = rng.standard_normal((rng.integers(1, max(n, 2)), n)) * 10 ** rng.uniform(0, 3)
    return lambda y: parts(y) + np.abs(rows @ y).sum()


def _plain(rng, mixing, slope):
    shape, level = rng.choice(_SHAPES), rng.choice([0, rng.normal(), 100 * rng.normal()])
    return lambda y: np.array([shape(mixing @ y).sum() + slope @ y + level])


def _squares(rng, mixing, slope):
    at_minimum, misfit = np.linalg.solve(mixing.T, slope / 2), rng.choice([0, rng.normal()])
    return lambda y: np.append(mixing @ y + at_minimum, misfit)


def _absolute(rng, mixing, slope):
    """All but the last part are 0 at the minimum. That one makes up the slope."""
    last, level = slope - rng.uniform(-0.7, 0.7, len(slope)) @ mixing, rng.uniform(0.5, 2)
    return lambda y: np.append(mixing @ y, level + last @ y)


def _highest(rng, mixing, slope):
    """Some bowls tie at a positive level, and one more lies below them."""
    count = rng.integers(1, len(slope) + 2)
    slopes = rng.standard_normal((count + 1, len(slope)))
    slopes += slope - rng.dirichlet(np.full(count, 3.0)) @ slopes[:count]
    levels = rng.uniform(0.5, 2) * np.append(np.ones(count), 0.5)
    return lambda y: levels + slopes @ y + np.square(mixing @ y).sum()
