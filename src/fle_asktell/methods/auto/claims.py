"""What Full-Eval claims when it ends, and what an inspection leaves of that."""

from typing import Self

from attrs import evolve, frozen

from fle_asktell.arrays import Vector
from fle_asktell.methods.auto.gradient.bundle import Bundle
from fle_asktell.methods.auto.scaling import units
from fle_asktell.result import Status, Stop
from fle_asktell.steps.inspection import Guess, Inspection, inspect
from fle_asktell.steps.protocol import Point, Step
from fle_asktell.steps.stops import CITE_THE_ESTIMATE, COARSE, CONVERGED, KINK, LUCKY, VALLEY
from fle_asktell.steps.tolerances import Tolerances


@frozen(eq=False)
class Claim:
    stop: Stop
    guess: Guess  # What the step has learnt of the function's lengths.
    is_kinked: bool = False
    is_round: bool = False  # Whether the function was seen to curve alike in all directions.
    has_all_slopes: bool = False  # Those of smooth parts and outputs, in which no floor can hide.

    @classmethod
    def of(cls, bundle: Bundle, is_certified: bool) -> Self:
        stuck = KINK if bundle.is_kinked else VALLEY
        # Differences grow with z, so far out they are too long to keep to one side of a kink.
        is_blurred = bundle.is_blurred or (bundle.is_kinked and units.is_far(bundle.state))
        is_stuck = not is_certified and (bundle.still_expects_much or is_blurred)
        stop = stuck if is_stuck else CONVERGED
        return cls(stop, bundle.length_for, bundle.is_kinked, bundle.is_round)

    @property
    def is_stuck(self) -> bool:
        return self.stop in (KINK, VALLEY)

    @property
    def is_noisy(self) -> bool:
        return self.stop in CITE_THE_ESTIMATE

    @property
    def may_hide_a_floor(self) -> bool:
        """Whether it is at a kink that only the values have shown."""
        return self.is_kinked and not self.has_all_slopes

    def in_narrow_units(self, start: Point, tolerances: Tolerances) -> Self:
        """After a stall at `start`, far smaller units may only hide the slope of a valley's floor.

        So the stall stands unless they have led to a gain. Between the walls of a kink there are
        always a few digits to gain, which show nothing.
        """
        iterate = tolerances.state.iterate
        if self.has_all_slopes:
            return self
        if self.is_kinked:
            has_gained = iterate.improves(start, 1e-3 * tolerances.size)
            return self if has_gained else evolve(self, stop=KINK)
        has_gained = iterate.improves(start, 10 * tolerances.real_gain)
        is_zero = abs(iterate.value) < tolerances.negligible_gain  # No stall comes there by chance.
        return self if has_gained or is_zero or self.is_round else evolve(self, stop=VALLEY)


@frozen(eq=False, kw_only=True)
class Review:
    stop: Stop  # If the run is to end here.
    tolerances: Tolerances
    steps: list[Vector]  # Those of the inspection, from which to measure units.
    has_gained: bool
    is_refuted: bool  # By a gain, or since it was made to too loose a tolerance.
    needs_units: bool

    @property
    def is_stuck(self) -> bool:
        """Whether the stop is a stall that another attempt might get past."""
        return self.stop.status is Status.STALLED and self.stop not in (LUCKY, COARSE)


def review(claim: Claim, earlier: Tolerances, tolerances: Tolerances) -> Step[Review]:
    """Inspect the iterate, and move to a better point if that finds one.

    The claim was made by the `earlier` tolerances, and the others have just been measured.
    """
    state = tolerances.state
    was_too_loose = earlier.real_gain > 10 * tolerances.real_gain or (
        tolerances.is_noisy and not earlier.is_noisy
    )
    found = yield from inspect(tolerances, claim.guess)
    if _is_rounded(found, tolerances):
        tolerances = evolve(tolerances, noise=found.quantum / 12**0.5)  # That of a uniform error.
        found = yield from inspect(tolerances, claim.guess)
    state.iterate = found.better or state.iterate
    return Review(
        stop=found.objection or (COARSE if _is_coarse(tolerances) else claim.stop),
        tolerances=tolerances,
        steps=[line.forth.step for line in found.lines],
        has_gained=found.better is not None,
        is_refuted=found.better is not None or was_too_loose,
        needs_units=units.are_unsuited(found, tolerances, claim.is_kinked),
    )


def _is_rounded(found: Inspection, tolerances: Tolerances) -> bool:
    """Whether x is on a stair that is too low to be a feature of the function."""
    return found.better is None and 0 < found.quantum < 1e-2 * tolerances.shown


def _is_coarse(tolerances: Tolerances) -> bool:
    """A bound is met exactly, but a row keeps a rounding margin, which may cost the sixth digit."""
    state, z = tolerances.state, tolerances.state.iterate.z
    slack = state.region.offsets - state.region.normals @ z
    is_on_a_row = len(state.frame.coupled) > 0 or bool((slack < state.shortest_step(z)).any())
    return is_on_a_row and tolerances.grain > 3e-6 * tolerances.shown
