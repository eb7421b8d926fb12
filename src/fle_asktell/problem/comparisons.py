"""Turn a constraint such as `0.1 <= 2*a - b <= 0.8` into rows of the constraint matrix.

A linear expression is an array: a coefficient for each variable, and then the constant. Journals
compare rows exactly, so the order of the arithmetic must stay that of the text.
"""

import ast
import math
import re
from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import accumulate, pairwise

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Vector
from fle_asktell.errors import InputError, at
from fle_asktell.problem.expressions import is_number, parse, tokens_of
from fle_asktell.problem.inputs import check_choice, show
from fle_asktell.problem.notation import composed

MAX_BRACKETS, MAX_DEPTH = 32, 500

_TYPESET = str.maketrans(
    {"≤": "<=", "≥": ">=", "\N{MINUS SIGN}": "-", "\N{MULTIPLICATION SIGN}": "*", "·": "*"}
)
_SYMBOLS = {"<=", ">=", "==", "=", "+", "-", "*", "/", "(", ")"}
_ADVICE = {
    "<": "a limit can be reached, so write <= for <",
    ">": "a limit can be reached, so write >= for >",
    "^": "a power is not linear",
    "**": "a power is not linear",
    ",": "write decimals with a point, and each constraint in its own quotes",
}


@frozen(eq=False)
class Comparison:
    """`lower <= coefficients @ x <= upper`, and the text that it came from."""

    coefficients: Vector
    lower: float
    upper: float
    text: str


def parse_constraint(text: str, columns: Mapping[str, int]) -> list[Comparison]:
    """One for each link of the chain. `columns` gives the position of each variable."""
    text = composed(text).translate(_TYPESET)
    _check_tokens(text, columns)
    parts = re.split("([<>=]?=)", text)  # The sides, with the relation between each two.
    with np.errstate(all="ignore"):  # An overflow shows in the finished row.
        sides = [_side(side, columns) for side in parts[::2]]
        if len(sides) == 1:
            raise InputError("expected a comparison such as <=, but found the end")
        return [
            _comparison(left - right, *parts[2 * index : 2 * index + 3])
            for index, (left, right) in enumerate(pairwise(sides))
        ]


def count_comparisons(text: str) -> int:
    """The number of its rows, without the memory that they take."""
    return len(re.findall("==?|[≤≥]", text))


def _check_tokens(text: str, columns: Mapping[str, int]) -> None:
    tokens = tokens_of(text)
    if max(accumulate((t == "(") - (t == ")") for t in tokens), default=0) > MAX_BRACKETS:
        raise InputError(f"brackets are nested deeper than the limit of {MAX_BRACKETS}")
    for token, following in pairwise([*tokens, ""]):
        if not (token.isidentifier() or is_number(token) or token in _SYMBOLS):
            raise InputError(_ADVICE.get(token, f"{show(token)} is no number, name or operator"))
        if token.isidentifier() and token not in columns:
            if following == "(":
                raise InputError(f"the function {show(token)} is not linear")
            for name in (name for name in columns if not name.isidentifier() and name in text):
                raise InputError(
                    f"{show(name)} cannot be written in a constraint. Rename it with letters, "
                    "digits and _, or use a LinearConstraint"
                )
            check_choice(token, columns, "variable")


def _side(text: str, columns: Mapping[str, int]) -> Vector:
    with at(f"the side {show(text.strip())}"):
        tree = parse(list(_with_flat_sums(text)), MAX_DEPTH)
    return _linear(tree, columns)


def _with_flat_sums(text: str) -> Iterator[str]:
    """The tokens, with `a + b - c` as the tuple `a, +b, -c`.

    Python would nest a sum once for each term, and give up after a few thousand.
    """
    for before, token in pairwise(["(", *tokens_of(text)]):
        if token in ("+", "-") and (before == ")" or before not in _SYMBOLS):
            yield ","
        yield token


def _linear(node: ast.expr, columns: Mapping[str, int]) -> Vector:
    match node:
        case ast.Tuple([_, *_] as terms):
            return reduce(np.add, (_linear(term, columns) for term in terms))
        case ast.UnaryOp(sign, operand):
            return _linear(operand, columns) * (-1.0 if isinstance(sign, ast.USub) else 1.0)
        case ast.BinOp(left, operator, right):
            combine = _times if isinstance(operator, ast.Mult) else _over
            return combine(_linear(left, columns), _linear(right, columns))
        case ast.Name(name):
            return _single_term(1.0, columns[name], len(columns))
        case ast.Constant(number):
            return _single_term(float(str(number)), -1, len(columns))  # A huge int would raise.
    raise InputError("an operator such as *, a number or a name is missing near a bracket")


def _single_term(number: float, place: int, n: int) -> Vector:
    term = np.zeros(n + 1)
    term[place] = number
    return term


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


def _comparison(difference: Vector, left: str, relation: str, right: str) -> Comparison:
    text = (left + relation + right).strip()
    if not np.isfinite(difference).all():
        raise InputError("a number is too large")
    if not difference[:-1].any():
        raise InputError(f"{show(text)} depends on no variable")
    limit = -float(difference[-1])
    lower = -math.inf if relation == "<=" else limit
    upper = math.inf if relation == ">=" else limit
    return Comparison(difference[:-1], lower, upper, text)
