"""The end of an attempt: the slopes that its result may report, and then the verdict."""

import numpy as np
from attrs import evolve

from fle_asktell.arrays import norm
from fle_asktell.local.auto.fits.linearisation import linearise
from fle_asktell.local.auto.fits.rough import has_misfit
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.confirm.verdict import Evidence, verdict
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.result import Stop
from fle_asktell.steps.protocol import Step
from fle_asktell.steps.state import Report, Slope

_VAST = 100  # A unit, over the size of its variable. A difference then spans some per cent of that.
_WRONG = 0.5  # The share of a gradient that a probe has shown not to be there.


def conclude(tolerances: Tolerances, evidence: Evidence) -> Step[Stop]:
    """A sum of squares above 0 is judged by its Jacobian too."""
    report, found = tolerances.state.report, evidence.inspection
    if found and not (tolerances.state.has_parts or evidence.is_kinked):
        _review_slopes(report, found)
    elif found and found.has_parts:
        _review_jacobian(report, found)
    if found and has_misfit(tolerances):
        report.if_redundant = verdict(evidence)
        report.linearised = yield from linearise(found)
    return verdict(evolve(evidence, linearised=report.linearised))


def _review_slopes(report: Report, found: Inspection) -> None:
    """The last gradient may have been taken beyond x, so the inspection's is the one to report.

    Under noise it is the model's. Beside a jump there is none; nor beside failures, unless forward
    differences have measured it, since the inspection has a slope of 0 wherever its probes fail.
    """
    is_noisy = found.tolerances.noise.is_diagnosed
    has_gaps = found.meets_failures and report.stencil is not None and not report.stencil.spacing
    if _is_mostly_noise(report, found) if is_noisy else found.meets_a_jump or has_gaps:
        report.jacobian = report.slope = report.stencil = None
    elif not is_noisy and all(line.has_slope for line in found.lines):
        report.note(found.slope)


def _review_jacobian(report: Report, found: Inspection) -> None:
    """In the units of a far start, differences may span much of x and miss by their curvature."""
    frame, stencil = found.tolerances.state.frame, report.stencil
    if stencil is None or report.is_kinked or found.tolerances.noise.matters:
        return
    sizes = np.maximum(np.abs(frame.to_x(found.center.z)), 1.0)
    if (frame.scale > _VAST * sizes).any() and all(line.has_slope for line in found.lines):
        report.note(Slope(found.center, stencil.gradient, found.jacobian()))


def _is_mostly_noise(report: Report, found: Inspection) -> bool:
    """In a small radius the model's slope is, and then predicts more than the wide probes found."""
    if report.jacobian is None:
        return False
    (gradient,), gain = report.jacobian(found.center.z), found.tolerances.real_gain
    rays = [ray for ray in found.rays if ray.change]
    excesses = ((gradient @ ray.step - abs(ray.change) - gain) / norm(ray.step) for ray in rays)
    return bool(max(excesses, default=0.0) > _WRONG * norm(gradient))
