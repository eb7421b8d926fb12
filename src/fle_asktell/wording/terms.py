"""The caller's terms for a problem: its names and its sign.

The search knows only positions, and only minimises. Terms apply where values come in and go out.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from attrs import asdict, evolve, fields, frozen

from fle_asktell.arrays import Vector
from fle_asktell.wording.messages import Message, Place, Term

_Signed = TypeVar("_Signed", float, Vector)

_OF_EACH = ("lower", "upper", "scale", "log", "discrete")  # Settings with an entry for a variable.
_UPSIDE_DOWN = {
    "minimum": "maximum",
    "minima": "maxima",
    "a lower one": "a higher one",
    "Lower or remove": "Raise or remove",
    "fall without end": "rise without end",
}


@frozen
class Digits:
    """The numbers with so many significant digits, and at most so many `decimals`."""

    count: int
    decimals: int = 30


Level: TypeAlias = float | Digits | tuple[Any, ...] | None  # A step, digits, a list, or any value.


class Growing:
    """A record that may gain or lose fields after a release. Older pickles get the defaults."""

    __slots__ = ()

    def __getstate__(self: Any) -> dict[str, Any]:
        return asdict(self, recurse=False)

    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        for field in fields(type(self)):
            object.__setattr__(self, field.name, state.get(field.name, field.default))


@frozen(getstate_setstate=False)
class Terms(Growing):
    """Whatever has no name of the caller's is known by its position."""

    variables: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    rows: tuple[str, ...] = ()  # The comparison that each row was written as, or "".
    maximize: bool = False
    discrete: tuple[Level, ...] = ()  # For each variable, if any is discrete.
    former: tuple[tuple[str, ...], ...] = ()  # For each, texts that only its evaluations have.
    labels: tuple[str, ...] = ()  # From pandas. With no names, they only match other labels.

    @property
    def is_stated(self) -> bool:
        """Whether anything has a name, or is maximised."""
        return bool(self.variables or self.outputs or self.rows or self.maximize)

    def variable(self, index: int) -> str:
        return self.variables[index] if self.variables else f"x{index}"

    def output(self, index: int) -> str:
        return self.outputs[index] if index < len(self.outputs) else f"output{index}"

    def params(self, x: Vector) -> dict[str, Any]:
        return {self.variable(i): self.as_given(i, number) for i, number in enumerate(x.tolist())}

    def choices(self, index: int) -> tuple[str, ...]:
        """The texts of a variable that is a choice. Its number is an index into them."""
        level = self.discrete[index] if self.discrete else None
        return level if isinstance(level, tuple) and isinstance(level[0], str) else ()

    def texts(self, index: int) -> tuple[str, ...]:
        """The same, and then those that are not listed. Their numbers lie beyond the grid."""
        return self.choices(index) + (self.former[index] if self.former else ())

    def knowing(self, points: Iterable[Iterable[Any]]) -> Self:
        """With a number for every text that these points have for a choice."""
        known = {i: dict.fromkeys(self.texts(i)) for i in range(len(self.discrete))}
        for point in points:
            for index, entry in enumerate(point):
                if isinstance(entry, str) and known.get(index):
                    known[index].setdefault(str(entry))
        former = tuple(tuple(texts)[len(self.choices(i)) :] for i, texts in known.items())
        return evolve(self, former=former if any(former) else ())

    def has_former_text(self, x: Vector) -> bool:
        own = (texts and self.as_given(i, x[i]) in texts for i, texts in enumerate(self.former))
        return any(own)

    def with_texts(self, x: Vector) -> list[Any]:
        """The point with the text of each choice, which unlike its number outlasts a new list."""
        return [self.as_given(i, k) if self.choices(i) else k for i, k in enumerate(x.tolist())]

    def as_given(self, index: int, number: float) -> Any:
        """The text of a choice, the entry of a list, or an `int` for a whole step."""
        level = self.discrete[index] if self.discrete else None
        if texts := self.texts(index):
            return texts[int(number)] if number in range(len(texts)) else number
        if isinstance(level, tuple):
            entry = level[min(bisect_left(level, number), len(level) - 1)]
            return entry if entry == number else number
        is_whole = isinstance(level, float) and level.is_integer() and number.is_integer()
        return int(number) if is_whole else number

    def number_of(self, index: int, given: Any) -> Any:
        """The index of a choice's text. Anything else stays as it is."""
        texts = self.texts(index)
        return texts.index(given) if isinstance(given, str) and given in texts else given

    def argument(self, x: Vector) -> Any:
        """A new copy of the point, as the objective takes it."""
        return self.params(x) if self.variables else x.copy()

    def signed(self, value: _Signed) -> _Signed:
        """From the caller's value to the one that is minimised, or back."""
        return 0.0 - value if self.maximize else value

    def reworded(self, message: Message) -> Message:
        parts = (
            evolve(part, text=self.word(part)) if isinstance(part, Term) else part
            for part in message.parts
        )
        return Message(tuple(parts))

    def word(self, term: Term) -> str:
        match term.kind, term.key:
            case "phrase", _ if self.maximize:
                return _UPSIDE_DOWN.get(term.text, term.text)
            case "variable", (int(index),) if self.variables:
                return self.variables[index]
            case "bounds", (int(index),) if self.variables:
                return f"bounds of {self.variables[index]}"
            case "output", (int(index),) if index < len(self.outputs):
                return self.outputs[index]
            case "row", (int(index),) if self.rows and self.rows[index]:
                return repr(self.rows[index])
            case "setting", place:
                return self._setting(place) or term.text
        return term.text

    def _setting(self, place: Place) -> str | None:
        match place:
            case "x0", int(index) if self.variables:
                return f"start of {self.variables[index]}"
            case ("bounds", str(key), int(index)) | (str(key), int(index)) if key in _OF_EACH:
                return f"{key} of {self.variables[index]}" if self.variables else None
            case "limits", 0, str(key), int(index) if self.outputs:
                return f"{key} of {self.outputs[index]}"
            case "constraints", 0, _, int(index), *_ if self.rows and self.rows[index]:
                return f"a number in {self.rows[index]!r}"
            case "metadata", "variables" | "outputs" as kind, int(index):
                return f"the name of {str(kind).removesuffix('s')} {index + 1}"
            case "metadata", str(key):
                return key
        return None


BY_POSITION = Terms()


class Named(np.ndarray[Any, np.dtype[np.float64]]):
    """A vector whose entries can also be looked up by name. Slices and sums have no names."""

    _names: tuple[str, ...] = ()

    @classmethod
    def of(cls, vector: Vector, names: tuple[str, ...]) -> Vector:
        """The plain vector, if there are no names."""
        if not names:
            return vector
        named = vector.view(cls)
        named._names = names
        return named

    def keys(self) -> Iterator[str]:
        """So that `dict` takes it."""
        return iter(self._names)

    def items(self) -> Iterator[tuple[str, float]]:
        return zip(self._names, self.tolist(), strict=False)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return np.asarray(self)[key]
        if key not in self._names:
            raise KeyError(f"{key!r} is not among: {', '.join(self._names)}")
        return float(np.asarray(self)[self._names.index(key)])

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return Named.of, (np.asarray(self), self._names)

    def __deepcopy__(self, memo: Any) -> Self:
        copy = self.copy()
        copy._names = self._names
        return copy

    def __repr__(self) -> str:
        return repr(np.asarray(self))
