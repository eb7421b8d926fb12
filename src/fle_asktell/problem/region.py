"""The start and the feasible region as the caller states them, validated once."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence, Sized
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from fle_asktell.arrays import Mask, Matrix, Vector
from fle_asktell.errors import InfeasibleError, InputError, at
from fle_asktell.problem.comparisons import Comparison, count_comparisons, parse_constraint
from fle_asktell.problem.inputs import as_finite, as_floats, as_list, as_vector, show
from fle_asktell.problem.names import pairs_in_order
from fle_asktell.problem.notation import composed
from fle_asktell.wording.messages import Message, Term

Constraint: TypeAlias = tuple[Matrix, Vector, Vector]  # Its rows, and their two sides.

MAX_VARIABLES = 5_000
MAX_MATRIX_ENTRIES = 50_000_000

_CROSSED = "{place}: no number lies between the lower limit {low} and the upper limit {high}"


@frozen(eq=False)
class Problem:
    """The region `low <= levels(x) <= high`, and a start that may lie outside it.

    The levels of a point are its n variables followed by the k entries of `matrix @ x`, so one
    index names a bound or a constraint row alike. Equal limits make an equality.
    """

    x0: Vector  # NaN where the caller leaves it to `geometry.middle`.
    matrix: Matrix
    low: Vector
    high: Vector
    row_counts: tuple[int, ...]  # Rows in each of the caller's constraints, to name a row.

    @property
    def n(self) -> int:
        return len(self.x0)

    @property
    def lower(self) -> Vector:
        return self.low[: self.n]

    @property
    def upper(self) -> Vector:
        return self.high[: self.n]

    @property
    def pinned(self) -> Mask:
        """The levels that can take one value only: fixed variables and equality rows."""
        return np.equal(self.low, self.high)

    def levels(self, x: Vector) -> Vector:
        return np.concatenate([x, self.matrix @ x])

    def term_sizes(self, x: Vector) -> Vector:
        """The sum of the magnitudes of each level's terms, which sets its rounding error."""
        return np.concatenate([np.abs(x), np.abs(self.matrix) @ np.abs(x)])

    def term(self, level: int) -> Term:
        """A level, as a message mentions it."""
        if level < self.n:
            return Term("bounds", (level,), f"bounds[{level}]")
        row = level - self.n
        if len(self.row_counts) == 1:
            return Term("row", (row,), f"constraints row {row}")
        owner = int(np.searchsorted(np.cumsum(self.row_counts), row, side="right"))
        return Term("row", (row,), f"constraints[{owner}] row {row - sum(self.row_counts[:owner])}")


def read_problem(
    x0: Any, bounds: Any, constraints: Any, names: Sequence[str] = ()
) -> tuple[Problem, tuple[str, ...]]:
    """The problem, whose limits may yet be crossed; and the text of each row, if any has one."""
    bounds = pairs_in_order(bounds, names, "variable", "bounds")
    bounds = as_list(bounds, "bounds", MAX_VARIABLES) if isinstance(bounds, zip) else bounds
    listed = _list_constraints(gathered(constraints))
    start = _open_start(bounds, listed) if x0 is None else _read_start(x0)
    if len(names) not in (0, n := len(start)):
        raise InputError(f"x0 has {n} variables, but bounds names {len(names)}")
    _check_size(listed, n)
    read, texts = _read_constraints(listed, names or [f"x{index}" for index in range(n)])
    lower, upper = _read_bounds(bounds, n)
    if n == 2 and not (names or isinstance(bounds, Bounds)):
        _check_pairs(start, lower, upper)
    problem = Problem(
        x0=start,
        matrix=np.vstack([np.empty((0, n)), *(matrix for matrix, _, _ in read)]),
        low=np.concatenate([lower, *(low for _, low, _ in read)]),
        high=np.concatenate([upper, *(high for _, _, high in read)]),
        row_counts=tuple(len(matrix) for matrix, _, _ in read),
    )
    return problem, texts if any(texts) else ()


def _open_start(bounds: Any, constraints: Mapping[str, LinearConstraint | str]) -> Vector:
    """A NaN for each variable. One pair of bounds is for as many as the constraints have."""
    if bounds is None:
        raise InputError("x0 is missing. Give it, or give bounds to start in their middle")
    count = (
        np.size(bounds.lb) if isinstance(bounds, Bounds) else as_floats(bounds, "bounds").size // 2
    )
    widths = [each.A.shape[1] for each in constraints.values() if not isinstance(each, str)]
    _check_variables(count := count if count > 1 else max(widths, default=1))
    return np.full(count, np.nan)


def _read_start(x0: Any) -> Vector:
    if isinstance(x0, Mapping):
        _check_variables(len(x0))
        numbers = (
            np.nan if v is None else as_finite(v, f"the start of {k}") for k, v in x0.items()
        )
        return np.fromiter(numbers, np.float64)
    # Measure before converting, since a range or a broadcast view may stand for gigabytes.
    if hasattr(x0, "shape"):
        _check_variables(math.prod(x0.shape))
    elif isinstance(x0, range):  # Its `len` may overflow.
        _check_variables((x0.stop - x0.start) // x0.step)
    elif isinstance(x0, Sized):
        _check_variables(len(x0))
    start = np.atleast_1d(as_floats(x0, "x0"))
    if start.ndim != 1 or not start.size:
        raise InputError(f"x0 must be a flat list of numbers, but its shape is {start.shape}")
    if not np.isfinite(start).all():
        index = np.isfinite(start).argmin()
        raise InputError(f"x0 must be finite, but x0[{index}] is {start[index]}")
    return start


def _check_variables(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(f"x0 has {count:,} variables; the limit is {MAX_VARIABLES:,}")


def _read_bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if bounds is None:
        lower, upper = None, None
    elif isinstance(bounds, Bounds):
        lower, upper = bounds.lb, bounds.ub
    else:
        lower, upper = _split_pairs(bounds, n)
    return (
        as_vector(lower, "bounds (lower)", n, none=-np.inf),
        as_vector(upper, "bounds (upper)", n, none=np.inf),
    )


def _check_pairs(start: Vector, lower: Vector, upper: Vector) -> None:
    """With two variables, (lowers, uppers) has the shape of two pairs. The start may tell."""
    pairs = np.column_stack([lower, upper])
    fits_pairs = ((lower <= start) & (start <= upper)).all()
    if not fits_pairs and ((pairs[0] <= start) & (start <= pairs[1])).all():
        warnings.warn(
            f"bounds are read as a (lower, upper) pair for each variable: {pairs.tolist()}, and x0 "
            "lies outside them. If you meant (lowers, uppers), pass scipy.optimize.Bounds(lowers, "
            "uppers)",
            UserWarning,
            stacklevel=2,
        )


def _split_pairs(bounds: Any, n: int) -> tuple[Vector, Vector]:
    # Read twice, because None means another infinity on each side.
    lower, upper = (as_floats(bounds, "bounds", none=side) for side in (-np.inf, np.inf))
    if lower.shape not in {(2,), (1, 2), (n, 2)}:
        raise InputError(
            f"bounds must be {n} (lower, upper) pairs, one for each variable, or "
            f"scipy.optimize.Bounds(lower, upper), but its shape is {lower.shape}"
        )
    return lower[..., 0], upper[..., 1]


def gathered(constraints: Any) -> Any:
    """Any iterable of constraints as a list, which can be read again. A single one stays as is."""
    is_many = np.iterable(constraints) and not isinstance(constraints, Mapping | str)
    return as_list(constraints, "constraints") if is_many else constraints


def _list_constraints(constraints: Any) -> dict[str, LinearConstraint | str]:
    """The constraints under the names that messages use for them."""
    if constraints is None:
        return {}
    if isinstance(constraints, list):
        named = {f"constraints[{index}]": item for index, item in enumerate(constraints)}
    else:
        named = {"constraints": constraints}
    for name, item in named.items():
        if not isinstance(item, LinearConstraint | str):
            raise InputError(f"{name} {_advice_on(item)}")
    return named


def _advice_on(item: Any) -> str:
    linear = "scipy.optimize.LinearConstraint(A, lower, upper)"
    if isinstance(item, Bounds):
        return "is a Bounds object; pass it as bounds="
    if isinstance(item, NonlinearConstraint | Mapping):
        return (
            f"is a {type(item).__name__}, which only minimize and scipy_method can call. Write a "
            f"linear one as {linear}; tell a nonlinear one's values as outputs, and set limits"
        )
    return f'must be a {linear} or a text such as "a + b <= 1", not {show(item)}'


def _check_size(constraints: Mapping[str, LinearConstraint | str], n: int) -> None:
    rows = 0
    for name, each in constraints.items():
        if not isinstance(each, str) and each.A.shape[1:] != (n,):
            raise InputError(f"{name}.A has shape {each.A.shape}, but x0 has {n} variables")
        rows += count_comparisons(each) if isinstance(each, str) else each.A.shape[0]
    if rows * n > MAX_MATRIX_ENTRIES:
        raise InputError(
            f"constraints have {rows:,} rows of {n:,} variables; the limit is "
            f"{MAX_MATRIX_ENTRIES:,} matrix entries, zeros included"
        )


def _read_constraints(
    constraints: Mapping[str, LinearConstraint | str], names: Sequence[str]
) -> tuple[list[Constraint], tuple[str, ...]]:
    """Each constraint, and the text of each row. Texts alone make a single constraint."""
    columns, read, rows, texts = {composed(name): i for i, name in enumerate(names)}, [], [], []
    for number, (name, each) in enumerate(constraints.items(), start=1):
        if isinstance(each, str):
            with at(f"constraint {number}, {show(each)}"):
                rows += (own := parse_constraint(each, columns))
            read.append(_stacked(own))
            texts += [row.text for row in own]
        else:
            read.append(_read_linear(name, each, len(names)))
            texts += [""] * len(read[-1][0])
    return [_stacked(rows)] if rows and all(texts) else read, tuple(texts)


def _stacked(rows: list[Comparison]) -> Constraint:
    lower, upper = np.transpose([(row.lower, row.upper) for row in rows])
    return np.array([row.coefficients for row in rows]), lower, upper


def _read_linear(name: str, constraint: LinearConstraint, n: int) -> Constraint:
    given: Any = constraint.A
    matrix = as_floats(given.toarray() if sparse.issparse(given) else given, f"{name}.A")
    if not np.isfinite(matrix).all():
        row, column = divmod(int(np.isfinite(matrix).argmin()), n)
        raise InputError(f"{name}.A[{row}, {column}] is {matrix[row, column]}; it must be finite")
    low = as_vector(constraint.lb, f"{name}.lb", len(matrix), none=-np.inf)
    high = as_vector(constraint.ub, f"{name}.ub", len(matrix), none=np.inf)
    return matrix, low, high


def check_uncrossed(problem: Problem) -> None:
    check_sides(problem.low, problem.high, problem.term)


def check_sides(lower: Vector, upper: Vector, place_of: Callable[[int], Term | Message]) -> None:
    """Refuse the first pair of limits with no number between them."""
    if (crossed := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        index = int(crossed.argmax())
        raise InfeasibleError(
            Message.of(_CROSSED, place=place_of(index), low=lower[index], high=upper[index])
        )
