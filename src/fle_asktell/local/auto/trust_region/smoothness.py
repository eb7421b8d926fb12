"""Look for a kink between and within the probes that have confirmed a model to `tol`.

At one distance its walls can pass for a steep parabola. In a corner they can rise along every
edge, while the floor falls between them.
"""

from functools import cached_property

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector, largest, norm, row_norms
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.differences import probe
from fle_asktell.local.rays import SECOND_TRIES
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Step

_SHARP = 20.0  # A curvature, in the progress over the way from the start, squared.
_NEARER = 0.05  # A share of a probe.
_WALL = 0.5  # Of a probe's mean slope. The walls of a kink have all of it, or more.
_STRAIGHT = 0.8  # The share of a parabola's turn that is missing.
_ADDITIVE = 0.1  # Of the rise.


@frozen(eq=False)
class ProbeSet:
    """The `steps` over which the `fit` rises by this much."""

    fit: KernelFit
    steps: Matrix
    rise: float

    def is_smooth(self, progress: float) -> Step[bool]:
        """It takes no evaluation for a round bowl, and three at most."""
        if not len(self.steps) or self._is_wavy:  # With no room for a probe, nothing is confirmed.
            return False
        return (yield from self._is_round(progress)) and (yield from self._is_additive())

    @property
    def _is_wavy(self) -> bool:
        """Whether the model falls short of the rise, on a step that no face or unit has cut."""
        fit, steps = self.fit, self.steps
        is_whole = (fit.state.region.reach(fit.center.z, steps) > 1.01) & (row_norms(steps) < 0.99)
        return any(-fit.gain(step) < self.rise / 4 for step in steps[is_whole])

    @cached_property
    def _bends(self) -> Vector:
        """The part of each rise that curvature makes."""
        gain = self.fit.gain
        return np.array([gain(_NEARER * step) / _NEARER - gain(step) for step in self.steps])

    def _is_round(self, progress: float) -> Step[bool]:
        """Whether the sharpest bend is level up close, or no sharper than the `progress` shows.

        Up close, a kink's floor turns far more than the model, and its wall does not turn at all.
        """
        sharpest = (curvatures := np.nan_to_num(self._bends / row_norms(self.steps) ** 2)).argmax()
        way = max(norm(self.fit.center.z - self.fit.state.archive.first.z), 1.0)
        if curvatures[sharpest] * way**2 <= _SHARP * progress:
            return True
        errors = yield from self._errors(np.outer([_NEARER, -_NEARER], self.steps[sharpest]))
        slope, turn = largest(errors) / _NEARER, float(errors.sum()) / _NEARER
        least = -_STRAIGHT * 2 * _NEARER * self._bends[sharpest] if len(errors) == 2 else -np.inf
        return bool(slope < _WALL * self.rise and least < turn < _WALL * self._bends[sharpest])

    def _is_additive(self) -> Step[bool]:
        """Whether the value does not sag between the probes whose rise is straight."""
        if len(straight := self.steps[self._bends < self.rise / 2]) < 2:
            return True
        errors = yield from self._errors(straight.mean(axis=0, keepdims=True))
        return bool((errors > -_ADDITIVE * self.rise).all())

    def _errors(self, steps: Matrix) -> Step[Vector]:
        """How far the value is above the model, after each of the `steps` that has room."""
        region, center = self.fit.state.region, self.fit.center
        if not len(steps := steps[region.reach(center.z, steps) >= 1]):
            return np.empty(0)
        points = yield from probe(region, center, steps, Purpose.DIFFERENCE, SECOND_TRIES)
        return np.array([p.value - center.value + self.fit.gain(p.z - center.z) for p in points])
