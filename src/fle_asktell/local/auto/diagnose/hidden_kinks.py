"""Test a claim that rests on one stencil of the parts and outputs, by the inspection's probes.

Differences across a kink of theirs mix its sides, and the mix can balance where neither side does.
"""

from enum import Enum, auto
from functools import cached_property

import numpy as np
from attrs import frozen

from fle_asktell.arrays import EPS, Matrix, Vector, largest, row_norms
from fle_asktell.local.auto.diagnose.roughness import without_known_kinks
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.differences import probe, vector_changes
from fle_asktell.local.kinks import Probes, is_curved, is_kinked
from fle_asktell.local.rays import SECOND_TRIES
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step

_SHARP = 1e3  # A curvature, in the values' size over a unit squared.
_STRAIGHT = 0.05  # Of a slope. Under a heavy penalty, no probe is long enough to show a real gain.
_ROUGH = 0.25  # Of a function's steepness.
_OF_THE_OBJECTIVE = 1e-3  # A limit that is level at x has only curvature in its differences.
_SURE = 0.02  # Of its steepness, where near probes have shown that it is smooth.
_NEARER = 0.1
_BY_CURVATURE = 0.3  # Of a jump in slope: how far a stencil may miss the central difference.


class Flaw(Enum):
    KINK = auto()
    TOO_LONG = auto()  # The function is smooth, but bends within the differences.


@frozen(eq=False)
class _Chord:
    """Probes about the centre; for `jump` and `miss`, one on either side.

    Each figure is given for the objective and for each penalty, since the curvature or the rounding
    of one can mask the kink of another.
    """

    steps: Matrix
    slopes: Matrix  # Towards each probe.
    claimed: Matrix  # The same, by the stencil.
    steepness: Vector  # Of the parts before they cancel, as they do at a minimum.

    @property
    def length(self) -> float:
        return float(row_norms(self.steps).mean())

    @property
    def jump(self) -> Vector:
        """How much the slope changes across the centre."""
        return np.asarray(np.abs(self.slopes.sum(axis=0)))

    @property
    def bend(self) -> Vector:
        return self.jump * self.length

    @property
    def miss(self) -> Vector:
        """How far the stencil's slope is from the central difference."""
        return np.asarray(np.abs([0.5, -0.5] @ (self.slopes - self.claimed)))


@frozen(eq=False)
class StencilCheck:
    """The `jacobian` that a claim rests on, beside the chords of the inspection that `found` it."""

    found: Inspection
    fit: KernelFit
    jacobian: Matrix

    @cached_property
    def _chords(self) -> list[_Chord]:
        valleys = (line for line in self.found.lines if line.is_valley)
        return [self._chord([ray.point for ray in line.rays]) for line in valleys]

    @cached_property
    def _steepness(self) -> Vector:
        return np.asarray(np.max([chord.steepness for chord in self._chords], axis=0))

    @property
    def has_bent_limit(self) -> bool:
        """Whether the probes are so long that a limit which holds x curves within them."""
        return any((chord.jump > _STRAIGHT * self._steepness)[1:].any() for chord in self._chords)

    def flaw(self) -> Step[Flaw | None]:
        flaw = yield from self._flaw_on_chords()
        return flaw or (Flaw.KINK if (yield from self._sags_in_the_corner()) else None)

    def _sags_in_the_corner(self) -> Step[bool]:
        """A kink can run into a corner between edges that all rise. It costs an evaluation."""
        center, gradient = self.found.center, self.fit.model.smooth_side @ self.jacobian
        edges = [line.forth for line in self.found.lines if line.back is None and line.has_slope]
        if len(edges) < 2:
            return False
        probes = Probes(self.fit.state.region, center, lambda step: float(gradient @ step))
        steps, rise = np.array([ray.step for ray in edges]), np.mean([ray.change for ray in edges])
        errors = yield from without_known_kinks(probes.errors(steps), center, self.fit)
        least = -largest(errors) - _STRAIGHT * float(rise)
        return (yield from without_known_kinks(probes.sags(steps, least), center, self.fit))

    def _flaw_on_chords(self) -> Step[Flaw | None]:
        """Its slopes must be those of the chords, and the sharpest bend must be a parabola.

        The second costs two evaluations, so it takes a cause: a very sharp bend, or rough values.
        """
        chords, tolerances = self._chords, self.found.tolerances
        if not chords:
            return None
        if any(self._is_missed(each, each.jump) for each in chords):
            return Flaw.KINK
        far = max(chords, key=lambda chord: chord.jump.sum())
        is_sharp = far.jump.sum() > _SHARP * tolerances.size * far.length
        has_cause = is_sharp or tolerances.state.report.was_rough
        return (yield from self._flaw_up_close(far)) if has_cause else None

    def _flaw_up_close(self, far: _Chord) -> Step[Flaw | None]:
        """Probe the `far` chord again at a tenth of the distance."""
        center, tolerances = self.found.center, self.found.tolerances
        least = np.minimum(tolerances.real_gain, _STRAIGHT * self._steepness * far.length)
        is_bent = far.bend > np.maximum(least, 100 * EPS * abs(center.value))
        if not is_bent.any():
            return None
        region, steps = tolerances.state.region, _NEARER * far.steps
        near = self._chord((yield from probe(region, center, steps, Purpose.POLL, SECOND_TRIES)))
        is_sharp = is_kinked(near.bend, far.bend, _NEARER)[is_bent].any()
        if is_sharp or self._is_missed(near, far.jump):
            return Flaw.KINK
        is_bent &= is_curved(near.bend, far.bend, _NEARER)  # Else it was a jump of a solver.
        is_off = near.miss > np.maximum(near.jump, _SURE * self._steepness)
        return Flaw.TOO_LONG if is_off[is_bent].any() else None

    def _is_missed(self, chord: _Chord, jump: Vector) -> bool:
        """Whether the stencil errs by more than curvature or a solver's last digits explain."""
        steepness = self._steepness
        least = np.maximum(_ROUGH * steepness, _OF_THE_OBJECTIVE * steepness[0])
        return bool((chord.miss > np.maximum(_BY_CURVATURE * jump, least)).any())

    def _chord(self, ends: list[Point]) -> _Chord:
        center, model = self.found.center, self.fit.model
        mix, width = model.smooth_side, model.part_count
        steps = np.array([each.z for each in ends]) - center.z
        changes = mix * vector_changes(center, ends)
        tables = np.array([changes, mix * (steps @ self.jacobian.T), np.abs(changes)])
        tables = np.dstack([tables[..., :width].sum(axis=2), tables[..., width:]])
        slopes, claimed, sizes = tables / row_norms(steps)[:, None]
        return _Chord(steps, slopes, claimed, sizes.max(axis=0))
