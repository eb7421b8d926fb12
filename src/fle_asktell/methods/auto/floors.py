"""Find the floor of a valley that follows no axis, and so escapes the inspection's directions."""

import numpy as np

from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.projection import project
from fle_asktell.steps.yardstick import Yardstick

_FLAT = 1e-2  # Of the largest curvature. A fit or an update may overstate a smaller one by decades.


def floors(yardstick: Yardstick, hessian: Matrix, gradient: Vector) -> list[Vector]:
    """A step downhill within the flat directions of the `hessian`, if it has any.

    It is just long enough for its slope to promise a clear gain.
    """
    state, scales = yardstick.state, np.sqrt(np.abs(hessian.diagonal()))
    scales[scales == 0] = np.inf
    curvatures, directions = np.linalg.eigh(hessian / scales / scales[:, None])
    flat = directions[:, curvatures < _FLAT * curvatures[-1]] / scales[:, None]
    step = -flat @ (gradient @ flat)
    if not (fall := -gradient @ step) > 0:
        return []
    step = project(state.region.steps_from(state.iterate.z), 3 * yardstick.real_gain / fall * step)
    return [step] if -gradient @ step > yardstick.real_gain else []
