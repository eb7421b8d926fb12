"""The Low-Eval phase: the paper's polls from wide to narrow, after a look at the far boundary."""

from collections.abc import Iterator

import numpy as np

from fle_asktell.arrays import Mask, Vector, largest, unit_rows
from fle_asktell.methods.paper.poll import Poll, try_steps
from fle_asktell.steps.protocol import Step
from fle_asktell.steps.state import State
from fle_asktell.steps.tolerances import Tolerances

_ACTIVE = 1e-6  # A stencil this short follows the edges of the faces that the iterate lies on.


def low_eval(tolerances: Tolerances, thorough: bool) -> Step[bool]:
    """True if a poll gains enough for Full-Eval to go on."""
    state, required = tolerances.state, max(tolerances.modest_gain, tolerances.real_gain)
    if (yield from poll_boundary(state, required)):
        return True
    for size in _poll_sizes(state, thorough):
        state.report.iterations += 1
        if (yield from Poll(state, size)(tolerances.size, required)):
            return True
    return False


def poll_boundary(state: State, required: float) -> Step[bool]:
    """Follow each edge and line from the iterate to the far side of the region, if that is near.

    A concave objective has a local minimum in many corners, and these are the neighbouring ones.
    """
    directions = unit_rows(state.stencil(state.iterate.z, _ACTIVE))
    directions = np.vstack([directions, -directions])
    reaches = state.region.reach(state.iterate.z, directions)
    chosen = _is_another_corner(reaches)
    return (yield from try_steps(state, reaches[chosen, None] * directions[chosen], required))


def _is_another_corner(reaches: Vector) -> Mask:
    """A nearer one the model has seen. A farther one is a loose bound, not meant to be reached."""
    return (reaches > 0.05) & (reaches < 30)


def _poll_sizes(state: State, thorough: bool) -> Iterator[float]:
    """Down to the tolerance after a failed Full-Eval.

    After a confirmed minimum, two sizes do: for another basin, and for a saddle. The
    widest grows with the way come, since the next basin may be as far again.
    """
    options = state.options
    size = options.first_step * max(1.0, largest(state.iterate.z) / 10)
    if not thorough:
        yield from (size, size / 10)
    while thorough and size > options.step_tolerance:
        yield size
        size *= options.contraction
