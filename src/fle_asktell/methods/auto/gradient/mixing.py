"""Tell a gradient whose differences have crossed a kink, as even jittered ones now and then do.

It mixes the two sides into a slope that the function has nowhere. Its plane can block the way along
the kink, and so certify a minimum that is none.
"""

from fle_asktell.arrays import Matrix, norm
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Slope

_UNLIKE = 1e-3  # A share of a gradient. From close by, those of one smooth piece differ by less.


def straddles(slope: Slope, other: Slope) -> bool:
    """Whether an unlike plane from close by meets this one within the reach of its differences."""
    jump = norm(other.gradient - slope.gradient)
    is_unlike = jump > _UNLIKE * norm(slope.gradient)
    return is_unlike and abs(_error(other, slope.point)) < slope.spacing * jump


def misses(slope: Slope, point: Point, hessian: Matrix, noise: float) -> bool:
    """Whether its plane errs at a point close by, by more than curvature and noise explain."""
    way = point.z - slope.point.z
    allowed = 0.1 * norm(slope.gradient) * norm(way) + way @ hessian @ way + 10 * noise
    return bool(abs(_error(slope, point)) > allowed)


def _error(slope: Slope, point: Point) -> float:
    return point.value - slope.point.value - float(slope.gradient @ (point.z - slope.point.z))
