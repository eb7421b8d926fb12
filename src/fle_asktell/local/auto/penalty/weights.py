"""The price of breaking each limit: high enough to lead back in, and no higher.

A high price makes a narrow, curved valley of the limit's edge, along which steps must be short.
The raising follows the steering rules of Byrd, Nocedal and Waltz (2008).
"""

import numpy as np
from attrs import define, evolve

from fle_asktell.arrays import Vector, norm, row_norms
from fle_asktell.geometry.region import Region
from fle_asktell.models.composite import Composite
from fle_asktell.models.merit import Merit
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import State

_RAISES = 6
_RAISE = 4.0
_MARGIN = 2.0  # Over the multiplier, so that the minimum is at the kink and not beyond it.
_LONG_STEP = 10.0  # In units. An excess that stays the same over it has levelled off.


@define(eq=False)
class Steering:
    """Call it before each step, with the model about the iterate. It returns the new iterate."""

    z: Vector | None = None  # The last iterate.
    outputs: Vector | None = None  # At that iterate.

    def __call__(
        self, archive: Archive, center: Point, model: Composite, steps: Region, is_exact: bool
    ) -> Point:
        """Weights are lowered only while the iterates keep to the limits, or come nearer.

        With exact values the iterate is the best point; under noise it is the model's minimum.
        """
        outputs = model.functions.constants[model.part_count :]
        now = archive.merit.penalty(outputs)
        before = -np.inf if self.outputs is None else archive.merit.penalty(self.outputs)
        moved = 0.0 if self.z is None else norm(center.z - self.z)
        self.outputs, self.z = outputs, center.z
        if moved > _LONG_STEP and abs(now - before) < 0.01 * now and retreat(archive, center):
            return archive.best
        needed, lower = _steered(model, steps)
        lower = needed if now > before else lower
        if is_exact:
            _reweigh(archive, needed, lower)
        else:
            archive.reweigh(lower)
        return archive.best if is_exact else archive.rated(center)


def has_run_off(state: State) -> bool:
    """Whether it has come no nearer to the limits on nine tenths of its path.

    So it is where an output levels off. New units would then forget the points within the limits.
    """
    archive, z = state.archive, state.iterate.z
    return archive.merit.has_limits and norm(archive.least_violating().z - z) > 0.9 * norm(z)


def retreat(archive: Archive, point: Point) -> bool:
    """Bar a `point` if one is known that is clearly nearer to the limits, and say whether.

    All beyond the middle of the two is barred from then on, as by a filter's upper bound. Higher
    weights would not do: where an output levels off, none outdoes an objective that keeps falling.
    """
    here, there = point.reading, archive.least_violating()
    if here is None or there.reading is None or archive.merit.is_barred(there.reading.outputs):
        return False
    more = archive.merit.ranges.unmet(here.outputs, has_room=False)
    less = archive.merit.ranges.excess(there.reading.outputs)
    most = np.where(less < 0.9 * more, (less + more) / 2, np.inf)
    if not (most < archive.merit.most_excess).any():
        return False
    archive.bar(most)
    return True


def first_weights(merit: Merit, start: Point, probes: list[Point]) -> Vector:
    """They make each output's usual change over the first stencil worth the objective's."""
    readings = filter(None, (point.reading for point in (start, *probes)))
    table = np.array([np.append(reading.objective, reading.outputs) for reading in readings])
    usual = np.array([_usual(column) for column in table.T])
    sizes = np.maximum(usual[1:], merit.ranges.excess(table[0, 1:]) / 10)
    return (usual[0] or 1.0) / np.where(sizes > 0, sizes, 1.0)


def _usual(values: Vector) -> float:
    """The lower median, which one probe that has blown up does not move; but not mere rounding."""
    sizes = np.abs(values - values[0])
    sizes = np.sort(sizes[sizes > 1e-12 * abs(values[0])])
    return float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else 0.0


def _steered(model: Composite, steps: Region) -> tuple[Vector, Vector]:
    """The weights that the model's step needs; and lower ones that would do as well."""
    slope, rates = _rates(model)
    natural = _natural_weights(model, slope, rates)
    weights = np.where(model.merit.weights > 0, model.merit.weights, natural)
    now, least = model.merit.ranges.excess(model.outputs(np.zeros(steps.dimension))), None
    for _ in range(_RAISES):
        u, multipliers = _weighted(model, weights).solve(steps)
        left = model.merit.ranges.excess(model.outputs(u))
        is_broken = left > 1e-3 * (rates * norm(u) + now)
        if not is_broken.any():
            needed = _MARGIN * np.abs(multipliers[model.part_count :])
            floor = np.maximum(needed, natural / 2)
            return np.maximum(weights, needed), np.maximum(
                floor, np.minimum(weights / 2, 30 * floor)
            )
        if (is_too_low := is_broken & (weights < natural / 100)).any():
            weights = np.where(is_too_low, natural, weights)  # They were set where nothing pulled.
            continue
        if least is None:
            towards = _weighted(model, 1e3 * weights).minimize(steps)
            least = model.merit.ranges.excess(model.outputs(towards))
        if _is_enough(*np.array([now, left, least]) @ weights):
            break
        weights = np.where(is_broken, _RAISE * weights, weights)
    return weights, weights


def _reweigh(archive: Archive, needed: Vector, lower: Vector) -> None:
    """Lower weights must not make a worse violation the best point, or the steps would cycle."""
    archive.reweigh(needed)
    best = archive.best
    archive.reweigh(lower)
    if not np.array_equal(archive.best.z, best.z):
        archive.reweigh(np.maximum(needed, lower))


def _weighted(model: Composite, weights: Vector) -> Composite:
    return evolve(model, merit=evolve(model.merit, weights=weights))


def _is_enough(now: float, left: float, least: float) -> bool:
    """Where the limits can be met, the step must nearly do so; else make a share of the way."""
    share = 0.9 if least < 0.01 * now else 0.5
    return left <= least or now - left >= share * (now - least) > 0


def _rates(model: Composite) -> tuple[float, Vector]:
    """How much the objective and each output change within the radius, even at a slope of 0."""
    functions, count = model.functions, model.part_count
    points, objective = (
        functions.points[: len(functions.slopes) + 1],
        _weighted(model, 0 * model.merit.weights),
    )
    changes = np.column_stack(
        [list(map(objective.gain, points)), (functions(points) - functions.constants)[:, count:]]
    )
    secants = (np.abs(changes) / np.maximum(row_norms(points), 1.0)[:, None]).max(axis=0)
    slopes = np.vstack(
        [functions.slopes[:, :count] @ model.multipliers[:count], functions.slopes.T[count:]]
    )
    rates = np.maximum(row_norms(slopes), secants / 10)
    return float(rates[0]), rates[1:]


def _natural_weights(model: Composite, slope: float, rates: Vector) -> Vector:
    """The multipliers that the limits would have if each alone held the objective back."""
    if model.merit.weights.any() and not slope:
        return model.merit.weights
    sizes = np.where(rates > 0, rates, np.abs(model.functions.constants[model.part_count :]))
    return (slope or 1.0) / np.where(sizes > 0, sizes, 1.0)
