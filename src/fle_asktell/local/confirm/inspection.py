"""Decide whether a point has earned the word "minimum", by the values around it.

A step size also shrinks on a plateau, beside failures, and in units that do not suit the function.
So each direction is followed both ways to where the value has changed by a little more than is
negligible. That does not depend on any unit.
"""

import math
from collections.abc import Callable, Container

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Matrix, Vector, norm, unit_rows
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.stencil import edge_stencil, gradient_from
from fle_asktell.local.confirm.floors import level_floor
from fle_asktell.local.confirm.plateaus import SHORT, plateau
from fle_asktell.local.confirm.saddle import negative_curvature_step
from fle_asktell.local.differences import vector_changes
from fle_asktell.local.rays import End, Line, Ray, Window, walk
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate, together
from fle_asktell.steps.state import Slope, State

_ON_A_FACE = 1e-6  # In units.
_HAIR = 0.1  # Of a probe.
_ANY_CHANGE = 1e-12  # A first length for where any change will do, since the value is exactly 0.
Guess = Callable[[Vector, float], float]  # The length along a unit vector for a change in value.


def first_guess(direction: Vector, change: float) -> float:
    """A length that suits a function which bends within a unit."""
    return 1e-3


@frozen(eq=False)
class Inspection:
    center: Point
    tolerances: Tolerances  # As they were then.
    lines: list[Line]
    better: Point | None  # A point with a real gain, if there is one.
    dead: tuple[int, ...] = ()  # The variables of a term that has died out.
    loose: tuple[int, ...] = ()  # Those that make up for each other along a level floor.

    @property
    def rays(self) -> list[Ray]:
        return [ray for line in self.lines for ray in line.rays]

    @property
    def valleys(self) -> list[Matrix]:
        """The two steps of each line that rises on both sides."""
        return [np.array([ray.step for ray in line.rays]) for line in self.lines if line.is_valley]

    @property
    def quantum(self) -> float:
        """The least step by which values that are level around the center change; else 0."""
        return min((r.jump for r in self.rays if r.jump > 0 and r.change == 0), default=0.0)

    @property
    def slope(self) -> Slope:
        """The gradient by central differences, and by one-sided ones off a face."""
        steps, changes = zip(*(line.difference(self.center) for line in self.lines), strict=True)
        return Slope(self.center, gradient_from(np.array(steps), np.array(changes)))

    @property
    def has_parts(self) -> bool:
        """Whether the center and every probe came with theirs, as a Jacobian needs."""
        return self.center.has_parts and all(ray.point.has_parts for ray in self.rays)

    def jacobian(self, dead: Container[int] = ()) -> Matrix:
        """Of the parts and then the outputs, as `slope` is. The `dead` lines have no slope."""
        center, steps, changes = self.center, [], []
        for index, line in enumerate(self.lines):
            weights, points = line.weights(center), [ray.point for ray in line.rays]
            step = weights @ (np.array([each.z for each in points]) - center.z)
            steps.append(step if step.any() else line.forth.step)
            changes.append(weights @ vector_changes(center, points) * (index not in dead))
        return gradient_from(np.array(steps), np.array(changes)).T

    @property
    def has_fallen(self) -> bool:
        """Whether one of the probes themselves made a real gain."""
        return any(ray.end is End.FELL for ray in self.rays)

    @property
    def refutes(self) -> bool:
        """Whether it gained more than a last step to the floor of its valleys may."""
        best = self.better or self.center
        return self.has_fallen or best.improves(self.center, self.tolerances.modest_gain)

    @property
    def meets_failures(self) -> bool:
        return any(ray.end is End.EDGE for ray in self.rays)

    @property
    def meets_a_jump(self) -> bool:
        """Also one within a few floats of the center, if it is large. On a grid all values jump."""
        most = max(_window(self.tolerances).high, 1e-3 * self.tolerances.size)
        return self.tolerances.state.lattice is None and any(
            r.end is End.JUMP or (r.end is End.CHANGED and r.change > most) for r in self.rays
        )

    @property
    def is_flat(self) -> bool:
        """Whether the value rises nowhere, unless the run has come down into a tight corner."""
        gain, progress = self.tolerances.real_gain, self.tolerances.state.archive.progress
        is_tight = all(ray.end is End.LEVEL and norm(ray.step) < SHORT for ray in self.rays)
        return not ((is_tight and progress > gain) or any(ray.change > gain for ray in self.rays))


def inspect(tolerances: Tolerances, guess: Guess) -> Step[Inspection]:
    state, center, window = tolerances.state, tolerances.state.iterate, _window(tolerances)
    tolerances = evolve(tolerances)
    steps = [
        (guess(direction, window.middle) if window.low else _ANY_CHANGE) * direction
        for direction in _directions(state)
    ]
    lines = yield from together(_follow(state, center, step, window) for step in steps)
    trials = [ray.point for line in lines for ray in line.rays]
    if not any(trial.improves(center, window.real) for trial in trials):
        trials += yield from _between(state, center, lines, window.real)
    found = _found(center, tolerances, lines, trials)
    if not found.refutes:
        trials += yield from negative_curvature_step(state, center, lines, window)
    if (found := _found(center, tolerances, lines, trials)).refutes:
        return found
    if dead := (yield from plateau(tolerances, lines)):
        return evolve(found, dead=dead)
    return evolve(found, loose=(yield from level_floor(tolerances, lines)))


def _found(
    center: Point, tolerances: Tolerances, lines: list[Line], trials: list[Point]
) -> Inspection:
    best = min([center, *trials], key=lambda point: point.value)
    return Inspection(
        center, tolerances, lines, best if best.improves(center, tolerances.real_gain) else None
    )


def _directions(state: State) -> Matrix:
    """Along the faces that the iterate lies on, a variable at a time; and off each face."""
    z, frame = state.iterate.z, state.frame
    steps = edge_stencil(state.region, z, max(_ON_A_FACE, state.shortest_step(z)))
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
    """Walk one way, and then the other with the length that suited. Several workers do both."""
    if state.workers > 1 and state.region.reach(center.z, -step[None])[0] >= 1:
        return Line(*(yield from together(walk(state, center, s, window) for s in (step, -step))))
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
    back = yield from walk(state, center, -step, window)
    # A face that is a hair away shows nothing, and would cost the line its slope.
    is_cut = forth.end is End.CHANGED and back.end is End.LEVEL and room < _HAIR
    return Line(forth, None if is_cut else back)


def _between(state: State, center: Point, lines: list[Line], gain: float) -> Step[list[Point]]:
    """Try where the parabolas of all valleys are lowest, if they promise a real gain."""
    step, promised = np.zeros_like(center.z), 0.0
    for line in (line for line in lines if line.is_valley):
        slope = line.forth.change - (bend := line.bend(center))
        step -= slope / (2 * bend) * line.forth.step
        promised += slope / (4 * bend) * slope
    if not promised > gain:
        return []
    step = project(state.region.steps_from(center.z), step)
    trials = [(yield from evaluate(center.z + step, Purpose.LINE_SEARCH))]
    if not trials[0].improves(center, gain) and len(lines) > 1:  # The valleys may be one.
        trials.append((yield from evaluate(center.z + step / len(lines), Purpose.LINE_SEARCH)))
    return [trial for trial in trials if not trial.failed]
