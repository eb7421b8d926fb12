"""Notice when the first steps, being a whole unit wide, have leapt out of the start's basin.

A peak or a wave that is far narrower than the unit does not show in the first stencil, since its
values are bounded. It shows in a slope at the start that the stencil cannot account for.
"""

import numpy as np
from attrs import define

from fle_asktell.arrays import Matrix, Vector, largest, norm
from fle_asktell.geometry.projection import project
from fle_asktell.methods.auto.scaling.survey import first_radius
from fle_asktell.methods.auto.scaling.units import factors_for, span
from fle_asktell.methods.method import Cause, Rescale
from fle_asktell.result import Purpose
from fle_asktell.steps.differences import probe
from fle_asktell.steps.protocol import Point, Step, evaluate, together
from fle_asktell.steps.rays import Window
from fle_asktell.steps.state import State

_MISSES = 3  # One or two missed steps are usual, while the model learns the curvature.
# Shares of the stencil. The first shows a wave even from its crest; the second, a narrow peak.
_SHARES = (0.07, 0.002)
_STEEPER = 5.0  # Than the secant. A parabola is twice as steep at most, and a quartic four times.
_TOO_SHORT = 1e-12  # Of a unit. What changes the value over so little is noise.


@define(eq=False)
class BasinWatch:
    """Call `check` after each model step. It looks at the start once, if the first ones miss."""

    state: State
    start: Point
    is_over: bool
    misses: int = 0

    def check(self, has_missed: bool) -> Step[Rescale | None]:
        """A return to the start in shorter units, if the function is far narrower there."""
        state, start = self.state, self.start
        self.misses += has_missed
        self.is_over |= len(state.archive) > _first_evaluations(state)
        if self.is_over or self.misses < _MISSES:
            return None
        self.is_over, reached = True, state.iterate
        steps = state.stencil(start.z, first_radius(state))
        probes = yield from probe(state.region, start, steps, Purpose.GEOMETRY)  # They are known.
        responses = np.nan_to_num(np.abs([point.value - start.value for point in probes]))
        widest = largest(state.archive.values[state.archive.samples] - start.value)
        if not widest or not (
            yield from self._is_steeper_than(steps, max(responses.sum(), widest))
        ):
            return None
        responses = np.maximum(responses, state.archive.progress / len(steps))
        shares = np.array((yield from together(map(self._suitable_share, steps, responses))))
        if shares.min() == 1:
            return None
        if not _has_leapt(reached.z - start.z, steps * shares[:, None]):
            shares[:] = shares.min()  # Nothing speaks against the proportions of the units.
        shorter, whole = (factors_for(state.frame, s) for s in (steps * shares[:, None], steps))
        return Rescale(Cause.RETURN, start, np.minimum(shorter / whole, 1.0))

    def _is_steeper_than(self, steps: Matrix, response: float) -> Step[bool]:
        """The second probe is spared if the first finds the start far from steep."""
        state, start = self.state, self.start
        for share in _SHARES:
            z = project(state.region, start.z + share * steps.sum(axis=0))
            point = yield from evaluate(z, Purpose.DIFFERENCE)
            state.move_to(point)
            change = abs(point.value - start.value)
            if not 0.5 < change / (share * response) <= _STEEPER:
                return change > _STEEPER * share * response
        return False

    def _suitable_share(self, step: Vector, response: float) -> Step[float]:
        """Five times the share of `step` that makes a tenth of its response; 1 if that is large."""
        window = Window(response / 30, response / 3, real=np.inf)
        found = yield from span(self.state, self.start, _TOO_SHORT * step, window, 1 / _TOO_SHORT)
        share = 5 * norm(found) / norm(step)
        return share if 1e2 * _TOO_SHORT < share < 0.3 else 1.0


def has_left_basin(state: State) -> bool:
    """After a return. So long a way down shows that the start was steep, as beside a pole.

    The shorter units suit only the start, and the rest of the way would be slow in them.
    """
    return largest(state.iterate.z) > 10


def _has_leapt(move: Vector, steps: Matrix) -> bool:
    """Whether `move` goes farther than the `steps` that suit the start."""
    return bool(np.abs(np.linalg.lstsq(steps.T, move)[0]).max() > 1)


def _first_evaluations(state: State) -> int:
    """The stencil, and about twice as many steps. After those, the start's basin is history."""
    return 3 * (state.region.dimension + 3) * state.workers
