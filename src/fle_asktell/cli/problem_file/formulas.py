"""Arithmetic in a problem file. It is checked once, and walked by simpleeval, never run as code."""

import ast
import math
import operator
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import pairwise
from typing import Any, Self

import simpleeval
from attrs import frozen

from fle_asktell.errors import InputError, at
from fle_asktell.problem.expressions import parse, tokens_of
from fle_asktell.problem.inputs import check_choice, show
from fle_asktell.problem.notation import composed

MAX_LENGTH, MAX_DEPTH = 2_000, 100

_MATH = """sqrt exp log log10 log2 sin cos tan asin acos atan atan2 sinh cosh tanh hypot radians
    degrees floor ceil"""
FUNCTIONS: dict[str, Callable[..., Any]] = {name: getattr(math, name) for name in _MATH.split()}
FUNCTIONS |= {"abs": abs, "min": min, "max": max, "round": round}
_CONSTANTS = {"pi": math.pi, "e": math.e}

_KEYWORDS = ("if", "else", "and", "or")
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_NODES = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.And, ast.Or, ast.Compare, ast.IfExp, ast.Call)
_LEAVES = (ast.Name, ast.Load, ast.Constant)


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
    names: tuple[str, ...]  # Those that it uses.
    _tree: ast.expr

    @classmethod
    def of(cls, text: str, known: Collection[str]) -> Self:
        if len(text) > MAX_LENGTH:
            raise InputError(f"a formula may have at most {MAX_LENGTH:,} characters")
        tokens = tokens_of(composed(text))
        if "^" in tokens:
            raise InputError("write ** for a power, and not ^")
        names = tuple(dict.fromkeys(_names_in(tokens, known)))
        with at(f"{show(text)} is not a formula"):
            tree = parse(tokens, MAX_DEPTH, _KEYWORDS)
        if not all(isinstance(node, (*_NODES, *_LEAVES, *_OPERATORS)) for node in ast.walk(tree)):
            raise InputError(f"{show(text)} has more than arithmetic, functions and comparisons")
        return cls(text, names, tree)

    def __call__(self, values: Mapping[str, Any]) -> float:
        """An `int` if it is made of whole numbers. So max(x, 1) is a float, even where it is 1."""
        values = _CONSTANTS | dict(values)
        if missing := [name for name in self.names if name not in values]:
            raise InputError(f"{show(self.text)} lacks {missing[0]}")
        try:
            found = simpleeval.SimpleEval(_OPERATORS, FUNCTIONS, values).eval("", self._tree)
            if isinstance(found, str) or not math.isfinite(found):
                raise ValueError(f"{show(found)} is not a finite number")
        except (ArithmeticError, ValueError, TypeError, simpleeval.InvalidExpression) as error:
            raise InputError(f"{show(self.text)} has no value: {error}") from None
        is_whole = isinstance(found, int) and _may_be_whole(self._tree, values)
        return int(found) if is_whole else float(found)


def _names_in(tokens: list[str], known: Collection[str]) -> Iterator[str]:
    """Each must be `known`, or a constant. A name before a bracket must be a function."""
    allowed = dict.fromkeys([*known, *_CONSTANTS])
    for token, following in pairwise([*tokens, ""]):
        if not token.isidentifier() or token in _KEYWORDS:
            continue
        if following == "(":
            check_choice(token, FUNCTIONS, "function")
        else:
            check_choice(token, allowed, "name")
            yield token


def _may_be_whole(node: ast.AST, values: Mapping[str, Any]) -> bool:
    """Whether no fraction can come through it, whichever branch is taken."""
    match node:
        case ast.Constant(value):
            return not isinstance(value, float)
        case ast.Name(name):
            return not isinstance(values[name], float)
        case ast.Compare() | ast.Call(ast.Name("floor" | "ceil" | "round"), [_]):
            return True
        case ast.IfExp(_, one, other):
            return _may_be_whole(one, values) and _may_be_whole(other, values)
    children = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return all(_may_be_whole(child, values) for child in children)
