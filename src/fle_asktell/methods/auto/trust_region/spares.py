"""Points for idle workers beside a model step: other radii, and samples where little is known."""

from collections.abc import Iterator

import numpy as np

from fle_asktell.arrays import Vector, norm
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.region import Region
from fle_asktell.methods.auto.trust_region.samples import Sampler
from fle_asktell.models.composite import Model
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Proposal
from fle_asktell.steps.state import State

_OTHER_RADII = (3.0, 0.3, 9.0, 0.1)  # Where one or two more iterations could take the radius.


def model_spares(
    state: State, ellipsoid: Ellipsoid, model: Model, u: Vector, trial: Vector
) -> Iterator[Proposal]:
    """Steps for other radii take up to half of the workers, and samples around `trial` the rest."""
    center, steps = state.iterate.z, [u]
    for step in other_steps(center, state.region, ellipsoid, model, u, state.workers // 2):
        if _differs(step, steps):
            steps.append(step)
            yield Proposal((center + ellipsoid.axes @ step)[None], Purpose.MODEL)
    yield from sample_spares(state, ellipsoid, model, sample_length(norm(u)), trial)


def other_steps(
    z: Vector, region: Region, ellipsoid: Ellipsoid, model: Model, u: Vector, count: int
) -> Iterator[Vector]:
    """The model's steps from `z` for up to `count` other radii than that of its step `u`."""
    for factor in _other_radii(norm(u), count):
        steps = ellipsoid.resized(factor * ellipsoid.radius).feasible_steps(region, z)
        yield factor * model.zoomed(factor).minimize(steps)


def sample_spares(
    state: State, ellipsoid: Ellipsoid, model: Model, length: float, z: Vector
) -> Iterator[Proposal]:
    """Samples around `z`: along the least known slopes first, then in random directions.

    There are two for each worker, since some may coincide in a corner of the region.
    """
    sampler = Sampler.around(z, ellipsoid, state.region)
    doubtful = np.linalg.eigh(model.covariance)[1].T[::-1]
    for index in range(2 * state.workers):
        direction = state.rng.standard_normal(len(z))
        direction = doubtful[index] * np.sign(direction[0]) if index < len(z) else direction
        u = sampler.step(direction / norm(direction), length)
        yield Proposal(sampler.point(u)[None], Purpose.GEOMETRY)


def _other_radii(length: float, count: int) -> list[float]:
    """Multiples of the step's `length`, unless that is tiny.

    A step that ends well inside the ellipsoid would be the same for a wider one.
    """
    was_held_back, unit = not length < 0.9, min(1.0, max(length, 0.01))
    return [factor * unit for factor in _OTHER_RADII[:count] if factor < 1 or was_held_back]


def _differs(step: Vector, others: list[Vector]) -> bool:
    """Within a tenth of its length of another, a step would tell nothing new."""
    return min(norm(step - other) for other in others) > 0.1 * norm(step)


def sample_length(length: float) -> float:
    """Half the step's length, as the next step may be shorter; but not tiny beside the radius."""
    return 0.5 * min(1.0, max(length, 0.3))
