"""Arithmetic in a problem file. It is checked once, and walked by simpleeval, never run as code."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any, Self

import simpleeval
from attrs import frozen

from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import check_choice, show
from fle_asktell.problem.notation import UNSIGNED, composed, parse_number

MAX_LENGTH, MAX_DEPTH = 2_000, 100

_MATH = """sqrt exp log log10 log2 sin cos tan asin acos atan atan2 sinh cosh tanh hypot radians
    degrees floor ceil"""
FUNCTIONS: dict[str, Callable[..., Any]] = {name: getattr(math, name) for name in _MATH.split()}
FUNCTIONS |= {"abs": abs, "min": min, "max": max, "round": round}
_CONSTANTS = {"pi": math.pi, "e": math.e}

_TOKEN = re.compile(rf"""("[^"]*"|'[^']*')|({UNSIGNED})|([^\W\d]\w*)(?=(\s*\()?)""")
_WORDS = ("if", "else", "and", "or")
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_NODES = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Call)
_NODES_TOO = (ast.Name, ast.Load, ast.Constant, ast.And, ast.Or)


def _on_numbers(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Text times a number could fill the memory."""

    def apply(*operands: Any) -> Any:
        if any(isinstance(each, str) for each in operands):
            raise TypeError("a text can only be compared, with == or !=")
        return operation(*operands)

    return apply


def _power(base: float, exponent: float) -> float:
    """In floats first, whose overflow stops a power that would take long."""
    power = math.pow(base, exponent)
    is_whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return base**exponent if is_whole else power


_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_OPERATORS = {kind: _on_numbers(each) for kind, each in _ARITHMETIC.items()}
_OPERATORS |= {kind: simpleeval.DEFAULT_OPERATORS[kind] for kind in _COMPARISONS}


@frozen
class Formula:
    text: str
    names: tuple[str, ...]  # Those that it uses. The tree calls them _0, _1 and so on.
    _tree: ast.expr

    @classmethod
    def of(cls, text: str, known: Collection[str]) -> Self:
        """Names are replaced before it is parsed, so one such as `lambda` will do."""
        if len(text) > MAX_LENGTH:
            raise InputError(f"a formula may have at most {MAX_LENGTH:,} characters")
        names: list[str] = []
        code = _TOKEN.sub(lambda token: _renamed(token, known, names), composed(text))
        try:
            with warnings.catch_warnings(action="error"):
                tree = ast.parse(" ".join(code.split("\n")).strip(), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(f"{show(text)} is not a formula such as 2 * sqrt(a) + b**2") from None
        _check(tree, text, depth=0)
        return cls(text, tuple(names), tree.body)

    def __call__(self, values: Mapping[str, Any]) -> float:
        """An `int` if it is made of whole numbers. So max(x, 1) is a float, even where it is 1."""
        values = _CONSTANTS | dict(values)
        if missing := [name for name in self.names if name not in values]:
            raise InputError(f"{show(self.text)} lacks {missing[0]}")
        names = {f"_{index}": values[name] for index, name in enumerate(self.names)}
        try:
            found = simpleeval.SimpleEval(_OPERATORS, FUNCTIONS, names).eval("", self._tree)
            if isinstance(found, str) or not math.isfinite(found):
                raise ValueError(f"{show(found)} is not a finite number")
        except (ArithmeticError, ValueError, TypeError, simpleeval.InvalidExpression) as error:
            raise InputError(f"{show(self.text)} has no value: {error}") from None
        is_whole = isinstance(found, int) and _may_be_whole(self._tree, names)
        return int(found) if is_whole else float(found)


def _may_be_whole(node: ast.AST, names: Mapping[str, Any]) -> bool:
    """Whether no fraction can come through it, whichever branch is taken."""
    match node:
        case ast.Constant(value):
            return not isinstance(value, float)
        case ast.Name(name):
            return not isinstance(names.get(name), float)
        case ast.Compare() | ast.Call(ast.Name("floor" | "ceil" | "round"), [_]):
            return True
        case ast.IfExp(_, one, other):
            return _may_be_whole(one, names) and _may_be_whole(other, names)
    return all(_may_be_whole(child, names) for child in ast.iter_child_nodes(node))


def _renamed(token: re.Match[str], known: Collection[str], names: list[str]) -> str:
    text, number, name, bracket = token.groups()
    if number:
        return str(int(number)) if number.isdigit() else f"{parse_number(number)!r} "
    if text or name in _WORDS:
        return token[0]
    if bracket:
        check_choice(name, FUNCTIONS, "function")
        return str(name)
    check_choice(name, dict.fromkeys([*known, *_CONSTANTS]), "name")
    names += [name] * (name not in names)
    return f"_{names.index(name)}"


def _check(node: ast.AST, text: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"a formula may be nested at most {MAX_DEPTH} operations deep")
    if isinstance(node, ast.BitXor):
        raise InputError("write ** for a power, and not ^")
    is_stray = isinstance(node, ast.Name) and not (node.id in FUNCTIONS or node.id[0] == "_")
    if is_stray or not isinstance(node, (*_NODES, *_NODES_TOO, *_OPERATORS)):
        raise InputError(f"{show(text)} has more than arithmetic, functions and comparisons")
    for child in ast.iter_child_nodes(node):
        _check(child, text, depth + 1)
