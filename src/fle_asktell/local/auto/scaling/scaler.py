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


@define(eq=False)
class Scaler:
    """Each check returns whether it has set a `new_scale`, which ends the attempt."""

    tolerances: Tolerances
    brief: Brief
    start: Point = field(init=False)  # Of this attempt.
    misses: int = 0  # Of the first model steps.
    new_scale: Rescale | None = None

    @property
    def may_rescale(self) -> bool:
        """Whether a new scale could differ: it is not measured twice at one place."""
        state, gain = self.tolerances.state, 10 * self.tolerances.real_gain
        is_measured = bool({Cause.MEASURE, Cause.FAR_START} & set(self.brief.causes[-1:]))
        return not is_measured or state.iterate.improves(state.archive.rated(self.start), gain)

    @property
    def is_outgrown(self) -> bool:
        """Whether the run has come so many units that the scale of its start cannot apply."""
        return units.is_far(self.tolerances.state) and self.may_rescale

    def check_start(self) -> Step[bool]:
        self.start = self.tolerances.state.iterate
        self.tolerances.response, self.new_scale = yield from survey(
            self.tolerances.state, self.brief
        )
        return self.new_scale is not None

    def check_model_step(self, has_missed: bool) -> Step[bool]:
        """Look at the start once if the first steps miss: they may have leapt out of its basin.

        After the stencil and about twice as many steps, that basin no longer matters. If the way
        down from it is then ten units long, the start was only steep, as beside a pole.
        """
        state, brief = self.tolerances.state, self.brief
        if brief.causes[-1:] == (Cause.RETURN,):
            return (yield from self.rescale_if(largest(state.iterate.z) > 10))
        self.misses += has_missed
        is_early = len(state.archive) <= 3 * (state.region.dimension + 3) * state.workers
        is_first = brief.is_opening and not (brief.is_warm or state.has_parts)
        if has_missed and self.misses == _MISSES and is_early and is_first:
            self.new_scale = yield from shorter_scale(state, self.start)
        return self.new_scale is not None

    def check_gradient_step(self) -> Step[bool]:
        """Rescale if differences would be too long: far from the start, or on a vast slope."""
        state = self.tolerances.state
        slope = largest(state.report.slope.gradient) if state.report.slope else 0.0
        return self.rescale_if(units.is_far(state) or units.is_too_steep(slope, self.tolerances))

    def check_inspection(self, evidence: Evidence, is_stalled: bool) -> Step[bool]:
        """Rescale after a stall, or if the probes' lengths show the need.

        Units that fit the walls of a kink would hide its floor, so there they may not all shrink.
        """
        if (found := evidence.inspection) is None:
            return False
        steps = [line.forth.step for line in found.lines]
        if not (yield from self.rescale_if(units.are_too_short(found), steps, hides_gains=True)):
            yield from self.rescale_if(is_stalled or units.are_unsuited(found), steps)
        if self.new_scale and evidence.is_kinked:
            factors = self.new_scale.factors
            self.new_scale = evolve(self.new_scale, factors=factors / min(factors.max(), 1.0))
        return self.new_scale is not None

    def check_size(self, may_hide_a_floor: bool) -> Step[bool]:
        """After a far start, go on as if the run had begun where the value is ten times as high."""
        if self.tolerances.is_size_inflated(may_hide_a_floor):
            yield from self._resize(0.0)
        elif self._wants_closer_look(may_hide_a_floor):
            yield from self._resize(_CLOSER * self.tolerances.size)
        return self.new_scale is not None

    def check_blur(self) -> Step[bool]:
        """Look closer at a value near 0, if the inspection's probes are too long to be straight.

        Such a value gives no size, so theirs is that of the start.
        """
        if self._is_tiny(self.tolerances.size):
            yield from self._resize(_CLOSER * self.tolerances.size)
        return self.new_scale is not None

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
        rescale, rises = (yield from self._measure(())), archive.values - archive.best.value
        first = int(np.where(rises <= tolerances.least_size, rises, -1).argmax())
        self.new_scale = evolve(rescale, cause=Cause.FAR_START, first=archive.point(first))

    def rescale_if(
        self, is_wrong: bool, steps: Sequence[Vector] = (), hides_gains: bool = False
    ) -> Step[bool]:
        """Measure a scale at the iterate, by walks that begin with these `steps`.

        A second scale takes a gain since the first, unless the fault is one that `hides_gains`.
        """
        is_excused = hides_gains and len(self.brief.causes) < _MAX_ATTEMPTS
        if is_wrong and (self.may_rescale or is_excused):
            self.new_scale = yield from self._measure(steps)
        return self.new_scale is not None

    def _measure(self, steps: Sequence[Vector]) -> Step[Rescale]:
        tolerances, state = self.tolerances, self.tolerances.state
        factors = yield from units.measure_factors(tolerances, steps)
        start = state.iterate if tolerances.noise.matters else state.archive.best
        return Rescale(Cause.MEASURE, start, factors, units.for_values(tolerances.size))
