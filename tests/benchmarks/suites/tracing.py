"""Turn a slow function into straight-line Python, by running it once on symbols.

The code repeats the function's own operations in their own order, so it rounds as the original
does. Expanding a sum of squares into a quadratic form would lose digits near its minimum.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from numbers import Real

import attrs
import numpy as np
from scipy import special

from ..problem import Array, Objective

_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan")
_RAISING = {name: getattr(math, name) for name in (*_FUNCTIONS, "atan", "atan2", "pow")}
_QUIET = {name: getattr(np, name) for name in _RAISING}


class UntraceableError(Exception):
    """The function looks at a value, so no one sequence of operations stands for it."""


def _unary(template: str) -> Callable:
    return lambda symbol: symbol.apply(template)


def _binary(template: str, neutral: float | None = None, absorbing: float | None = None):
    def operation(symbol: "Symbol", other):
        if isinstance(other, Symbol):
            return symbol.apply(template, other.name)
        if not isinstance(other, Real):
            return NotImplemented
        # Products with dense matrices are mostly zeros and ones, which would swamp the code.
        if other == neutral:
            return symbol
        if other == absorbing:
            return absorbing
        return symbol.apply(template, repr(float(other)))

    return operation


@attrs.frozen(eq=False)
class Symbol:
    """A variable of the code being written. `tape` maps each expression so far to its name."""

    name: str
    tape: dict[str, str] = attrs.field(repr=False)

    def apply(self, template: str, *others: str) -> "Symbol":
        expression = template.format(self.name, *others)
        return Symbol(self.tape.setdefault(expression, f"t{len(self.tape)}"), self.tape)

    def _refuse(self, *_):
        raise UntraceableError

    __add__ = __radd__ = _binary("{0} + {1}", neutral=0.0)
    __mul__ = __rmul__ = _binary("{0} * {1}", neutral=1.0, absorbing=0.0)
    __sub__, __rsub__ = _binary("{0} - {1}", neutral=0.0), _binary("{1} - {0}")
    __truediv__, __rtruediv__ = _binary("{0} / {1}", neutral=1.0), _binary("{1} / {0}")
    __pow__, __rpow__ = _binary("pow({0}, {1})", neutral=1.0), _binary("pow({1}, {0})")
    __neg__, __pos__, __abs__ = _unary("-{0}"), _unary("{0}"), _unary("abs({0})")
    __bool__ = __float__ = __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse

    # NumPy's functions call the method of their own name on an object that they do not know.
    exp, log, sqrt = _unary("exp({0})"), _unary("log({0})"), _unary("sqrt({0})")
    sin, cos, tan = _unary("sin({0})"), _unary("cos({0})"), _unary("tan({0})")
    arctan, arctan2 = _unary("atan({0})"), _binary("atan2({0}, {1})")


def trace(function: Callable[[np.ndarray], Symbol], n: int) -> str:
    """The source of `objective(x0, x1, ...)`, which computes what `function(x)` does."""
    tape: dict[str, str] = {}
    inputs = [Symbol(f"x{index}", tape) for index in range(n)]
    output = function(np.array(inputs, dtype=object))
    header = f"def objective({', '.join(symbol.name for symbol in inputs)}):"
    return "\n    ".join([header, *_body(tape, _spelt(output))])


def _spelt(output) -> str:
    """A symbol, a constant, or an array of them."""
    if isinstance(output, np.ndarray):
        return f"[{', '.join(map(_spelt, output.ravel()))}]"
    return output.name if isinstance(output, Symbol) else repr(float(output))


def _body(tape: dict[str, str], output: str) -> list[str]:
    """The statements that lead to the output, written from last to first.

    The rest are parts of derivatives. Variables are reused, since thousands of them make each
    call several times slower.
    """
    spare: list[str] = []
    live: dict[str, str] = defaultdict(lambda: spare.pop() if spare else f"v{len(live)}")

    def rename(expression: str) -> str:
        return re.sub(r"\bt\d+", lambda match: live[match[0]], expression)

    lines = [f"return {rename(output)}"]
    for expression, name in reversed(tape.items()):
        if name in live:
            variable = live.pop(name)
            spare.append(variable)
            lines.append(f"{variable} = {rename(expression)}")
    return lines[::-1]


def compile_objective(source: str, kind: Callable = float) -> Objective:
    """The function that `trace` wrote. Outside its domain it gives NaN or infinity."""
    code = compile(source, "<traced objective>", "exec")
    fast, quiet = _define(code, _RAISING), _define(code, _QUIET)

    def objective(x: Array) -> float:
        # Python's floats are several times faster than NumPy's, but raise where those do not.
        try:
            return kind(fast(*x.tolist()))
        except (ArithmeticError, ValueError):
            with np.errstate(all="ignore"):
                return kind(quiet(*x))

    return objective


def _define(code, functions: dict[str, Callable]) -> Callable[..., float]:
    namespace = {"huber": special.huber, **functions}
    exec(code, namespace)
    return namespace["objective"]
