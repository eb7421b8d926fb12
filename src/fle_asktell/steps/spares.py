"""Points for idle workers beside a model step: other radii, and samples where little is known."""

from collections.abc import Iterator

import numpy as np

from fle_asktell.arrays import Vector, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.stencil import widest_step
from fle_asktell.models.surrogate import Surrogate, minimize_surrogate
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Proposal
from fle_asktell.steps.state import State

_OTHER_RADII = (3.0, 0.3, 9.0, 0.1)
_SAMPLE = 0.5


def model_spares(
    state: State, ellipsoid: Ellipsoid, model: Surrogate, u: Vector, trial: Vector
) -> Iterator[Proposal]:
    """Steps for other radii take up to half of the workers, and samples around `trial` the rest."""
    center, steps = state.iterate.z, [u]
    for factor in _OTHER_RADII[: state.workers // 2]:
        if factor > 1 and norm(u) < 0.9:  # The radius did not hold the step back.
            continue
        factor *= min(1.0, max(norm(u), 0.01))
        region = ellipsoid.resized(factor * ellipsoid.radius).feasible_steps(state.region, center)
        step = factor * minimize_surrogate(model.zoomed(factor), region)
        if min(norm(step - other) for other in steps) > 0.1 * norm(step):
            steps.append(step)
            yield Proposal((center + ellipsoid.axes @ step)[None], Purpose.MODEL)
    yield from sample_spares(state, ellipsoid, model, _SAMPLE * min(1.0, max(norm(u), 0.3)), trial)


def sample_spares(
    state: State, ellipsoid: Ellipsoid, model: Surrogate, length: float, z: Vector
) -> Iterator[Proposal]:
    """Samples around `z`: along the least known slopes first, then in random directions."""
    steps = ellipsoid.feasible_steps(state.region, z)
    doubtful = np.linalg.eigh(model.doubt)[1].T[::-1]
    for index in range(2 * state.workers):
        direction = state.rng.standard_normal(len(z))
        direction = doubtful[index] * np.sign(direction[0]) if index < len(z) else direction
        u = widest_step(steps, direction / norm(direction), length)
        yield Proposal((z + ellipsoid.axes @ u)[None], Purpose.GEOMETRY)
