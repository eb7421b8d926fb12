"""Test a claim that rests on one stencil of the parts and outputs, by the inspection's probes.

Differences across a kink of theirs mix its sides, and the mix can balance where neither side does.
"""

from enum import Enum, auto
from functools import cached_property

import numpy as np
from attrs import frozen

from fle_asktell.arrays import EPS, Matrix, Vector, row_norms
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.differences import probe
from fle_asktell.local.rays import SECOND_TRIES
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step

_SHARP = 1e3  # A curvature, in the values' size over a unit squared.
_STRAIGHT = 0.05  # Of a slope. Under a heavy penalty, no probe is long enough to show a real gain.
_ROUGH = 0.25  # Of a function's steepness.
_OF_THE_OBJECTIVE = 1e-3  # A limit that is level at x has only curvature in its differences.
_SURE = 0.02  # Of its steepness, where near probes have shown that it is smooth.
_NEARER = 0.1
_PARABOLA = 0.3  # Of the turn over the whole distance. A parabola leaves a third of this.


class Flaw(Enum):
    KINK = auto()
    TOO_LONG = auto()  # The function is smooth, but bends within the differences.


@frozen(eq=False)
class _Chord:
    """Probes about the centre; for `turn` and `miss`, one on either side.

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
    def turn(self) -> Vector:
        """How much the slope changes across the centre."""
        return np.asarray(np.abs(self.slopes.sum(axis=0)))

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
        return any((chord.turn > _STRAIGHT * self._steepness)[1:].any() for chord in self._chords)

    def flaw(self) -> Step[Flaw | None]:
        flaw = yield from self._flaw_on_chords()
        return flaw or (Flaw.KINK if (yield from self._sags_in_the_corner()) else None)

    def _sags_in_the_corner(self) -> Step[bool]:
        """A kink can run into a corner between edges that all rise. It costs an evaluation."""
        center, region = self.found.center, self.found.tolerances.state.region
        edges = [line.forth for line in self.found.lines if line.back is None and line.has_slope]
        if len(edges) < 2:
            return False
        step = np.mean([ray.step for ray in edges], axis=0, keepdims=True)
        (between,) = yield from probe(region, center, step, Purpose.POLL, SECOND_TRIES)
        chord = self._chord([between, *(ray.point for ray in edges)])
        errors = (chord.slopes - chord.claimed) * row_norms(chord.steps)[:, None]
        allowed = np.abs(errors[1:]).max(axis=0) + _STRAIGHT * np.mean([r.change for r in edges])
        return bool((np.abs(errors[0]) > allowed).any())

    def _flaw_on_chords(self) -> Step[Flaw | None]:
        """Its slopes must be those of the chords, and the sharpest bend must be a parabola.

        The second costs two evaluations, so it takes a cause: a very sharp bend, or rough values.
        """
        chords, tolerances = self._chords, self.found.tolerances
        if not chords:
            return None
        if any(self._is_missed(each, each.turn) for each in chords):
            return Flaw.KINK
        far = max(chords, key=lambda chord: chord.turn.sum())
        is_sharp = far.turn.sum() > _SHARP * tolerances.size * far.length
        has_cause = is_sharp or tolerances.state.report.was_rough
        return (yield from self._flaw_up_close(far)) if has_cause else None

    def _flaw_up_close(self, far: _Chord) -> Step[Flaw | None]:
        """Over a tenth of the distance a parabola turns a tenth as much, and a kink as much."""
        center, tolerances = self.found.center, self.found.tolerances
        least = np.minimum(tolerances.real_gain, _STRAIGHT * self._steepness * far.length)
        is_bent = far.turn * far.length > np.maximum(least, 100 * EPS * abs(center.value))
        if not is_bent.any():
            return None
        region, steps = tolerances.state.region, _NEARER * far.steps
        near = self._chord((yield from probe(region, center, steps, Purpose.POLL, SECOND_TRIES)))
        if not (near.turn <= _PARABOLA * far.turn)[is_bent].all() or self._is_missed(
            near, far.turn
        ):
            return Flaw.KINK
        is_bent &= near.turn > _PARABOLA * _NEARER * far.turn  # Else it was a jump of a solver.
        is_off = near.miss > np.maximum(near.turn, _SURE * self._steepness)
        return Flaw.TOO_LONG if is_off[is_bent].any() else None

    def _is_missed(self, chord: _Chord, turn: Vector) -> bool:
        """Whether the stencil errs by more than curvature or a solver's last digits explain."""
        steepness = self._steepness
        least = np.maximum(_ROUGH * steepness, _OF_THE_OBJECTIVE * steepness[0])
        return bool((chord.miss > np.maximum(_PARABOLA * turn, least)).any())

    def _chord(self, ends: list[Point]) -> _Chord:
        center, model = self.found.center, self.fit.model
        mix, width = model.smooth_side, model.part_count
        steps = np.array([each.z for each in ends]) - center.z
        rows = np.array([each.row(width) if each.reading else np.nan * mix for each in ends])
        changes = mix * (rows - center.row(width))
        tables = np.array([changes, mix * (steps @ self.jacobian.T), np.abs(changes)])
        tables = np.dstack([tables[..., :width].sum(axis=2), tables[..., width:]])
        slopes, claimed, sizes = tables / row_norms(steps)[:, None]
        return _Chord(steps, slopes, claimed, sizes.max(axis=0))
