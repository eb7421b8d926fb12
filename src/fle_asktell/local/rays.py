"""Walk along a ray to where the value has changed by a wanted amount, however far that is."""

import math
from enum import Enum, auto

import numpy as np
from attrs import define, evolve, frozen

from fle_asktell.arrays import Vector, largest, norm
from fle_asktell.geometry.projection import project
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate
from fle_asktell.steps.state import State

_MAX_PROBES = 25
_BLIND_FACTOR = 1e3  # On the length, when the value has not changed at all.
_RETREAT = 1e-2  # On the length, after a failure.
SECOND_TRIES = (0.9, 0.75)  # Failures are often scattered, so one alone marks no edge.
_ABRUPT = 1.5  # No smooth function passes a whole window while the length grows by so little.


class End(Enum):
    CHANGED = auto()  # By as much as was wanted, or by more within the spacing of floats.
    FELL = auto()  # By a gain that was asked for.
    LEVEL = auto()  # The region ends first, or the function levels off.
    EDGE = auto()  # Evaluations fail first.
    HINGE = auto()  # The value sets off suddenly, but without a jump.
    JUMP = auto()


@frozen
class Window:
    """The sizes of change that a walk looks for."""

    low: float
    high: float
    real: float  # A smaller change may be rounding or noise.
    ends_at_a_gain: bool = False

    @property
    def middle(self) -> float:
        return math.sqrt(self.low) * math.sqrt(self.high) or self.high / 100


@frozen(eq=False)
class Ray:
    """The `step` to where a walk ended, and the change in value there."""

    end: End
    step: Vector
    change: float
    point: Point
    jump: float = 0.0  # The change just beyond, if the walk ended at a jump.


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

    @property
    def has_slope(self) -> bool:
        return all(ray.end is End.CHANGED for ray in self.rays)

    def weights(self, center: Point) -> Vector:
        """The mix of its rays in which the curvature cancels."""
        if self.back is None:
            return np.ones(1)
        step, back = (ray.point.z - center.z for ray in self.rays)
        if not step @ back < 0:
            return np.zeros(2)  # To be feasible, both ends were moved to one side.
        return np.array([1.0, -((norm(step) / norm(back)) ** 2)])

    def difference(self, center: Point) -> tuple[Vector, float]:
        """A step and its change, by that mix."""
        if not (self.has_slope and (weights := self.weights(center)).any()):
            return self.forth.step, 0.0
        step = weights @ [ray.point.z - center.z for ray in self.rays]
        return step, float(weights @ [ray.change for ray in self.rays])

    def bend(self, center: Point) -> float:
        """The part of the change `forth` that curvature makes. One ray alone may be all that."""
        if not self.is_valley:
            return self.forth.change
        step, change = self.difference(center)
        return self.forth.change - change * norm(self.forth.step) / norm(step)

    def change_at(self, center: Point, share: float) -> float:
        """By its parabola, at this multiple of the step `forth`."""
        return share * self.forth.change + share * (share - 1) * self.bend(center)


@frozen(eq=False)
class _Probe:
    length: float
    change: float
    point: Point

    def ray(self, end: End, step: Vector) -> Ray:
        return Ray(end, self.length * step, self.change, self.point)


def walk(
    state: State,
    center: Point,
    step: Vector,
    window: Window,
    farthest: float = math.inf,
    finest: float | None = None,
) -> Step[Ray]:
    """Begin with `step`, and lengthen or shorten it by the power law that the values follow.

    It goes to `farthest` steps at most. It stays longer than `finest`, by default a few floats.
    """
    reach = min(float(state.region.reach(center.z, step[None])[0]), _horizon(state, step), farthest)
    shortest = min((finest or state.finest_step(center.z, step)) / norm(step), reach)
    bracket, length = _Bracket(window, _Probe(0.0, 0.0, center)), min(max(1.0, shortest), reach)
    for _ in range(_MAX_PROBES):
        probe = yield from _probe(center, step, length)
        if window.ends_at_a_gain and probe.change < -window.real:
            return probe.ray(End.FELL, step)
        if window.low <= abs(probe.change) <= window.high and probe.change:
            return probe.ray(End.CHANGED, step)
        if bracket.has_levelled_off(probe):
            break
        wanted = bracket.narrow(probe)
        if bracket.is_closed or (length <= shortest if bracket.far else length >= reach):
            break
        length = min(max(wanted, shortest), reach)
    return bracket.ray(step)


def extrapolate(state: State, start: Point, step: Vector) -> Step[Point]:
    """Take the `step`, and then three times the way come, for as long as the value falls."""
    best = start
    while step.any():
        trial = yield from evaluate(project(state.region, start.z + step), Purpose.LINE_SEARCH)
        if not trial.improves(best):
            break
        best, step = trial, 3 * (trial.z - start.z)
    return best


@define(eq=False)
class _Bracket:
    """The longest probe that changed the value too little, and the shortest that did too much."""

    window: Window
    near: _Probe
    far: _Probe | None = None
    farther: _Probe | None = None  # The `far` before that one.
    last: _Probe | None = None

    def has_levelled_off(self, probe: _Probe) -> bool:
        """Whether a real change has grown more slowly than a square root."""
        if self.far or abs(self.near.change) <= self.window.real:
            return False
        is_small = abs(probe.change) <= self.window.low
        return is_small and (not probe.change or _power(self.near, probe) < 0.5)

    def narrow(self, probe: _Probe) -> float:
        """Take in a probe that missed the window, and return the length for the next."""
        guess, self.last = probe.length * self._factor(probe), probe
        if abs(probe.change) <= self.window.low:
            self.near = probe
        else:
            self.far, self.farther = probe, self.far
        if self.far is None or not self.near.length:
            return guess
        # Between two probes, keep to the middle half on a logarithmic scale.
        margin: float = (self.far.length / self.near.length) ** 0.25
        return min(max(guess, self.near.length * margin), self.far.length / margin)

    @property
    def is_closed(self) -> bool:
        """To tell a jump from a hinge, it takes two values beyond it."""
        outer = self.far if self.far and self.far.point.failed else self.farther
        return outer is not None and outer.length < _ABRUPT * self.near.length

    def ray(self, step: Vector) -> Ray:
        near, far, farther = self.near, self.far, self.farther
        if far is None or far.point.failed:
            return near.ray(End.EDGE if far else End.LEVEL, step)
        if not near.length:
            return far.ray(End.CHANGED, step)
        if self.is_closed and farther and 0 < far.change < 0.9 * farther.change:
            return far.ray(End.HINGE, step)
        return evolve(near.ray(End.JUMP, step), jump=far.change)

    def _factor(self, probe: _Probe) -> float:
        if probe.point.failed or not probe.change:
            return _RETREAT if probe.point.failed else _BLIND_FACTOR
        # A power outside this range is that of a plateau or an explosion, and will not last.
        power = min(max(_power(self.last, probe), 1.0), 4.0)
        factor: float = (self.window.middle / abs(probe.change)) ** (1 / power)
        return min(max(factor, 1e-8), 1e4)  # Going far out is the riskier for a simulator.


def _horizon(state: State, step: Vector) -> float:
    """The multiple of `step` beyond which a direction that has done nothing is taken to do nothing.

    That is 1e9 units; but a unit guessed from a rounding error may need more to reach a mere 1.
    """
    return max(1e9 / norm(step), 1 / largest(state.frame.scale * state.frame.moves(step)))


def _probe(center: Point, step: Vector, length: float) -> Step[_Probe]:
    for share in (1.0, *SECOND_TRIES):
        point = yield from evaluate(center.z + share * length * step, Purpose.POLL)
        if not point.failed:
            break
    return _Probe(share * length, point.value - center.value, point)


def _power(last: _Probe | None, probe: _Probe) -> float:
    """Of the length in the change. Until two probes show it, a parabola's is the guess."""
    if last is None or last.length == probe.length or not abs(probe.change) > 0 < abs(last.change):
        return 2.0
    rise = math.log(abs(probe.change)) - math.log(abs(last.change))
    return rise / math.log(probe.length / last.length)


def length_for(change: float, slope: float, curvature: float) -> float:
    """A first guess for a walk: where a parabola has changed by this much, but at most a unit."""
    rate = abs(slope) + math.hypot(slope, math.sqrt(2 * change) * math.sqrt(abs(curvature)))
    return 2 * change / rate if 0 < 2 * change < rate < math.inf else 1.0
