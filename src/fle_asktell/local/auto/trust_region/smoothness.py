"""Look for a kink between and within the probes that have confirmed a model to `tol`.

At one distance its walls can pass for a steep parabola. In a corner they can rise along every
edge, while the floor falls between them.
"""

from functools import cached_property

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Matrix, Vector, largest, norm, row_norms
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.kinks import Probes, is_curved, is_kinked
from fle_asktell.steps.protocol import Step

_SHARP = 20.0  # A curvature, in the progress over the distance from the start, squared.
_NEARER = 0.05  # A share of a probe.
_WALL = 0.5  # Of a probe's mean slope. The walls of a kink have all of it, or more.
_ADDITIVE = 0.1  # Of the rise.


@frozen(eq=False)
class ProbeSet:
    """The `steps` over which the `fit` rises by this much."""

    fit: KernelFit
    steps: Matrix
    rise: float

    def is_smooth(self, progress: float) -> Step[bool]:
        """Whether no kink shows. A round bowl takes no evaluation, and any other three at most."""
        if not len(self.steps) or self._is_wavy:  # With no room for a probe, nothing is confirmed.
            return False
        if not (yield from self._is_round(progress)):
            return False
        straight = self.steps[self._bends < self.rise / 2]
        return not (yield from self._probes.sags(straight, -_ADDITIVE * self.rise))

    @property
    def _probes(self) -> Probes:
        return Probes(self.fit.state.region, self.fit.center, lambda step: -self.fit.gain(step))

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
        """Whether the sharpest bend is a parabola up close, or no sharper than the `progress`."""
        center, state = self.fit.center, self.fit.state
        sharpest = (curvatures := np.nan_to_num(self._bends / row_norms(self.steps) ** 2)).argmax()
        distance = max(norm(center.z - state.archive.first.z), 1.0)
        if curvatures[sharpest] * distance**2 <= _SHARP * progress:
            return True
        steps, far = np.outer([_NEARER, -_NEARER], self.steps[sharpest]), self._bends[sharpest]
        errors = yield from self._probes.errors(steps[state.region.reach(center.z, steps) >= 1])
        near = _NEARER**2 * far + errors.sum() / 2
        if is_kinked(near, far, _NEARER) or not largest(errors) < _WALL * _NEARER * self.rise:
            return False
        return len(errors) < 2 or bool(is_curved(near, far, _NEARER))
