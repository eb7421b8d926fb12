"""Parse a constraint such as `0.1 <= 2*a - b <= 0.8`. Nothing in it is run as code.

An expression is an array: a coefficient for each variable, and then the constant.
"""

import math
import re
from collections import deque
from collections.abc import Mapping

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Vector
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import check_choice, show
from fle_asktell.problem.notation import UNSIGNED, composed, parse_number

MAX_DEPTH = 32

_TOKEN = re.compile(rf"{UNSIGNED}|\w+|[<>=]=|\*\*|\S")
_TYPESET = str.maketrans(
    {"≤": "<=", "≥": ">=", "\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": "*", "·": "*"}
)
_COMPARISONS = {"<=", ">=", "==", "="}
_ADVICE = {
    "<": "a limit can be reached, so write <= for <",
    ">": "a limit can be reached, so write >= for >",
    "^": "a power is not linear",
    "**": "a power is not linear",
    ",": "write decimals with a point, and each constraint in its own quotes",
}


@frozen(eq=False)
class Row:
    """`lower <= coefficients @ x <= upper`, and the comparison that it came from."""

    coefficients: Vector
    lower: float
    upper: float
    text: str


def parse_constraint(text: str, columns: Mapping[str, int]) -> list[Row]:
    """A row for each comparison. `columns` gives the position of each variable."""
    with np.errstate(all="ignore"):  # An overflow shows in the finished row.
        return _Parser(composed(text).translate(_TYPESET), columns).rows()


def count_comparisons(text: str) -> int:
    """The number of its rows, without the memory that they take."""
    return len(re.findall("==?|[≤≥]", text))


class _Parser:
    def __init__(self, text: str, columns: Mapping[str, int]) -> None:
        self._text, self._tokens = text, deque(_TOKEN.finditer(text))
        self._columns = columns
        self._read = 0  # Characters of the text.

    def rows(self) -> list[Row]:
        rows, left, start = [], self._sum(0), 0
        while self._peek() in _COMPARISONS:
            comparison, middle = self._take(), self._read
            right = self._sum(0)
            rows.append(_row(left - right, comparison, self._text[start : self._read].strip()))
            left, start = right, middle
        if self._tokens or not rows:
            raise self._unexpected("an operator such as * or <=")
        return rows

    def _sum(self, depth: int) -> Vector:
        total = self._product(depth)
        while self._peek() in {"+", "-"}:
            total = total + self._product(depth)  # The sign belongs to the next factor.
        return total

    def _product(self, depth: int) -> Vector:
        left = self._factor(depth)
        while self._peek() in {"*", "/"}:
            combine = _times if self._take() == "*" else _over
            left = combine(left, self._factor(depth))
        return left

    def _factor(self, depth: int) -> Vector:
        sign = 1.0
        while self._peek() in {"+", "-"}:
            sign *= -1 if self._take() == "-" else 1
        return sign * (self._bracket(depth + 1) if self._peek() == "(" else self._atom())

    def _bracket(self, depth: int) -> Vector:
        if depth > MAX_DEPTH:
            raise InputError(f"brackets are nested deeper than the limit of {MAX_DEPTH}")
        self._take()
        inner = self._sum(depth)
        if self._peek() != ")":
            raise self._unexpected("a closing bracket")
        self._take()
        return inner

    def _atom(self) -> Vector:
        atom = np.zeros(len(self._columns) + 1)
        if self._peek().isidentifier():
            name = self._take()
            if name not in self._columns and self._peek() == "(":
                raise InputError(f"the function {show(name)} is not linear")
            if name not in self._columns:
                self._refuse_other_names()
            check_choice(name, self._columns, "variable")
            atom[self._columns[name]] = 1
        elif parse_number(self._peek()) is not None:
            atom[-1] = parse_number(self._take())
        else:
            raise self._unexpected("a number or a variable")
        return atom

    def _refuse_other_names(self) -> None:
        for name in self._columns:
            if not name.isidentifier() and name in self._text:
                raise InputError(
                    f"{show(name)} cannot be written in a constraint. Rename it with letters, "
                    "digits and _, or use a LinearConstraint"
                )

    def _peek(self) -> str:
        return self._tokens[0][0] if self._tokens else ""

    def _take(self) -> str:
        token = self._tokens.popleft()
        self._read = token.end()
        return token[0]

    def _unexpected(self, wanted: str) -> InputError:
        found = show(self._peek()) if self._tokens else "the end"
        return InputError(_ADVICE.get(self._peek(), f"expected {wanted}, but found {found}"))


def _times(left: Vector, right: Vector) -> Vector:
    if left[:-1].any() and right[:-1].any():
        raise InputError("a product of variables is not linear")
    return left * float(right[-1]) if left[:-1].any() else right * float(left[-1])


def _over(left: Vector, right: Vector) -> Vector:
    if right[:-1].any():
        raise InputError("a division by a variable is not linear")
    if right[-1] == 0:
        raise InputError("it divides by zero")
    return left / float(right[-1])


def _row(difference: Vector, comparison: str, text: str) -> Row:
    if not np.isfinite(difference).all():
        raise InputError("a number is too large")
    if not difference[:-1].any():
        raise InputError(f"{show(text)} depends on no variable")
    limit = -float(difference[-1])
    lower = -math.inf if comparison == "<=" else limit
    upper = math.inf if comparison == ">=" else limit
    return Row(difference[:-1], lower, upper, text)
