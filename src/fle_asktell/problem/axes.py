"""The values that one discrete variable can take, numbered in rising order."""

import contextlib
import math
from bisect import bisect_right
from decimal import Decimal
from fractions import Fraction
from typing import Self

import numpy as np
from attrs import frozen

from fle_asktell.arrays import EPS
from fle_asktell.wording.terms import Digits

_BOUND_ERROR = 16 * EPS  # Less than the 1e-12 or so by which people keep a value out on purpose.
_POINT_ERROR = 1e-12  # Sums of many steps gather it.


@frozen
class Axis:
    """The values `at(first)` to `at(last)`. Either index may be infinite."""

    first: float
    last: float

    def at(self, index: int) -> float:
        raise NotImplementedError

    def _floor(self, value: float) -> int:
        raise NotImplementedError

    def below(self, value: float) -> int:
        """The index of the last value that is not above this one; or else the first."""
        return int(min(max(self._floor(value), self.first), self.last))

    def nearest(self, value: float) -> int:
        low = self.below(value)
        return low + (low < self.last and self.at(low + 1) - value < value - self.at(low))

    def bound_meant(self, bound: float) -> float:
        """The value of the axis that a bound misses only by rounding; or else the bound."""
        value = self._nearest_value(bound)
        return value if abs(value - bound) <= _BOUND_ERROR * abs(value) else bound

    def value_meant(self, number: float) -> float:
        """The same for an entry of a point, which may also have been kept in single precision."""
        if math.isnan(number) or (value := self._nearest_value(number)) == number:
            return number
        gaps = (abs(self.at(index) - value) for index in self.beside(self.nearest(number)))
        is_near = abs(value - number) <= _POINT_ERROR * (abs(value) or min(gaps, default=0.0))
        with np.errstate(over="ignore"):
            return value if is_near or float(np.float32(value)) == number else number

    def _nearest_value(self, number: float) -> float:
        with contextlib.suppress(OverflowError):  # It is too many steps from 0.
            return self.at(self.nearest(number))
        return number

    def beside(self, index: int) -> list[int]:
        return [other for other in (index - 1, index + 1) if self.first <= other <= self.last]

    @property
    def range(self) -> tuple[float, float]:
        low, high = (k if math.isinf(k) else self.at(int(k)) for k in (self.first, self.last))
        return low, high


@frozen
class Multiples(Axis):
    """The step is a fraction, so that three steps of 0.1 are 0.3, and three of 1/3 are 1."""

    step: Fraction

    @classmethod
    def within(cls, step: float, lower: float, upper: float) -> Self:
        every = cls(-math.inf, math.inf, as_fraction(step))
        first = -math.inf if math.isinf(lower / step) else -every._floor(-lower)
        return cls(first, math.inf if math.isinf(upper / step) else every._floor(upper), every.step)

    def at(self, index: int) -> float:
        return index * self.step.numerator / self.step.denominator

    def _floor(self, value: float) -> int:
        index = math.floor(value * self.step.denominator / self.step.numerator)
        return index + (self.at(index + 1) <= value) - (self.at(index) > value)


@frozen
class Listed(Axis):
    values: tuple[float, ...]

    @classmethod
    def within(cls, values: list[float], lower: float, upper: float) -> Self:
        kept = sorted(float(value) for value in values if lower <= value <= upper)
        return cls(0, len(kept) - 1, tuple(kept))

    def at(self, index: int) -> float:
        return self.values[index]

    def _floor(self, value: float) -> int:
        return bisect_right(self.values, value) - 1


@frozen
class Rounded(Axis):
    """Evenly spaced near 0; and beyond that, each decade has 9 * 10^(count - 1) values."""

    digits: Digits

    @classmethod
    def within(cls, digits: Digits, lower: float, upper: float) -> Self:
        every = cls(-math.inf, math.inf, digits)
        first = lower if math.isinf(lower) else -every._floor(-lower)
        return cls(first, upper if math.isinf(upper) else every._floor(upper), digits)

    def at(self, index: int) -> float:
        least = 10 ** (self.digits.count - 1)
        decade, rest = divmod(abs(index) - least, 9 * least)
        whole, decade = (least + rest, decade) if decade > 0 else (abs(index), 0)
        return math.copysign(float(f"{whole}e{decade - self.digits.decimals}"), index) + 0.0

    def _floor(self, value: float) -> int:
        count, size = self.digits.count, Decimal(repr(abs(value))).scaleb(self.digits.decimals)
        decade = max(size.adjusted() - count + 1, 0) if size else 0
        whole = (math.ceil if value < 0 else math.floor)(size.scaleb(-decade))
        index: int = whole + decade * 9 * 10 ** (count - 1)
        return -index if value < 0 else index


def as_fraction(number: float) -> Fraction:
    """What was meant by a float: a simple fraction that rounds to it, or else its decimals."""
    simple = Fraction(number).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(repr(number))
