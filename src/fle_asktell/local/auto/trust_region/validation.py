"""End at a stated `tol`, once fresh values have shown that the model is right to that precision.

One probe along each principal direction costs m evaluations. Noise, a plateau or a slope that the
model has missed makes some probe differ from its prediction. A kink may not, so `smoothness` looks
for that.
"""

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import Matrix, Vector, norm, row_norms, unit_rows
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import edge_stencil
from fle_asktell.local.auto.fits.gauss_newton import gauss_newton
from fle_asktell.local.auto.trust_region.criticality import measure_jacobian, note_jacobian
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.auto.trust_region.fitters import Interpolation
from fle_asktell.local.auto.trust_region.loop import KernelRegion
from fle_asktell.local.auto.trust_region.smoothness import ProbeSet
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.models.composite import Composite
from fle_asktell.models.covariance import disagreement, rank_of
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate_all

# Gains and rises are in allowed gaps.
_IDLE = 0.1  # In a curved valley, a model sees only about this share of what is left.
_RISE = 2.0  # Of a probe. A slope that is worth one gap would change it by more than the agreement.
_AGREEMENT = 0.4  # Of the predicted rise.
_STRAIGHT = 0.08  # The same, where nearly all of it is slope.
_WIDER = 4.0  # In radii. A gain that is small only for a small radius says nothing.
_SAME_ERRORS = 0.1  # The share by which the standard errors of two Jacobians may differ.
_ON_A_FACE = 1e-6  # In units.


@define(eq=False)
class Validation:
    """Call it after each model step. It returns whether the iterate is within the tolerance."""

    tolerances: Tolerances
    caution: float = 1.0  # Probes that fail have cost evaluations, so the next come later.
    has_missed: bool = False

    def __call__(self, region: KernelRegion) -> Step[bool]:
        """A model that has faltered once may be in a valley or on a kink that it has not learnt."""
        report = region.state.report
        report.is_validated = not report.was_rough and (yield from self._is_within(region))
        if report.is_validated:
            report.real_gain = self.tolerances.allowed_gap(region.predicted) / 2
        return report.is_validated

    def _is_within(self, region: KernelRegion) -> Step[bool]:
        """A direction that fails is probed once more, backwards, against the renewed model."""
        if not (self.tolerances.state.tol and self._idle_fit(region, self.caution)):
            return False
        yield from self.tolerances.measure()
        if not (fit := self._idle_fit(region, self.caution)) or _is_overweighted(fit.model):
            return False
        self.caution *= self.caution / 2
        if fit.model.merit.combine == "squares" and fit.model.merit.is_smooth:
            return (yield from self._is_fitted(fit))
        left = list(_principal_directions(fit))
        for _ in range(2):
            tested, left = fit, (yield from self._unconfirmed(fit, left))
            self.has_missed |= bool(left)
            if not (fit := self._idle_fit(region)):
                return False
            if not left:  # Very near probes cost a new fit its digits.
                tested.report_slopes()
                return (yield from self._is_smooth(fit))
        return False

    def _is_smooth(self, fit: KernelFit) -> Step[bool]:
        """There is no second try, since the model would learn the very points that refuted it.

        After a miss no bend is left untested, since that of a far start can be as sharp as a kink.
        """
        rise = _RISE * self._gap(fit)
        steps = np.array([_probe(fit, each, rise) for each in _principal_directions(fit)])
        progress = 0.0 if self.has_missed else self.tolerances.shown
        is_smooth = yield from ProbeSet(fit, steps, rise).is_smooth(progress)
        self.caution *= is_smooth
        return is_smooth

    def _gap(self, fit: KernelFit) -> float:
        return self.tolerances.allowed_gap(fit.gain(fit.step(fit.state.region, _WIDER)))

    def _is_fitted(self, fit: KernelFit) -> Step[bool]:
        """For a sum of squares, as many differences show all its curvature, and the errors too.

        A Jacobian that lacks rank may be that of a term which has died out.
        """
        if (jacobian := (yield from measure_jacobian(fit, self.tolerances))) is None:
            return False
        exact = Interpolation(fit.state, fit)(fit.center, fit.ellipsoid, jacobian)
        if exact is None or rank_of(jacobian) < jacobian.shape[1]:
            return False
        note_jacobian(exact, jacobian, self.tolerances)
        gain = gauss_newton(fit.state.region, exact.center, jacobian)[1]
        is_near = gain < _IDLE * self.tolerances.allowed_gap(gain)
        return is_near and (yield from self._is_sure(fit, jacobian))

    def _is_sure(self, fit: KernelFit, jacobian: Matrix) -> Step[bool]:
        """Whether the model agrees with the `jacobian`, or else ten times longer differences do.

        No noise has been looked for yet, and it would make the standard errors far too small.
        """
        if disagreement(jacobian, fit.jacobian(fit.center.z)) < _SAME_ERRORS:
            return True
        longer = yield from measure_jacobian(fit, self.tolerances, stretch=10)
        return longer is not None and disagreement(jacobian, longer) < _SAME_ERRORS

    def _unconfirmed(self, fit: KernelFit, directions: list[Vector]) -> Step[list[Vector]]:
        """Those in which a probe does not rise as predicted. One that falls ends the probing."""
        state, center = self.tolerances.state, fit.center
        gap, left = self._gap(fit), []
        while directions and not state.archive.best.improves(center, 3 * _IDLE * gap):
            steps = np.array(
                [_probe(fit, each, _RISE * gap) for each in directions[: state.workers]]
            )
            probes = yield from evaluate_all(center.z + steps, Purpose.GEOMETRY)
            directions = directions[state.workers :]
            for step, point in zip(steps, probes, strict=True):
                if not (_confirms(fit, step, point, gap) and _has_own_slope(fit, step, point)):
                    left.append(-step / norm(step))
        return left + directions

    def _idle_fit(self, region: KernelRegion, caution: float = 1.0) -> KernelFit | None:
        """The model about the iterate, if it predicts too little to go on for."""
        if (fit := region.fit()) is None:
            return None
        gain = fit.gain(fit.step(region.state.region, _WIDER))
        return fit if 0 <= gain < caution * _IDLE * self.tolerances.allowed_gap(gain) else None


def _is_overweighted(model: Composite) -> bool:
    """Whether the merit is mostly penalty, or a weight is so high that its walls hide the floor."""
    multipliers = np.abs(model.multipliers[model.part_count :])
    if model.merit.penalty(model.functions.constants[model.part_count :]) > abs(model.centre) / 2:
        return True
    return bool((model.merit.weights > 100 * multipliers)[multipliers > 0].any())


def _confirms(fit: KernelFit, step: Vector, point: Point, gap: float) -> bool:
    """The error must be small beside the rise, which a plateau lacks, or else beside the gap.

    The second is only for a probe that a face has cut short. A straight rise must agree more
    closely, since its slope is reported as a multiplier.
    """
    rise, is_cut = -fit.gain(step), fit.state.region.reach(fit.center.z, step[None])[0] < 1.01
    share = _STRAIGHT if -fit.gain(step / 2) > 0.45 * rise else _AGREEMENT
    allowed = max(share * rise, _AGREEMENT * gap * bool(is_cut))
    return abs(point.value - fit.center.value - rise) < allowed


def _has_own_slope(fit: KernelFit, step: Vector, point: Point) -> bool:
    """Whether the objective's change is right as well, where most of the rise is penalty."""
    model, count, here, there = fit.model, fit.model.part_count, fit.center.reading, point.reading
    if not (model.merit.has_limits and here and there):
        return True
    ends = model.functions(np.outer([0, 1], fit.ellipsoid.inverse @ step))
    before, after = (model.merit(end) - model.merit.penalty(end[count:]) for end in ends)
    slopes = row_norms(fit.jacobian(fit.center.z)[:count])
    slope = float(np.abs(model.smooth_side[:count]) @ slopes)
    allowed = _AGREEMENT * max(abs(after - before), slope * norm(step) / 2)
    return bool(abs(there.objective - here.objective - (after - before)) <= allowed)


def _principal_directions(fit: KernelFit) -> Matrix:
    """Unit vectors: along the faces that the centre is on, softest first; and off each face."""
    region, z = _with_active_limits(fit), fit.center.z
    steps = edge_stencil(region, z, max(_ON_A_FACE, fit.state.shortest_step(z)))
    steps = steps[steps.any(axis=1)]
    is_along = region.reach(z, -steps) >= 1
    basis = np.linalg.qr(fit.ellipsoid.inverse @ steps[is_along].T)[0]
    curvatures, directions = fit.model.zoomed(1e-4).stiffness  # Up close, kinks are stiffest.
    shares = basis.T @ directions
    rotation = np.linalg.eigh((shares * np.abs(curvatures)) @ shares.T)[1]
    return unit_rows(np.vstack([(fit.ellipsoid.axes @ basis @ rotation).T, steps[~is_along]]))


def _with_active_limits(fit: KernelFit) -> Region:
    """The region, with a face through the centre for each limit that holds it, or that it is on."""
    region, z, model = fit.state.region, fit.center.z, fit.model
    slopes, values = fit.jacobian(z)[model.part_count :], model.outputs(0 * z)
    above, below = values - model.merit.ranges.upper, model.merit.ranges.lower - values
    is_on = np.maximum(above, below) > -_ON_A_FACE * row_norms(slopes)
    is_active = (is_on | (model.multipliers[model.part_count :] != 0)) & slopes.any(axis=1)
    normals = unit_rows(np.where(above > below, 1, -1)[:, None] * slopes)[is_active]
    offsets = np.append(region.offsets, normals @ z)
    return evolve(region, normals=np.vstack([region.normals, normals]), offsets=offsets)


def _probe(fit: KernelFit, direction: Vector, rise: float) -> Vector:
    """The step over which the model rises by this much.

    It goes backwards if there is more room there, or if forwards lies the wall of a kink, which
    would rise whatever the objective does.
    """
    signed = np.array([direction, -direction])
    lengths = np.array([fit.length_for(each, rise) for each in signed])
    shares = np.minimum(fit.state.region.reach(fit.center.z, signed) / lengths, 1.0)
    side = int(shares[1] > shares[0] or (shares[1] == shares[0] and lengths[1] > 3 * lengths[0]))
    step: Vector = shares[side] * lengths[side] * signed[side]
    return step
