"""What is left to gain if the residuals are linear."""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.region import Region
from fle_asktell.steps.protocol import Point


def gauss_newton(region: Region, center: Point, jacobian: Matrix) -> tuple[Vector, float]:
    """The best step in the whole region, and its gain. Scaled by the slopes, it is a projection."""
    residuals = center.row(len(jacobian))[: len(jacobian)]
    basis, response = np.linalg.qr(jacobian / (norm(residuals) or 1.0))
    scaled = Ellipsoid(1.0, np.linalg.inv(response), response)
    wanted = -residuals @ basis / (norm(residuals) or 1.0)
    step = project(scaled.feasible_steps(region, center.z), wanted)
    return scaled.axes @ step, center.value * (norm(wanted) ** 2 - norm(wanted - step) ** 2)
