"""What the objective returns: a number or a vector of parts, perhaps in a pair with outputs."""

import math
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import Vector, largest
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_floats, as_number, as_value, show
from fle_asktell.problem.labels import by_label
from fle_asktell.problem.limits import MAX_OUTPUTS, Block, Limits
from fle_asktell.problem.names import in_order
from fle_asktell.wording.terms import BY_POSITION, Terms

Combine: TypeAlias = Literal["squares", "abs", "max", "max-abs"]

MAX_PARTS = 100_000


@frozen(eq=False)
class Value:
    """One evaluation, with the `fun` that is minimised.

    That is NaN if it failed. It has no `parts` then, but may have `outputs`.
    """

    fun: float = math.nan
    parts: Vector | None = None
    outputs: Vector | None = None
    sizes: tuple[int, ...] = ()  # How many of the outputs belong to each block of the limits.

    @property
    def failed(self) -> bool:
        return math.isnan(self.fun)

    def equals(self, other: "Value") -> bool:
        pairs = (self.fun, other.fun), (self.parts, other.parts), (self.outputs, other.outputs)
        return all(_are_equal(*pair) for pair in pairs)


@frozen
class ByBlock:
    """Outputs that come as one array for each block of the limits."""

    arrays: tuple[Any, ...]


@frozen(eq=False)
class Form:
    """The shape of a run's values. The first that has parts or outputs fixes how many."""

    combine: Combine | None = None
    limits: Limits | None = None
    part_count: int | None = None
    sizes: tuple[int, ...] = ()
    terms: Terms = BY_POSITION

    @property
    def is_limited(self) -> bool:
        """Outputs with no limit are only recorded."""
        return self.limits is not None and self.limits.has_any

    @property
    def is_plain(self) -> bool:
        """Whether the method needs no more than one number from each value."""
        return self.combine is None and not self.is_limited

    def read(self, given: Any, name: str = "value") -> Value:
        value = given if isinstance(given, Value) else self._parse(given, name)
        self._check_lengths(value, name)
        return value

    def after(self, value: Value) -> "Form":
        if value.parts is None and value.outputs is None:
            return self
        count = self.part_count if value.parts is None else len(value.parts)
        return evolve(self, part_count=count, sizes=value.sizes or self.sizes)

    def shown(self, value: Value) -> str:
        """As the caller would have told it."""
        fun = self.terms.signed(value.fun)
        text = str(fun) if value.parts is None else show(value.parts.tolist())
        return text if value.outputs is None else f"({text}, {show(value.outputs.tolist())})"

    def _parse(self, given: Any, name: str) -> Value:
        if self.limits is None:
            return self._objective(given, name)
        if not (isinstance(given, tuple | list) and len(given) == 2):
            if _is_failure(given):
                return Value()
            raise InputError(f"with limits, {name} must be a pair (value, outputs): {show(given)}")
        value = self._objective(given[0], name)
        outputs, sizes = self._outputs(given[1], self.limits, may_lack=value.failed)
        if np.isnan(outputs).all() and sum(self.sizes or sizes) != len(outputs):
            return Value()
        value = evolve(value, outputs=outputs, sizes=sizes)
        self._check_lengths(value, name)
        is_limited = self.limits.exact(sizes).is_limited
        return Value() if np.isnan(outputs[is_limited]).any() else value

    def _objective(self, given: Any, name: str) -> Value:
        if self.combine is None:
            return Value(self.terms.signed(_as_plain_value(given, name, self.limits)))
        if _is_failure(given):
            return Value()
        _check_count(getattr(given, "size", 0), MAX_PARTS, "parts")
        parts = as_floats(given, f"the parts of {name}")
        if not (parts.ndim and parts.size):
            raise InputError(
                f'with combine="{self.combine}", {name} must be a vector of parts, such as the '
                f"residuals, not {show(given)}"
            )
        parts = parts.ravel()
        with np.errstate(over="ignore"):
            value = Value(combined(self.combine, parts), parts)
        self._check_lengths(value, name)
        return value if np.isfinite(parts).all() and math.isfinite(value.fun) else Value()

    def _outputs(
        self, given: Any, limits: Limits, may_lack: bool
    ) -> tuple[Vector, tuple[int, ...]]:
        blocks = list(given.arrays) if isinstance(given, ByBlock) else [given]
        if self.terms.outputs:
            blocks[0] = by_label(blocks[0], self.terms.outputs, "output") or blocks[0]
        if isinstance(blocks[0], Mapping):
            blocks[0] = self._in_order(blocks[0], limits.blocks[0], may_lack)
        arrays = [as_floats(block, "outputs").ravel() for block in blocks]
        outputs = np.concatenate(arrays)
        outputs[np.isinf(outputs)] = np.nan
        if isinstance(given, ByBlock):
            return outputs, tuple(map(len, arrays))
        return outputs, self.sizes or limits.split(len(outputs))

    def _in_order(self, given: Mapping[str, Any], block: Block, may_lack: bool) -> list[float]:
        """A limited output that is left out must not turn a value into a failure unnoticed."""
        names = self.terms.outputs
        listed = in_order(given, names, "output", "outputs", math.nan)
        for name, low, high in zip(names, block.lower, block.upper, strict=True):
            if np.isfinite([low, high]).any() and not (may_lack or name in given):
                raise InputError(f"the outputs lack {name!r}, which has a limit")
        return [as_number(each, f"the output {n}") for n, each in zip(names, listed, strict=True)]

    def _check_lengths(self, value: Value, name: str) -> None:
        if value.parts is not None:
            count = len(value.parts)
            _check_count(count, MAX_PARTS, "parts")
            if self.part_count not in (None, count):
                raise InputError(
                    f"{name} has {count} parts, but earlier ones had {self.part_count}"
                )
        if value.outputs is not None and self.limits is not None:
            _check_outputs(value, self.sizes, self.limits, name)


def combined(combine: Combine | None, parts: Vector) -> float:
    """The objective. With no `combine`, there is one part, which is the objective itself."""
    match combine:
        case "squares":
            return float(np.square(parts).sum())
        case "abs":
            return float(np.abs(parts).sum())
        case "max-abs":
            return largest(parts)
    return float(parts.max())


def _as_plain_value(given: Any, name: str, limits: Limits | None) -> float:
    try:
        return as_value(given, name)
    except InputError as error:
        if isinstance(given, str | bytes) or not np.iterable(given):
            raise
        pair = "" if limits else "; for a pair (value, outputs), set limits"
        raise InputError(
            f'{error}. For a vector of parts, set combine, as to "squares"{pair}'
        ) from None


def _is_failure(given: Any) -> bool:
    """None, NaN or an infinity, or an array of nothing else."""
    try:
        numbers = as_floats(given, "value")
    except InputError:
        return False
    return numbers.size > 0 and not np.isfinite(numbers).any()


def _check_outputs(value: Value, earlier: tuple[int, ...], limits: Limits, name: str) -> None:
    count = 0 if value.outputs is None else len(value.outputs)
    _check_count(count, MAX_OUTPUTS, "outputs")
    stated = [block.size or size for block, size in zip(limits.blocks, value.sizes, strict=True)]
    wanted = earlier or tuple(stated)
    if value.sizes != wanted or count != sum(wanted) or not count:
        found = " + ".join(map(str, value.sizes)) if count == sum(value.sizes) else count
        due = " + ".join(map(str, wanted))
        raise InputError(f"{name} has {found} outputs, but the limits are for {due}")
    if limits.tolerance is not None and len(limits.tolerance) not in (1, count):
        raise InputError(f"{name} has {count} outputs, but limit_tolerance has another length")


def _check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"a value has {count:,} {what}; the most is {most:,}")


def _are_equal(first: Vector | float | None, second: Vector | float | None) -> bool:
    if first is None or second is None:
        return first is second
    return bool(np.array_equal(first, second, equal_nan=True))
