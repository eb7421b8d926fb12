"""Tell a valley whose floor bends and stays level from one that has a minimum.

So it is where a fitted term has shrunk to a spike that meets one or two data points. Each line
rises, but a step along their softest mix costs nothing once the stiff ones make up for it.
"""

import math
from typing import Self

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.projection import project
from fle_asktell.local.confirm.plateaus import SHORT, have_grown
from fle_asktell.local.confirm.saddle import MOST_PAIRED, changes_over, measured_form
from fle_asktell.local.rays import Line
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate, together
from fle_asktell.steps.state import State

_STRAYED = 30  # Times a variable's start.
_CHEAP = 0.04  # Of the evaluations so far. A quick run has met no such valley.
_SOFT, _UNRESOLVED = 0.02, 3e-3  # Curvatures, where that of each line is 1.
_NEAR = 0.01  # The share of its size by which a variable first moves along a floor.
_STRIDES = (1.0, 5.0, 5.0)  # Each is a multiple of the way so far.
_ONWARDS = (2.0, 1.7)  # Nearly to where a variable is 0, at which a symmetry may well end.
_FAR = (25.0, 300.0)  # In first steps, along a straight line. The second is for one that is level.
_CORRECTIONS = 14


def level_floor(tolerances: Tolerances, lines: list[Line]) -> Step[tuple[int, ...]]:
    """The variables of a floor that bends, and does not rise both ways; else none.

    One that is level both ways is that of a symmetry, and does no harm, unless a variable has
    outgrown its start to get there. Nor does a straight one, as of variables that only add up.
    """
    state, least = tolerances.state, max(tolerances.modest_gain, tolerances.real_gain)
    lines = [line for line in lines if line.is_valley]
    m, has_strayed = len(lines), bool(have_grown(state, _STRAYED).any())
    is_cheap = max(math.comb(m, 2), m + 1) < _CHEAP * len(state.archive)
    is_due = 1 < m <= MOST_PAIRED and not (tolerances.noise.matters or state.has_parts)
    if not (is_due and abs(state.iterate.value) > 1e3 * least and (has_strayed or is_cheap)):
        return ()
    since = len(state.archive)
    valley = _Valley.of(tolerances, least, *(yield from measured_form(state, state.iterate, lines)))
    if not valley.unresolved or (yield from valley.is_straight()):
        return ()
    rises = np.array([(math.nan, *side)[-1] for side in (yield from valley.rises(_STRIDES))])
    if has_strayed and not np.isnan(state.archive.values[since:]).any():
        # It must be shown to rise, which one way cannot do for several.
        return () if rises.min() > least and valley.unresolved == 1 else valley.variables
    if np.abs(rises).max() <= least:
        return () if (yield from valley.is_symmetry()) else valley.variables
    return valley.variables if rises.min() <= least else ()


@frozen(eq=False)
class _Valley:
    """The one through the iterate, by the principal directions of a measured Hessian."""

    state: State
    least: float  # A smaller change along the floor is none.
    noise: float
    tangent: Vector  # A first step along the floor.
    stiff: Matrix  # Steps up the walls.
    unresolved: int  # The directions whose curvature is too small to be measured.
    variables: tuple[int, ...]

    @classmethod
    def of(cls, tolerances: Tolerances, least: float, form: Matrix, steps: Matrix) -> Self:
        """The `tangent` mixes the softest directions evenly, with each variable by its size."""
        state, (bends, mixes) = tolerances.state, np.linalg.eigh(form)
        principal, is_stiff = mixes.T @ steps, bends > _SOFT
        count = int((bends < _UNRESOLVED).sum())
        sizes = np.maximum(np.abs(state.frame.to_x(state.iterate.z)) / state.frame.scale, SHORT)
        soft = principal[: max(count, 1)]
        moves = np.array([state.frame.moves(each) for each in soft]) / sizes
        rotation, lengths, _ = np.linalg.svd(moves, full_matrices=False)
        tangent = (rotation / lengths).sum(axis=1) @ soft
        shares = np.abs(state.frame.moves(tangent)) / sizes
        return cls(
            state,
            least,
            noise=max(tolerances.noise.level, tolerances.rounding),
            tangent=_NEAR * tangent / shares.max(),
            stiff=principal[is_stiff] * np.sqrt(100 * least / bends[is_stiff, None]),
            unresolved=count,
            variables=tuple(np.flatnonzero(shares > 1e-3 * shares.max()).tolist()),
        )

    def is_straight(self) -> Step[bool]:
        """Whether the line through a near point of the floor rises as a parabola does.

        Where a face is in the way, nothing can be shown against it.
        """
        center = self.state.iterate
        if self.state.region.reach(center.z, np.array([self.tangent, -self.tangent])).min() < 1:
            return True
        if (near := (yield from self._floor_at(self.tangent))) is None:
            return False
        tangent, forth = near.z - center.z, near.value - center.value
        (back,) = yield from changes_over(self.state, center, -tangent[None])
        for far in _FAR:
            (there,) = yield from changes_over(self.state, center, far * tangent[None])
            parabola = far * (forth - back) / 2 + far**2 * (forth + back) / 2
            if abs(there - parabola) > max(abs(parabola) / 2, self.least, 4 * far**2 * self.noise):
                return False
            if abs(there) > self.least:
                break
        return True

    def is_symmetry(self) -> Step[bool]:
        """Whether it can be followed far, and is as level there as it can be measured."""
        sides = yield from self.rises(_STRIDES + _ONWARDS)
        is_long = max(map(len, sides)) >= len(_STRIDES)
        return bool(is_long and np.ptp(np.concatenate(sides)) < self.least / 3)

    def rises(self, strides: tuple[float, ...]) -> Step[list[list[float]]]:
        """To each side, that of the floor after each stride, until it changes or is lost."""
        return together(self._rises_along(step, strides) for step in (self.tangent, -self.tangent))

    def _rises_along(self, step: Vector, strides: tuple[float, ...]) -> Step[list[float]]:
        center, rises = self.state.iterate, list[float]()
        for stride in strides:
            if (point := (yield from self._floor_at(stride * step))) is None:
                break
            rises.append(point.value - center.value)
            if abs(rises[-1]) > self.least:
                break
            step = point.z - center.z
        return rises

    def _floor_at(self, step: Vector) -> Step[Point | None]:
        """After this `step`, and Newton steps down the walls. None if those do not settle."""
        state, z = self.state, self.state.iterate.z + step
        for _ in range(_CORRECTIONS):
            point = yield from evaluate(project(state.region, z), Purpose.POLL)
            changes = yield from changes_over(state, point, np.vstack([self.stiff, -self.stiff]))
            forth, back = np.split(changes, 2)
            shares = (forth - back) / (2 * np.maximum(forth + back, self.least))
            if not math.isfinite(promised := float(shares @ (forth - back)) / 4):
                break
            if promised < max(self.least, abs(point.value - state.iterate.value)) / 10:
                return point
            z = point.z - shares @ self.stiff
        return None
