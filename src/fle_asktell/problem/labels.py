"""The labels that come with a pandas Series, a DataFrame, or a vector of a result.

They are matched with the names of a run, since their order is often an accident.
"""

from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_list, show


def labels_of(given: Any) -> tuple[str, ...]:
    """Its labels, if they are all different texts. Those of a DataFrame are its rows'."""
    if isinstance(given, Mapping) or not hasattr(given, "keys"):
        return ()
    keys = list(given.index if hasattr(given, "iloc") else given.keys())
    is_labelled = all(isinstance(key, str) for key in keys) and len(set(keys)) == len(keys)
    return tuple(map(str, keys)) if is_labelled else ()


def pair_labels(given: Any) -> tuple[str, ...]:
    """The same for (lower, upper) pairs. A Series of two numbers is one pair for all."""
    labels = labels_of(given)
    return labels if labels and any(map(np.iterable, np.asarray(given))) else ()


def by_label(given: Any, names: Sequence[str], kind: str) -> dict[str, Any]:
    """Its entries by label, or none if it has no labels.

    If it has all the `names`, the rest is dropped, since a row of a table has more columns.
    """
    entries = _entries(given, names, kind)
    return all_of(entries, names, kind) or entries


def all_of(entries: Mapping[str, Any], names: Sequence[str], kind: str) -> dict[str, Any]:
    """The entries of these names, or none if one is missing."""
    titles = {name: title_of(name, kind, entries) for name in names}
    is_whole = all(title in entries for title in titles.values())
    return {name: entries[title] for name, title in titles.items()} if is_whole else {}


def title_of(name: str, kind: str, titles: Container[str]) -> str:
    """`History.columns` adds the kind to a name that is taken, such as a variable's `id`."""
    return marked if (marked := f"{name} ({kind})") in titles else name


def columns_of(given: Any) -> dict[str, list[Any]]:
    """Those of a DataFrame, or of a mapping of lists, that have a text for a title."""
    titles = given if isinstance(given, Mapping) else getattr(given, "columns", ())
    columns = {title: given[title] for title in titles if isinstance(title, str)}
    for title, column in columns.items():
        if (
            isinstance(column, str | Mapping)
            or not np.iterable(column)
            or hasattr(column, "columns")
        ):
            raise InputError(f"the column {title!r} must be one list, not {show(column)}")
    table = {title: as_list(column, f"the column {title!r}") for title, column in columns.items()}
    if len(set(map(len, table.values()))) > 1:
        raise InputError(f"the columns of a table must be equally long: {show(list(table))}")
    return table


def _entries(given: Any, names: Sequence[str], kind: str) -> dict[str, Any]:
    if hasattr(given, "_asdict"):  # A named tuple is a plain sequence, unless it has every name.
        return all_of(given._asdict(), names, kind)
    if not hasattr(given, "iloc"):
        return {label: given[label] for label in labels_of(given)}
    if given.ndim == 2 and any(name in given.columns for name in names):
        given = given.T
    if given.index.has_duplicates and any(name in given.index for name in names):
        raise InputError(f"the labels of the {kind}s must differ: {show(list(given.index))}")
    if given.ndim == 2 and given.shape[1] == 1:
        given = given.iloc[:, 0]
    entries = given.astype(object).where(given.notna(), None).to_numpy().tolist()
    return dict(zip(labels_of(given), entries, strict=False))
