"""The limits on a simulator's outputs, validated once, and what it means to meet them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy.optimize import Bounds

from fle_asktell.arrays import EPS, Mask, Matrix, Vector
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_floats, as_list, as_positive, show
from fle_asktell.problem.labels import by_label, pair_labels
from fle_asktell.problem.names import names_of, pairs_in_order
from fle_asktell.problem.region import check_sides
from fle_asktell.wording.messages import Message, Term

MAX_OUTPUTS = 10_000
_ROUNDING = 1e-12  # Of the terms that an output is computed from.
_MOST_ROUNDING = 1e-9


@frozen(eq=False)
class Ranges:
    """The limits and the tolerance of each output. Methods take one point's outputs, or many."""

    lower: Vector
    upper: Vector
    tolerance: Vector
    rounding: Matrix | None = None  # On a grid: what is no excess, below and above each output.

    @cached_property
    def is_limited(self) -> Mask:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    def only(self, chosen: Mask) -> "Ranges":
        rounding = None if self.rounding is None else self.rounding[:, chosen]
        return Ranges(self.lower[chosen], self.upper[chosen], self.tolerance[chosen], rounding)

    def excess(self, outputs: Matrix) -> Matrix:
        """How far each output is beyond its limits."""
        beyond = np.maximum(np.maximum(self.lower - outputs, outputs - self.upper), 0.0)
        if self.rounding is not None:
            beyond[beyond <= np.where(outputs < self.lower, *self.rounding)] = 0.0
        return np.where(self.is_limited, beyond, 0.0)

    def unmet(self, outputs: Matrix, has_room: bool = True) -> Matrix:
        """The excess where it counts. An inequality gets no tolerance, if it `has_room`."""
        excess = self.excess(outputs)
        allowed = np.where((self.lower < self.upper) & has_room, 0.0, self.tolerance)
        return np.where(excess <= allowed, 0.0, excess)

    def on_grid(self, assignments: Matrix, outputs: Matrix, values: Vector) -> "Ranges":
        """With the rounding forgiven that no step can avoid, so that 3 * 0.1 is at most 0.3.

        The `assignments` are the discrete variables of the evaluations. A limit stays exact if the
        continuous variables have met it at the assignment of the best point that needs forgiving.
        """
        rounding = _rounding_errors(np.array([self.lower, self.upper]), outputs)
        excess, lenient = self.excess(outputs), evolve(self, rounding=rounding)
        best_first = np.lexsort([values, lenient.unmet(outputs).max(axis=1)])
        is_near = (excess > lenient.excess(outputs))[best_first]
        for index in np.flatnonzero(is_near.any(axis=0)):
            best = assignments[best_first[is_near[:, index].argmax()]]
            if (assignments[excess[:, index] == 0] == best).all(axis=1).any():
                rounding[:, index] = 0.0
        return evolve(self, rounding=rounding)

    def narrowed(self, margins: Vector) -> "Ranges":
        """With each limit moved inward, but by at most a quarter of the range."""
        margins = np.minimum(margins, (self.upper - self.lower) / 4)
        return evolve(self, lower=self.lower + margins, upper=self.upper - margins)


@frozen(eq=False)
class Block:
    """The limits of some outputs. If they have no dimension, they are for any number of them."""

    lower: Vector
    upper: Vector
    names: tuple[str, ...] = ()  # As given. From then on, the terms of the run have them.

    @property
    def size(self) -> int | None:
        return self.lower.size if self.lower.ndim else None


@frozen(eq=False)
class Limits:
    """`limits=` makes one block, and so does each of SciPy's nonlinear constraints."""

    blocks: tuple[Block, ...]
    tolerance: Vector | None = None  # NaN for an output that keeps the default.

    @cached_property
    def has_any(self) -> bool:
        return any(np.isfinite([block.lower, block.upper]).any() for block in self.blocks)

    def split(self, count: int) -> tuple[int, ...]:
        """The sizes of the blocks for so many outputs in all, or the least if they do not fit."""
        sizes = [block.size or 1 for block in self.blocks]
        open_blocks = [index for index, block in enumerate(self.blocks) if block.size is None]
        if len(open_blocks) == 1:
            sizes[open_blocks[0]] += max(count - sum(sizes), 0)
        return tuple(sizes)

    def exact(self, sizes: Sequence[int]) -> Ranges:
        """The limits of each output, for blocks of these sizes, with no tolerance."""
        pairs = list(zip(self.blocks, sizes, strict=True))
        lower = np.concatenate([np.broadcast_to(block.lower, size) for block, size in pairs])
        upper = np.concatenate([np.broadcast_to(block.upper, size) for block, size in pairs])
        return Ranges(lower, upper, np.zeros(len(lower)))

    def ranges(self, sizes: Sequence[int], points: Matrix, outputs: Matrix) -> Ranges:
        """The same with a tolerance, which by default follows the `outputs` told at `points`."""
        exact = self.exact(sizes)
        given = np.broadcast_to(
            np.nan if self.tolerance is None else self.tolerance, len(exact.lower)
        )
        if (is_default := np.isnan(given)).any():
            default = _default_tolerance(exact.lower, exact.upper, points, outputs)
            given = np.where(is_default, default, given)
        return evolve(exact, tolerance=given)


def _rounding_errors(limits: Matrix, outputs: Matrix) -> Matrix:
    """Of outputs at these limits. One that is 0 there is a difference of terms of its usual size.

    Beside a large limit only the last bits count, since 1 in 1e13 may well be meant.
    """
    limits = np.abs(np.nan_to_num(limits, posinf=0, neginf=0))
    sizes = np.where(limits > 0, limits, _usual_sizes(outputs))
    return np.maximum(np.minimum(_ROUNDING * sizes, _MOST_ROUNDING), 4 * EPS * limits)


def _usual_sizes(outputs: Matrix) -> Vector:
    """For each output, the median of the distinct magnitudes that it has had; or else 0."""
    sizes = np.sort(np.vstack([np.abs(outputs), np.full(outputs.shape[1], np.nan)]), axis=0)
    sizes[1:][sizes[1:] == sizes[:-1]] = np.nan
    middle = np.isfinite(sizes).sum(axis=0) // 2
    usual: Vector = np.nan_to_num(np.sort(sizes, axis=0)[middle, np.arange(len(middle))])
    return usual


def _default_tolerance(lower: Vector, upper: Vector, points: Matrix, outputs: Matrix) -> Vector:
    """A millionth; less for outputs in small units, and more where that would be rounding.

    Small units show in about the first stencil and as many steps. Large values there may only be
    those of a far start, so rounding is judged where the output is nearest to its limit.
    """
    limits = np.abs(np.nan_to_num([lower, upper], posinf=0, neginf=0)).max(axis=0)
    first = outputs[~np.isnan(outputs).all(axis=1)][: 2 * points.shape[1] + 2]
    largest = np.maximum(np.abs(np.nan_to_num(first)).max(axis=0, initial=0.0), limits)
    tolerance: Vector = np.maximum(np.minimum(1e-6, 1e-8 * largest), _ROUNDING * limits)
    for index in np.flatnonzero(_ROUNDING * largest > tolerance):
        told = np.isfinite(output := outputs[:, index])
        if not told.any():
            continue
        gaps = np.minimum(np.abs(output - lower[index]), np.abs(output - upper[index]))
        terms = _size_of_terms(points[told], output[told], int(gaps[told].argmin()))
        tolerance[index] = max(tolerance[index], _ROUNDING * min(terms, largest[index]))
    return tolerance


def _size_of_terms(points: Matrix, output: Vector, near: int) -> float:
    """How much an output changes for each relative change in x, by the points close to one."""
    with np.errstate(all="ignore"):
        shares = np.nan_to_num(np.abs((points - points[near]) / points[near])).max(axis=1)
        sizes = np.abs(output - output[near]) / shares
    return float(sizes[(shares > 0) & (shares < 0.1)].max(initial=0.0))


def output_term(index: int) -> Term:
    return Term("output", (index,), f"outputs[{index}]")


def output_names(limits: Any) -> tuple[str, ...]:
    if isinstance(limits, Limits):
        return limits.blocks[0].names
    return names_of("outputs", limits) or pair_labels(limits)


def read_limits(given: Any, tolerance: Any) -> Limits | None:
    if given is None:
        if tolerance is not None:
            raise InputError("limit_tolerance is for limits, but there are none")
        return None
    limits = given if isinstance(given, Limits) else Limits((read_block(given),))
    return (
        limits
        if tolerance is None
        else evolve(limits, tolerance=_read_tolerance(tolerance, limits))
    )


def read_block(given: Any) -> Block:
    if isinstance(given, Bounds):
        return block_of(given.lb, given.ub, "limits")
    if isinstance(given, str):
        raise InputError(f'limits are pairs, as in {{"stress": (None, 250)}}, not {show(given)}')
    names = output_names(given)
    pairs = as_list(given, "limits", MAX_OUTPUTS) if isinstance(given, zip) else given
    pairs = by_label(given, names, "output") if pair_labels(given) else pairs
    pairs = pairs_in_order(pairs, names, "output", "limits")
    lower, upper = (as_floats(pairs, "limits", none=side) for side in (-np.inf, np.inf))
    if lower.shape[-1:] != (2,) or lower.ndim > 2 or not lower.size:
        raise InputError(
            "limits must be a (lower, upper) pair for each output, one pair for all, or "
            f"scipy.optimize.Bounds(lower, upper), but its shape is {lower.shape}"
        )
    return _checked(Block(np.array(lower[..., 0]), np.array(upper[..., 1]), names), "limits")


def block_of(lower: Any, upper: Any, name: str) -> Block:
    """As in SciPy, one number is for all."""
    low = as_floats(lower, f"{name} (lower)", none=-np.inf).ravel()
    high = as_floats(upper, f"{name} (upper)", none=np.inf).ravel()
    if not (low.size and high.size) or (low.size != high.size and min(low.size, high.size) > 1):
        raise InputError(f"{name} has {low.size} lower limits and {high.size} upper ones")
    low, high = (side.squeeze().copy() for side in np.broadcast_arrays(low, high))
    return _checked(Block(low, high), name)


def _checked(block: Block, name: str) -> Block:
    lower, upper = block.lower.ravel(), block.upper.ravel()
    if len(lower) > MAX_OUTPUTS:
        raise InputError(f"{name} has {len(lower):,} outputs; the most is {MAX_OUTPUTS:,}")
    if np.isnan(lower).any() or np.isnan(upper).any():
        raise InputError(f"{name} has a NaN. Write None for no limit")
    check_sides(lower, upper, lambda index: Message.joined(", ", [name, output_term(index)]))
    return block


def _read_tolerance(given: Any, limits: Limits) -> Vector:
    tolerance = as_positive(given, "limit_tolerance")
    if tolerance.size != 1 and (count := sum(limits.split(tolerance.size))) != tolerance.size:
        raise InputError(f"limit_tolerance must be one number or {count}, not {tolerance.size}")
    return tolerance.ravel()
