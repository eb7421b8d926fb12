"""Test a claim that rests on one stencil of the parts and outputs, by the inspection's probes.

Differences across a kink of theirs mix its sides, and the mix can balance where neither side does.
"""

from typing import Self

import numpy as np
from attrs import frozen

from fle_asktell.arrays import EPS, Matrix, Vector, row_norms
from fle_asktell.methods.auto.trust_region.fit import KernelFit
from fle_asktell.result import Purpose
from fle_asktell.steps.differences import probe
from fle_asktell.steps.inspection import Inspection
from fle_asktell.steps.protocol import Point, Step

_SHARP = 1e3  # A curvature, in the values' size over a unit squared.
_STRAIGHT = 0.05  # Of a slope. Under a heavy penalty, no probe is long enough to show a real gain.
_NEARER = 0.1
_PARABOLA = 0.3  # Of the turn over the whole distance. A parabola leaves a third of this.


@frozen(eq=False)
class _Chord:
    """Two probes, on either side of the centre.

    Each figure is given for the objective and for each penalty, since the curvature or the rounding
    of one can mask the kink of another.
    """

    steps: Matrix
    slopes: Matrix  # Towards each probe.
    claimed: Matrix  # The same, by the stencil.

    @classmethod
    def of(cls, fit: KernelFit, jacobian: Matrix, center: Point, ends: list[Point]) -> Self:
        mix, width = fit.model.smooth_side, fit.model.part_count
        steps = np.array([each.z for each in ends]) - center.z
        rows = np.array([each.row(width) if each.reading else np.nan * mix for each in ends])
        tables = mix * np.array([rows - center.row(width), steps @ jacobian.T])
        tables = np.dstack([tables[..., :width].sum(axis=2), tables[..., width:]])
        return cls(steps, *tables / row_norms(steps)[:, None])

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


def has_hidden_kink(found: Inspection, fit: KernelFit, jacobian: Matrix) -> Step[bool]:
    """Whether the differences behind this `jacobian` have crossed a kink, or as sharp a bend.

    Its slopes must be those of the probes. And over a tenth of the distance a parabola's slope
    turns a tenth as much, but a kink's as much. That costs two evaluations, so it is tested on the
    line that bends most sharply, and only if that or the search has given cause.
    """
    center, tolerances, state = found.center, found.tolerances, found.tolerances.state
    valleys = ([ray.point for ray in line.rays] for line in found.lines if line.is_valley)
    if not (chords := [_Chord.of(fit, jacobian, center, ends) for ends in valleys]):
        return False
    far = max(chords, key=lambda chord: chord.turn.sum())
    if not (far.turn.sum() > _SHARP * tolerances.size * far.length or state.report.was_rough):
        return False
    straight = _STRAIGHT * np.abs([chord.slopes for chord in chords]).max(axis=(0, 1))
    if any((each.miss > _PARABOLA * each.turn + straight.sum()).any() for each in chords):
        return True
    least = np.minimum(tolerances.real_gain / far.length, straight)
    if not (
        is_bent := far.turn > np.maximum(least, 100 * EPS * abs(center.value) / far.length)
    ).any():
        return False
    ends = yield from probe(state.region, center, _NEARER * far.steps, Purpose.POLL, (0.9, 0.75))
    near = _Chord.of(fit, jacobian, center, ends)
    return not (np.maximum(near.turn, near.miss) <= _PARABOLA * far.turn)[is_bent].all()
