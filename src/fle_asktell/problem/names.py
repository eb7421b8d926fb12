"""Settings that are given by name: find the names, and put each setting in their order."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import starmap
from typing import Any

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.errors import InputError, at
from fle_asktell.problem.inputs import as_floats, check_choice, show
from fle_asktell.problem.labels import all_of, by_label
from fle_asktell.wording.terms import Terms


def names_of(kind: str, *candidates: Any) -> tuple[str, ...]:
    """The keys of the first mapping among the `candidates`, if there is one."""
    for given in candidates:
        if isinstance(given, Mapping):
            if not given or not all(isinstance(name, str) and name for name in given):
                raise InputError(f"the names of {kind} must be texts, not {show(list(given))}")
            return tuple(map(str, given))
    return ()


def in_order(given: Any, names: Sequence[str], kind: str, setting: str, absent: Any) -> Any:
    """A mapping as a list, with `absent` for what it leaves out. Anything else stays as it is."""
    if not isinstance(given, Mapping):
        return given
    if not names:
        source = "x0 or bounds" if kind == "variable" else "limits"
        raise InputError(f"{setting} is by name, but no {kind} has one. Give {source} as a mapping")
    known = dict.fromkeys(names)
    with at(setting):
        for name in given:
            check_choice(name, known, kind)
    return [absent if given.get(name) is None else given[name] for name in names]


def aligned(given: Any, terms: Terms, setting: str, absent: Any) -> Any:
    """A setting with labels as a list, in the same way.

    A run with no names takes labels that are foreign to it by position.
    """
    names = terms.variables or terms.labels
    entries = by_label(given, names, "variable")
    if entries and (terms.variables or entries.keys() <= set(names)):
        return in_order(entries, names, "variable", setting, absent)
    return given


def pairs_in_order(given: Any, names: Sequence[str], kind: str, setting: str) -> Any:
    """The same for a (lower, upper) pair by name."""
    pairs = in_order(given, names, kind, setting, (None, None))
    for name, pair in zip(names, pairs, strict=True) if isinstance(given, Mapping) else ():
        sides = as_floats(pair, f"{setting} of {name}", none=np.inf)
        if sides.shape != (2,) or np.isnan(sides).any():
            raise InputError(
                f"{setting} of {name} must be a pair (lower, upper), with None for no limit, not "
                f"{show(pair)}"
            )
    return pairs


def flags_in_order(given: Any, names: Sequence[str], setting: str) -> Any:
    """The same for a switch by name, which may also be given as the names for which it is on."""
    listed = [given] if isinstance(given, str) else given
    if isinstance(listed, list | tuple | set) and listed and _are_texts(listed):
        given = dict.fromkeys(listed, True)
    return in_order(given, names, "variable", setting, False)


def read_point(given: Any, terms: Terms, n: int, name: str) -> Vector:
    """All `n` variables, by name or by position."""
    given = as_indices(point_in_order(given, terms, n, name), terms)
    point = np.atleast_1d(as_floats(given, name))
    if point.shape != (n,) or not np.isfinite(point).all():
        raise InputError(f"{name} must be {n} finite numbers, not {show(given)}")
    return point


def point_in_order(given: Any, terms: Terms, n: int, name: str) -> Any:
    """A point by name or with labels, as a list. Anything else stays as it is."""
    if isinstance(given, Mapping):
        names: Sequence[str] = list(map(terms.variable, range(n)))
        is_row = {"fun", "purpose"} <= given.keys()  # Of `History.columns`.
        entries = (is_row and all_of(given, names, "variable")) or given
    elif not (hasattr(given, "keys") or hasattr(given, "_asdict")):
        return given
    else:
        found = ((each, by_label(given, each, "variable")) for each in namings(terms, n))
        fitting = (pair for pair in found if terms.variables or tuple(pair[1]) == pair[0])
        names, entries = next(fitting, ((), {}))
        if not entries:
            return given
    listed = in_order(entries, names, "variable", name, None)
    for variable, entry in zip(names, listed, strict=True):
        if entry is None:
            raise InputError(f"{name} lacks the variable {variable!r}")
    return listed


def namings(terms: Terms, n: int) -> list[tuple[str, ...]]:
    """What labels may call the variables: their names; or else their own labels, or x0, x1..."""
    if terms.variables:
        return [terms.variables]
    return list(filter(None, [terms.labels, tuple(f"x{i}" for i in range(n))]))


def as_indices(point: Any, terms: Terms) -> Any:
    """A point, as a mapping or a list, with the index in place of each text of a choice."""
    is_listed = isinstance(point, Mapping | list | tuple) or getattr(point, "ndim", 0) == 1
    if not (is_listed and len(point) == len(terms.discrete)):
        return point
    given = point.values() if isinstance(point, Mapping) else point
    entries = list(starmap(terms.number_of, enumerate(given)))
    for index, entry in enumerate(entries):
        if isinstance(entry, str) and (texts := terms.choices(index)):
            with at(terms.variable(index)):
                check_choice(entry, texts, "choice")
    return dict(zip(point, entries, strict=True)) if isinstance(point, Mapping) else entries


def _are_texts(items: Iterable[Any]) -> bool:
    return all(isinstance(item, str) for item in items)
