"""The one place where a method's evidence becomes a verdict, and so where `success` is decided.

Steps report what they found, and never how the run ends. Ends that need no judgement, such as a
spent budget or a reached target, are the gate's.
"""

from enum import Enum, auto

from attrs import frozen

from fle_asktell.local.confirm.inspection import Guess, Inspection, first_guess
from fle_asktell.record import stops
from fle_asktell.result import Status, Stop
from fle_asktell.steps.neighbourhood import Neighbourhood
from fle_asktell.steps.state import Linearised
from fle_asktell.wording.messages import Term, listed


class Finding(Enum):
    """Why the steps have ended."""

    STATIONARY = auto()  # Slopes from close by predict no gain.
    ZERO = auto()  # A value that cannot be negative is 0.
    WITHIN_TOL = auto()  # A model that probes have confirmed predicts less gain than is wanted.
    WITHIN_NOISE = auto()  # No step gains more than the noise.
    WITHIN_ROUGHNESS = auto()  # A fit's slopes promise no more than its residuals jump by.
    BEST_ON_GRID = auto()  # No neighbour on the grid is better.
    PREDICTED = auto()  # A model predicts no gain, but its slopes have not been measured.
    STUCK = auto()  # Slopes predict a gain, and no step finds it.
    SHARP = auto()  # The point is on a kink or in noise, where this method has no test.
    ON_EDGE = auto()  # No step gains along the edge of an area where evaluations fail.
    FREED = auto()  # That edge holds them back no more.
    FAILING = auto()  # Failures leave the slopes unknown.
    LUCKY = auto()  # The lowest of the noisy values is not at the model's minimum.
    FOGGY = auto()  # The noise could hide many small slopes.
    NOISY_KINK = auto()  # The noise keeps the steps from following the floor of a kink.


NOISY = (Finding.WITHIN_NOISE, Finding.LUCKY, Finding.FOGGY, Finding.NOISY_KINK)


class Limits(Enum):
    """Whether a point as good as the iterate meets the limits."""

    MET = auto()
    WITHIN_TOLERANCE = auto()
    BROKEN = auto()


@frozen(eq=False)
class Evidence:
    finding: Finding
    is_kinked: bool = False
    guess: Guess = first_guess  # What the steps have learnt of the lengths, for the inspection.
    inspection: Inspection | None = None  # It found no better point.
    neighbourhood: Neighbourhood | None = None  # On a grid, it stands in for the inspection.
    limits: Limits = Limits.MET
    linearised: Linearised | None = None  # Of a sum of squares.


_STOPS = {
    Finding.STATIONARY: stops.CONVERGED,
    Finding.ZERO: stops.CONVERGED,
    Finding.WITHIN_TOL: stops.CONVERGED_TO_TOL,
    Finding.WITHIN_NOISE: stops.CONVERGED_IN_NOISE,
    Finding.WITHIN_ROUGHNESS: stops.CONVERGED_IN_ROUGHNESS,
    Finding.BEST_ON_GRID: stops.CONVERGED_ON_GRID,
    Finding.SHARP: stops.SHARP,
    Finding.ON_EDGE: stops.ON_AN_EDGE,
    Finding.FAILING: stops.FAILING,
    Finding.LUCKY: stops.LUCKY,
    Finding.FOGGY: stops.FOGGY,
    Finding.NOISY_KINK: stops.NOISY_KINK,
}


def verdict(evidence: Evidence) -> Stop:
    """Success takes a finding of a minimum, no objection from the inspection, and met limits."""
    if evidence.neighbourhood is not None:
        return _on_the_grid(evidence.neighbourhood, _STOPS[evidence.finding])
    if (fit := evidence.linearised) is not None and fit.rank.open:
        return fit.rank.naming(stops.LOST_RANK)
    unsettled = stops.KINK if evidence.is_kinked else stops.VALLEY
    stop = _STOPS.get(evidence.finding, stops.CONVERGED if fit and fit.is_stationary else unsettled)
    if evidence.inspection is not None:
        stop = _objection(evidence.inspection) or stop
    if evidence.limits is Limits.WITHIN_TOLERANCE and stop.status is Status.CONVERGED:
        # Noise hides whether the limits leave any room.
        return stops.OUTSIDE_LIMITS if stop == stops.CONVERGED_IN_NOISE else stops.NO_ROOM
    return stops.OUTSIDE_LIMITS if evidence.limits is Limits.BROKEN else stop


def _on_the_grid(around: Neighbourhood, stop: Stop) -> Stop:
    """Neighbours that all fail or tie show no minimum, unless they are all that there is."""
    if around.is_whole and stop == stops.CONVERGED_ON_GRID:
        return stops.GRID_USED_UP
    if around.is_flat and not around.is_whole:
        return stops.FAILING if around.has_failed else stops.FLAT
    return stop


def _objection(found: Inspection) -> Stop | None:
    """Why a point is not shown to be a minimum, though nothing better was found around it."""
    if found.dead:
        names = listed(map(Term.variable, found.dead))
        return stops.NO_EFFECT.after("These have no effect near x: {names}.", names=names)
    if found.loose:
        names = listed(map(Term.variable, found.loose))
        return stops.LEVEL_FLOOR.after("These make up for each other near x: {names}.", names=names)
    if found.meets_failures:
        return stops.FAILING
    if found.is_flat:
        return stops.FLAT
    if found.meets_a_jump:
        return stops.JUMP
    return stops.COARSE if found.tolerances.are_floats_coarse else None
