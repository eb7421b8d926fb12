"""Decide whether a run that has stopped moving has earned the word "converged".

A step size shrinks on a plateau, under noise, beside failures, and when the objective is too
small for the forcing function. The tests here do not depend on the objective's units.
"""

import numpy as np

from fle_asktell.arrays import EPS, row_norms
from fle_asktell.result import Stop
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.stops import CONVERGED, CONVERGED_IN_NOISE, FAILING, FLAT


def verdict(archive: Archive) -> Stop:
    if _is_failing(archive):
        return FAILING
    return CONVERGED if is_resolved(archive) else FLAT


def noisy_verdict(archive: Archive, noise: float) -> Stop:
    """Under noise a minimum is only earned if the function has shown itself above the noise."""
    if _is_failing(archive):
        return FAILING
    noise_alone = 10 * noise  # Five deviations each way are more than any run's luck.
    has_signal = np.nanmax(archive.values) - archive.best.value > noise_alone
    return CONVERGED_IN_NOISE if has_signal else FLAT


def _is_failing(archive: Archive) -> bool:
    """A simulator that fails one time in ten at random seldom reaches this share."""
    recent, too_many = 30, 0.3
    return bool(np.isnan(archive.values[-recent:]).mean() >= too_many)


def is_resolved(archive: Archive) -> bool:
    """Whether the values approach the best one closely as the points approach the best point."""
    best = archive.best
    differs = archive.values > best.value
    if not differs.any():
        return False
    rises = archive.values[differs] - best.value
    distances = row_norms(archive.points[differs] - best.z)
    near = rises[np.argsort(distances)[:3]].min()
    far = np.median(rises[distances >= 1e-2 * distances.max()])
    return bool(near <= 1e-6 * max(archive.progress, far) + 8 * EPS * abs(best.value))
