"""Decide whether a point has earned the word "minimum", by the values around it.

A step size also shrinks on a plateau, beside failures, and in units that do not suit the function.
So each direction is followed both ways to where the value has changed by a little more than is
negligible. That does not depend on any unit.
"""

import math
from collections.abc import Callable

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector, norm, unit_rows
from fle_asktell.geometry.frame import Frame
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.stencil import edge_stencil
from fle_asktell.messages import Message, Term
from fle_asktell.result import Purpose, Stop
from fle_asktell.steps.protocol import Point, Step, evaluate, evaluate_all, together
from fle_asktell.steps.rays import End, Ray, Window, walk
from fle_asktell.steps.state import State
from fle_asktell.steps.stops import FAILING, FLAT, JUMP, NO_EFFECT
from fle_asktell.steps.tolerances import Tolerances

ON_A_FACE = 1e-6  # In units.
_SHORT = 1e-3  # In units. That the value is level over less says nothing.
_NAMED = 5
_ANY_CHANGE = 1e-12  # A first length for where any change will do, since the value is exactly 0.
Guess = Callable[[Vector, float], float]  # The length along a unit vector for a change in value.


@frozen(eq=False)
class Line:
    """One direction, followed both ways. There is no way `back` through a face."""

    forth: Ray
    back: Ray | None

    @property
    def rays(self) -> list[Ray]:
        return [self.forth] if self.back is None else [self.forth, self.back]

    @property
    def is_valley(self) -> bool:
        rises = [ray for ray in self.rays if ray.end is End.CHANGED and ray.change > 0]
        return len(rises) == 2


@frozen(eq=False)
class Inspection:
    center: Point
    tolerances: Tolerances
    lines: list[Line]
    better: Point | None  # A point with a real gain, if there is one.
    dead: list[Line]  # Those of a term that has died out.

    @property
    def rays(self) -> list[Ray]:
        return [ray for line in self.lines for ray in line.rays]

    @property
    def quantum(self) -> float:
        """The least step by which values that are level around the center change; else 0."""
        return min((r.jump for r in self.rays if r.jump > 0 and r.change == 0), default=0.0)

    @property
    def objection(self) -> Stop | None:
        """Why the center is not shown to be a minimum, though nothing better was found."""
        if self.dead:
            return no_effect(self.tolerances.state.frame, [line.forth.step for line in self.dead])
        if any(ray.end is End.EDGE for ray in self.rays):
            return FAILING
        if not (self._is_hemmed_in or any(r.change > self.tolerances.real_gain for r in self.rays)):
            return FLAT
        return JUMP if any(map(self._is_jump, self.rays)) else None

    @property
    def _is_hemmed_in(self) -> bool:
        """Whether the run has come down into a corner that leaves no room for the value to rise."""
        is_short = all(ray.end is End.LEVEL and norm(ray.step) < _SHORT for ray in self.rays)
        return is_short and self.tolerances.state.archive.progress > self.tolerances.real_gain

    def _is_jump(self, ray: Ray) -> bool:
        """Also one within a few floats of the center, if it is large."""
        most = max(_window(self.tolerances).high, 1e-3 * self.tolerances.size)
        return ray.end is End.JUMP or (ray.end is End.CHANGED and ray.change > most)


def inspect(tolerances: Tolerances, guess: Guess) -> Step[Inspection]:
    state, center, window = tolerances.state, tolerances.state.iterate, _window(tolerances)
    steps = [
        (guess(direction, window.middle) if window.low else _ANY_CHANGE) * direction
        for direction in _directions(state)
    ]
    lines = yield from together(_follow(state, center, step, window) for step in steps)
    trials = [ray.point for line in lines for ray in line.rays]
    if not any(trial.improves(center, window.real) for trial in trials):
        trials += yield from _between(state, center, lines, window.real)
    best = min([center, *trials], key=lambda point: point.value)
    if best.improves(center, window.real):
        return Inspection(center, tolerances, lines, best, [])
    return Inspection(center, tolerances, lines, None, (yield from _dead_term(tolerances, lines)))


def _dead_term(tolerances: Tolerances, lines: list[Line]) -> Step[list[Line]]:
    """The lines that have no effect, if one has none at all and another has none only nearby.

    So it is with the height and the rate of an exponential that has decayed. A variable that the
    function ignores does no harm on its own, and nor does a dead zone in which the value is 0.
    """
    center, nil = tolerances.state.iterate, tolerances.negligible_gain
    idle = [line for line in lines if all(_is_idle(ray, nil) for ray in line.rays)]
    if not (idle and center.value):
        return []
    others = [line for line in lines if line not in idle and norm(line.forth.step) > _SHORT]
    nearer = yield from together(
        evaluate(center.z + line.forth.step / 3, Purpose.POLL) for line in others
    )
    # Even a sixth power keeps a thousandth of its change at a third of the distance.
    late = [
        line
        for line, point in zip(others, nearer, strict=True)
        if abs(point.value - center.value) <= 1e-3 * max(abs(line.forth.change), nil)
        or any(_is_idle(ray, nil) for ray in line.rays)
    ]
    return idle + late if late else []


def _is_idle(ray: Ray, nil: float) -> bool:
    return ray.end is End.LEVEL and abs(ray.change) <= nil and norm(ray.step) > _SHORT


def no_effect(frame: Frame, steps: list[Vector]) -> Stop:
    """The stop that names the variable which each of these steps moves most."""
    indices = sorted({int(np.abs(frame.moves(step)).argmax()) for step in steps})
    names = [Term("variable", (index,), f"x[{index}]") for index in indices[:_NAMED]]
    more = [f"{len(indices) - _NAMED} more"] * (len(indices) > _NAMED)
    return NO_EFFECT.after(
        "These have no effect near x: {names}.", names=Message.joined(", ", names + more)
    )


def is_kinked(inspection: Inspection) -> Step[bool]:
    """Whether the floor of some valley is sharp, or noisy. Descents can hide along such a floor.

    At a tenth of the distance, a parabola has a hundredth of the rise, and a kink a tenth.
    """
    center = inspection.center
    rays = [ray for line in inspection.lines if line.is_valley for ray in line.rays]
    if not rays:
        return False
    nearer = yield from evaluate_all(center.z + [ray.step / 10 for ray in rays], Purpose.POLL)
    near = np.reshape([point.value - center.value for point in nearer], (-1, 2)).sum(axis=1)
    far = np.reshape([ray.change for ray in rays], (-1, 2)).sum(axis=1)
    return bool((np.abs(near) > 0.03 * far).any())


def _directions(state: State) -> Matrix:
    """Along the faces that the iterate lies on, a variable at a time; and off each face."""
    z, frame = state.iterate.z, state.frame
    steps = edge_stencil(state.region, z, max(ON_A_FACE, state.shortest_step(z)))
    steps = steps[steps.any(axis=1)]
    is_mixed = len(frame.coupled) > 0 or np.count_nonzero(steps) > len(steps)
    if is_mixed and (along := state.region.reach(z, -steps) >= 1).sum() > 1:
        steps[along] = frame.exchanges(unit_rows(steps[along]))[0]
    return unit_rows(steps)


def _window(tolerances: Tolerances) -> Window:
    """Well above a real gain, and so near that a smooth function is a parabola."""
    if not (gain := tolerances.real_gain):
        return Window(0.0, math.inf, 0.0, True)
    low = max(2 * gain, min(10 * gain, 1e-6 * tolerances.size))
    return Window(low, max(1e2 * low, min(1e4 * low, 1e-3 * tolerances.size)), gain, True)


def _follow(state: State, center: Point, step: Vector, window: Window) -> Step[Line]:
    forth = yield from walk(state, center, step, window)
    if forth.end is End.FELL:
        return Line(forth, None)
    if forth.end is End.CHANGED:
        step = forth.step
    room = float(state.region.reach(center.z, -step[None])[0])
    # A convex function falls no faster backwards than it rises forwards.
    is_blocked = forth.end is End.CHANGED and room * forth.change < window.real / 10
    if is_blocked or room * norm(step) <= state.finest_step(center.z, step):
        return Line(forth, None)
    return Line(forth, (yield from walk(state, center, -step, window)))


def _between(state: State, center: Point, lines: list[Line], gain: float) -> Step[list[Point]]:
    """Try where the parabolas of all valleys are lowest, if they promise a real gain."""
    step, promised = np.zeros_like(center.z), 0.0
    for line in lines:
        if line.is_valley and line.back is not None:
            back = norm(line.back.step) / norm(line.forth.step)
            bend = (line.forth.change + line.back.change / back) / (1 + back)
            slope = line.forth.change - bend
            step -= slope / (2 * bend) * line.forth.step
            promised += slope / (4 * bend) * slope
    if not promised > gain:
        return []
    step = project(state.region.steps_from(center.z), step)
    trials = [(yield from evaluate(center.z + step, Purpose.LINE_SEARCH))]
    if not trials[0].improves(center, gain) and len(lines) > 1:  # The valleys may be one.
        trials.append((yield from evaluate(center.z + step / len(lines), Purpose.LINE_SEARCH)))
    return [trial for trial in trials if not trial.failed]
