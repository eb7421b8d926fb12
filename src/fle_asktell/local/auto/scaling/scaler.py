"""The owner of scaling. The phases tell it what they see, and it decides on a new scale."""

from collections.abc import Sequence

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import Vector, largest
from fle_asktell.local.auto.scaling import units
from fle_asktell.local.auto.scaling.basin import shorter_scale
from fle_asktell.local.auto.scaling.survey import survey
from fle_asktell.local.confirm.verdict import Evidence
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.steps.method import Brief, Cause, Rescale
from fle_asktell.steps.protocol import Point, Step

_MISSES = 3  # One or two missed steps are usual, while the model learns the curvature.
_MAX_ATTEMPTS = 4
_CLOSER = 1e-4  # On the size of the values.


class WrongScale(Exception):
    """Ends an attempt from within any phase."""

    def __init__(self, rescale: Rescale) -> None:
        self.rescale = rescale


@define(eq=False)
class Scaler:
    """A check that finds the units wrong measures better ones, and raises `WrongScale`."""

    tolerances: Tolerances
    brief: Brief
    start: Point = field(init=False)  # Of this attempt.
    misses: int = 0  # Of the first model steps.

    def _may_rescale(self, hides_gains: bool = False) -> bool:
        """A second scale takes a gain since the first, unless the fault is one that hides those."""
        state, causes = self.tolerances.state, self.brief.causes
        is_measured = bool({Cause.MEASURE, Cause.FAR_START} & set(causes[-1:]))
        if not is_measured or (hides_gains and len(causes) < _MAX_ATTEMPTS):
            return True
        start = state.archive.rated(self.start)
        return state.iterate.improves(start, 10 * self.tolerances.real_gain)

    @property
    def is_outgrown(self) -> bool:
        """Whether the run has come so many units that the scale of its start cannot apply."""
        return units.is_far(self.tolerances.state) and self._may_rescale()

    def check_start(self) -> Step[None]:
        self.start = self.tolerances.state.iterate
        self.tolerances.response, rescale = yield from survey(self.tolerances.state, self.brief)
        if rescale:
            raise WrongScale(rescale)

    def check_model_step(self, has_missed: bool) -> Step[None]:
        """Look at the start once if the first steps miss: they may have leapt out of its basin.

        After the stencil and about twice as many steps, that basin no longer matters. If the
        descent from it is then ten units long, the start was only steep, as beside a pole.
        """
        state, brief = self.tolerances.state, self.brief
        if brief.causes[-1:] == (Cause.RETURN,):
            return (yield from self.rescale_if(largest(state.iterate.z) > 10))
        self.misses += has_missed
        is_early = len(state.archive) <= 3 * (state.region.dimension + 3) * state.workers
        is_first = brief.is_opening and not (brief.is_warm or state.has_parts)
        is_due = has_missed and self.misses == _MISSES and is_early and is_first
        if is_due and (rescale := (yield from shorter_scale(state, self.start))):
            raise WrongScale(rescale)

    def check_gradient_step(self) -> Step[None]:
        """Rescale if differences would be too long: far from the start, or on a vast slope."""
        state = self.tolerances.state
        slope = largest(state.report.slope.gradient) if state.report.slope else 0.0
        return self.rescale_if(units.is_far(state) or units.is_too_steep(slope, self.tolerances))

    def check_inspection(self, evidence: Evidence, is_stalled: bool) -> Step[None]:
        """Rescale after a stall, or if the probes' lengths show the need.

        Units that fit the walls of a kink would hide its floor, so there they may not all shrink.
        """
        if (found := evidence.inspection) is None:
            return
        are_short = units.are_too_short(found)
        if (are_short or is_stalled or units.are_unsuited(found)) and self._may_rescale(are_short):
            rescale = yield from self._measure([line.forth.step for line in found.lines])
            shrinking = min(rescale.factors.max(), 1.0) if evidence.is_kinked else 1.0
            raise WrongScale(evolve(rescale, factors=rescale.factors / shrinking))

    def check_size(self, may_hide_a_floor: bool) -> Step[None]:
        """After a far start, go on as if the run had begun where the value is ten times as high."""
        if self.tolerances.is_size_inflated(may_hide_a_floor):
            yield from self._resize(0.0)
        elif self._wants_closer_look(may_hide_a_floor):
            yield from self._resize(_CLOSER * self.tolerances.size)

    def check_blur(self) -> Step[None]:
        """Look closer at a value near 0, if the inspection's probes are too long to be straight.

        Such a value gives no size, so theirs is that of the start.
        """
        if self._is_tiny(self.tolerances.size):
            yield from self._resize(_CLOSER * self.tolerances.size)

    def _wants_closer_look(self, is_kinked: bool) -> bool:
        """Whether, after a far start, the value is tiny but not plainly 0. That gets one look.

        The walls of a kink inflate the size, and the units of the start blur them together.
        """
        tolerances, state = self.tolerances, self.tolerances.state
        least = tolerances.negligible_gain * (0.01 if is_kinked else np.inf if state.tol else 1.0)
        size = max(tolerances.size, state.archive.progress / 10 * is_kinked)
        return least < abs(state.iterate.value) and self._is_tiny(size)

    def _is_tiny(self, size: float) -> bool:
        """Whether the value gets its one closer look, for being far below this `size`.

        So does one that is near the rounding, which the units of a far start inflate.
        """
        tolerances, state = self.tolerances, self.tolerances.state
        is_first = Cause.FAR_START not in self.brief.causes
        by_rounding = min(100 * tolerances.rounding, _CLOSER * state.archive.progress)
        return is_first and abs(state.iterate.value) < max(_CLOSER / 10 * size, by_rounding)

    def _resize(self, least: float) -> Step[None]:
        """Begin again with values of ten times the iterate's, or at `least` of this size."""
        tolerances, archive = self.tolerances, self.tolerances.state.archive
        tolerances.least_size = max(10 * abs(tolerances.state.iterate.value), least)
        tolerances.noise.level = 0.0
        rescale, rises = (yield from self._measure()), archive.values - archive.best.value
        first = int(np.where(rises <= tolerances.least_size, rises, -1).argmax())
        raise WrongScale(evolve(rescale, cause=Cause.FAR_START, first=archive.point(first)))

    def rescale_if(self, is_wrong: bool, hides_gains: bool = False) -> Step[None]:
        if is_wrong and self._may_rescale(hides_gains):
            raise WrongScale((yield from self._measure()))

    def _measure(self, steps: Sequence[Vector] = ()) -> Step[Rescale]:
        """A scale at the iterate, by walks that begin with these `steps`."""
        tolerances, state = self.tolerances, self.tolerances.state
        factors = yield from units.measure_factors(tolerances, steps)
        start = state.iterate if tolerances.noise.matters else state.archive.best
        return Rescale(Cause.MEASURE, start, factors, units.for_values(tolerances.size))
