"""Turn what callers pass into plain numbers, or say which argument is wrong and why."""

import difflib
import math
import sys
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.errors import InputError
from fle_asktell.wording.messages import shortened

MAX_ENTRIES = 1_000_000  # Of any one list.
MAX_NUMBERS = 50_000_000  # Of any one array.


def as_list(given: Iterable[Any], name: str, most: int = MAX_ENTRIES) -> list[Any]:
    """Its entries. No more than `most` are drawn, since it may have no end."""
    if len(entries := list(islice(given, most + 1))) > most:
        raise InputError(f"{name} has too many entries; the limit is {most:,}")
    return entries


def _count_numbers(given: Any, name: str, depth: int = 0) -> int:
    """Refuse too many before NumPy sees them: a range or a view may stand for gigabytes."""
    if isinstance(size := getattr(given, "size", None), int):
        count = size
    elif isinstance(given, str | bytes) or not isinstance(given, Sequence) or depth > 8:
        count = 1
    elif set(map(type, entries := as_list(given, name))) <= {float, int, np.float64}:
        count = len(entries)
    else:
        count = 0
        for entry in entries:
            if (count := count + _count_numbers(entry, name, depth + 1)) > MAX_NUMBERS:
                break
    if count > MAX_NUMBERS:
        raise InputError(f"{name} has too many numbers; the limit is {MAX_NUMBERS:,}")
    return count


def as_floats(given: Any, name: str, *, none: float = math.nan) -> Vector:
    """A new float64 array of the same shape, with `none` in place of each `None`."""
    _count_numbers(given, name)
    try:
        array = np.asarray(given)
        if array.dtype == object:
            items = [none if item is None else _real(item) for item in array.flat]
            return np.array(items, dtype=np.float64).reshape(array.shape)
        # NumPy would parse text and drop an imaginary part without a word.
        if array.dtype.kind not in "biuf":
            raise TypeError
        if np.ma.is_masked(given):
            return np.where(np.ma.getmaskarray(given), math.nan, array.astype(np.float64))
        return array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers in a regular shape: {show(given)}") from None


def _real(item: Any) -> float:
    if item is getattr(sys.modules.get("pandas"), "NA", math.nan):
        return math.nan
    if isinstance(item, str | bytes | complex):
        raise TypeError
    return float(item.item() if isinstance(item, np.ndarray) else item)


def as_number(given: Any, name: str) -> float:
    """One real number, which may come as a NumPy scalar or an array of size 1."""
    if isinstance(given, float):
        return float(given)
    try:
        return float(as_floats(given, name).item())
    except ValueError:
        raise InputError(f"{name} must be one real number, not {show(given)}") from None


def as_finite(given: Any, name: str) -> float:
    number = as_number(given, name)
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {show(given)}")
    return number


def as_count(given: Any, name: str, *, least: int = 1, most: float = math.inf) -> int:
    number = as_number(given, name)
    if isinstance(given, bool) or not number.is_integer() or number < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {show(given)}")
    if number > most:
        raise InputError(f"{name} must be at most {most:,}, not {show(given)}")
    return int(number)


def as_value(given: Any, name: str = "value") -> float:
    """An objective value. Every way to say "failed" (None, NaN, infinity) becomes NaN."""
    number = as_number(given, name)
    return number if math.isfinite(number) else math.nan


def as_vector(given: Any, name: str, size: int, *, none: float = math.nan) -> Vector:
    """`size` numbers without NaN, given in full or as one number for all."""
    array = as_floats(given, name, none=none)
    if array.size != 1 and array.shape != (size,):
        raise InputError(f"{name} must be one number or {size}, but its shape is {array.shape}")
    vector = np.broadcast_to(array.ravel(), size).copy()
    if np.isnan(vector).any():
        raise InputError(f"{name} is NaN at index {np.isnan(vector).argmax()}")
    return vector


def as_positive(given: Any, name: str) -> Vector:
    """One positive number or a list of them, with NaN for each None, which leaves one open."""
    checked = as_floats(given, name, none=1.0)
    if checked.ndim > 1 or not (np.isfinite(checked) & (checked > 0)).all():
        raise InputError(f"{name} must be positive and finite, not {show(given)}")
    return as_floats(given, name)


def as_switch(given: Any, name: str) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {show(given)}")
    return bool(given)


_ELSEWHERE = {  # What other libraries, or our other front end, call a setting.
    "seed": "rng",
    "random_state": "rng",
    "rng": "seed",
    "workers": "batch_size",
    "n_jobs": "batch_size",
    "n_trials": "max_evaluations",
    "budget": "max_evaluations",
    "integrality": "discrete",
}


def check_choice(given: Any, choices: Collection[str], kind: str) -> None:
    """Refuse a name that is not among `choices`, and suggest the closest one."""
    if isinstance(given, str) and given in choices:
        return
    typed, folded = str(given).lower(), {name.lower(): name for name in choices}
    near = difflib.get_close_matches(typed, folded, n=1, cutoff=0.6)
    close = [folded[name] for name in near or folded if near or _begin_alike(typed, name)]
    close = [_ELSEWHERE[typed]] if _ELSEWHERE.get(typed) in choices else close
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown {kind} {show(given)}.{hint} Choose from: {', '.join(choices)}.")


def _begin_alike(first: str, second: str) -> bool:
    """As maxfev and max_evaluations do."""
    return first[:3] == second[:3] and len(first) >= 3


def show(given: Any) -> str:
    return shortened(repr(given))
