"""Look for a better start for a fit, over many decades of each parameter.

Most models are linear in some parameters, such as heights and offsets. Each sample gets the best
values of those, as in Golub and Pereyra's variable projection (1973). So only the rates, places and
widths must be hit by chance, and a sample's value says how well its shape suits the data.
"""

from functools import cached_property

import numpy as np
from attrs import define, field, frozen

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.space import Space
from fle_asktell.models.covariance import bend_share, column_lengths, unit_root
from fle_asktell.result import Purpose
from fle_asktell.runtime.gate import Gate
from fle_asktell.steps.protocol import Point, Step, evaluate_all, together
from fle_asktell.steps.state import Rank

_DECADES = 3.5  # To each side of the start.
_FLIPS = 0.1  # The share of draws that have the other sign than the start.
_KEEPS = 0.4  # The share that keep a value which the data have fixed.
_SHARES = np.array([0.1, 1.0])  # Of a long change, in a test for a straight line.
_STRAIGHT = 1e-2  # As nearly as a rounded model shows it.
_DIFFERENCE = 1e-4  # Of each value.
_FAINT = 1e-3  # A doubling that changes the residuals by this share of them has no effect.


@frozen(eq=False)
class _Sample:
    x: Vector
    value: float  # With the linear parameters at their best, as their slopes predict it.


@define(eq=False)
class Sampler:
    """Its gate has the space of the descent that it samples for."""

    gate: Gate
    start: Vector  # The run's, which gives each parameter its sign and the middle of its range.
    rng: np.random.Generator
    is_linear: dict[int, bool] = field(factory=dict)  # By variable, once an effect has shown it.

    @property
    def space(self) -> Space:
        return self.gate.space

    @cached_property
    def _movable(self) -> list[int]:
        """The variables that can change on their own."""
        frame, n = self.space.frame, len(self.start)
        return [index for index in frame.alone.tolist() if index < n]

    def samples(self, end: Vector, open: tuple[int, ...], count: int) -> Step[list[Vector]]:
        """So many for each nonlinear parameter, the best first. The `open` ones all change."""
        for _ in range(3):
            if unknown := [index for index in self._movable if index not in self.is_linear]:
                yield from self._sort_out(self._drawn(end, open, decades=1.5), unknown)
        count *= max(self.space.region.dimension - sum(self.is_linear.values()), 1)
        found = yield from together(self._solved(self._drawn(end, open)) for _ in range(count))
        return [each.x for each in sorted(filter(None, found), key=lambda each: each.value)]

    def evaluate(self, points: list[Vector]) -> Step[list[Point]]:
        """At the nearest feasible points."""
        zs = [project(self.space.region, self.space.to_z(x)) for x in points]
        return evaluate_all(np.array(zs), Purpose.SAMPLE)

    def rank_at(self, x: Vector) -> Step[Rank]:
        """By central differences along the axes of a space in the units of `x`. 0 if they fail."""
        space, (center,) = self.space, (yield from self.evaluate([x]))
        local = space.rescaled(self.gate.x_of(center), self.units(x))
        steps = _DIFFERENCE * np.eye(space.region.dimension)
        ends = [local.place(project(local.region, way)) for way in (*steps, *-steps)]
        if (table := _residuals([center, *(yield from self.evaluate(ends))])) is None:
            return Rank(0)
        jacobian = np.subtract(*np.split(table[1:], 2)).T / (2 * _DIFFERENCE)
        jacobian *= np.linalg.norm(jacobian, axis=0) > _FAINT * norm(table[0])
        return Rank.of(local.frame, unit_root(jacobian, column_lengths(jacobian))[1])

    def units(self, x: Vector) -> Vector:
        """Each parameter's own size; and a factor e for one that is searched in its logarithm."""
        space, y = self.space, self.space.to_y(x)
        return np.where(space.warp.is_log, 1.0, np.where(y != 0, np.abs(y), space.frame.scale))

    def beside(self, x: Vector) -> Vector:
        """A point of the same magnitudes, in which nothing is equal by accident."""
        return x * 2 ** self.rng.uniform(-1, 1, len(x))

    def _drawn(self, end: Vector, open: tuple[int, ...], decades: float = _DECADES) -> Vector:
        """Log-uniform about the start or the `end`; or uniform, if that falls out of a range."""
        rng, problem, n = self.rng, self.gate.ledger.plan.problem, len(end)
        middle = np.where(self.start != 0, self.start, self.gate.spec.home.frame.scale[:n])
        signs = np.where((rng.random(n) < _FLIPS) & (problem.lower < 0), -1, 1)
        x = signs * middle * 10 ** rng.uniform(-decades, decades, n)
        width = problem.upper - problem.lower
        is_outside = ((x < problem.lower) | (x > problem.upper)) & np.isfinite(width)
        x = np.where(is_outside, problem.lower + rng.random(n) * width, x)
        is_linear = np.array([self.is_linear.get(index, False) for index in range(n)])
        is_kept = ~np.isin(np.arange(n), open) & (rng.random(n) < _KEEPS)
        return np.where(is_linear, middle, np.where(is_kept & ~(is_kept | is_linear).all(), end, x))

    def _room(self, x: Vector, index: int, sizes: float = 1.0) -> Vector:
        """A change of one variable by so many times its size at most, to the side that has room."""
        problem = self.gate.ledger.plan.problem
        length = sizes * (abs(x[index]) or self.space.frame.scale[index])
        above = min(length, problem.upper[index] - x[index])
        below = min(length, x[index] - problem.lower[index])
        return np.where(np.arange(len(x)) == index, above if above >= below else -below, 0.0)

    def _sort_out(self, x: Vector, indices: list[int]) -> Step[None]:
        """Note which of these variables the residuals are linear in, if they have an effect.

        A slow rate looks linear too, so the longer of the two changes spans all that is sampled.
        """
        (center,) = yield from self.evaluate([x])
        x = self.gate.x_of(center)
        fars = [self._room(x, index, 10**_DECADES) for index in indices]
        ends = [x + share * far for far in fars for share in _SHARES]
        probes = yield from self.evaluate(ends)
        for index, *pair in zip(indices, probes[::2], probes[1::2], strict=True):
            if (table := _residuals([center, *pair])) is None:
                continue
            if norm((changes := table[1:] - table[0])[1]) > 1e-9 * norm(table[0]):
                self.is_linear[index] = bend_share(changes, _SHARES) < _STRAIGHT

    def _solved(self, x: Vector) -> Step[_Sample | None]:
        """The sample with the best linear parameters for the others in `x`."""
        linear = [index for index, is_linear in self.is_linear.items() if is_linear]
        x = self.space.place(project(self.space.region, self.space.to_z(x)))
        points = yield from self.evaluate([x, *(x + self._room(x, index) for index in linear)])
        if (table := _residuals(points)) is None:
            return None
        ways = np.array([self.gate.x_of(each) for each in points])[1:] - x
        changes, problem = table[1:] - table[0], self.gate.ledger.plan.problem
        changes *= np.linalg.norm(changes, axis=1, keepdims=True) > 1e-9 * norm(table[0])
        wanted = x + np.linalg.lstsq(changes.T, -table[0])[0] @ ways
        best = np.clip(wanted, problem.lower, problem.upper)
        shares = (best - x)[linear] / np.where(own := ways[:, linear].diagonal(), own, 1.0)
        return _Sample(best, norm(table[0] + shares @ changes) ** 2)


def _residuals(points: list[Point]) -> Matrix | None:
    rows = [each.reading and each.reading.parts for each in points]
    return None if any(row is None for row in rows) else np.array(rows)
