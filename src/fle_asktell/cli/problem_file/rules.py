"""The rule by which the value or an output is read, from the keys that they share."""

import statistics
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from attrs import frozen

from fle_asktell.cli.problem_file.formulas import Formula
from fle_asktell.cli.problem_file.tables import COLUMN, TEXT
from fle_asktell.cli.program.columns import Column
from fle_asktell.cli.program.finders import Label, Pattern
from fle_asktell.cli.program.json_paths import JsonPath
from fle_asktell.errors import InputError, at
from fle_asktell.problem.inputs import check_choice, show
from fle_asktell.problem.notation import composed

Finder: TypeAlias = Pattern | Label | JsonPath | Column

_WAYS = dict.fromkeys(["label", "pattern", "json", "formula"], TEXT) | {"column": COLUMN}
KEYS = _WAYS | {"reduce": TEXT, "unit": TEXT}
REDUCTIONS: dict[str, Callable[[list[float]], float]] = {
    "last": lambda numbers: numbers[-1],
    "max": max,
    "min": min,
    "mean": statistics.mean,
    "max-abs": lambda numbers: max(map(abs, numbers)),
}


@frozen(eq=False)
class Rule:
    finder: Finder | Formula | None  # None stands for the last line.
    file: str | None
    reduce: str | None
    unit: str | None
    stated: Mapping[str, Any]  # Its keys as they were written.


def read_rule(table: Mapping[str, Any], file: str | None, names: Collection[str]) -> Rule:
    """A formula may use these `names`."""
    stated = {key: table[key] for key in KEYS if key in table}
    ways = [key for key in stated if key in _WAYS and (key != "label" or "column" not in stated)]
    if len(ways) > 1:
        raise InputError(f"give a {ways[0]} or a {ways[1]}, not both")
    if (reduce := stated.get("reduce")) is not None:
        check_choice(reduce, [*REDUCTIONS, "all"], "reduce")
        if ways in ([], ["formula"]):
            raise InputError("reduce needs a column, a json path, a label or a pattern")
    if (unit := stated.get("unit")) is not None and ways == ["formula"]:
        raise InputError("a formula prints no unit. Give the unit to the outputs that it uses")
    unit = None if unit is None else composed(unit).strip() or "1"
    finder = _finder(stated, names, reduce or ("all" if "combine" in table else None), unit)
    return Rule(finder, _inside(file), reduce, unit, stated | {"file": file})


def _finder(
    stated: Mapping[str, Any], names: Collection[str], reduce: str | None, unit: str | None
) -> Finder | Formula | None:
    if "column" in stated:
        return Column(stated["column"], stated.get("label"), reduce, unit)
    if "formula" in stated:
        with at("formula"):
            return Formula.of(stated["formula"], names)
    if "json" in stated:
        return JsonPath(stated["json"])
    if "label" in stated:
        return Label.of(stated["label"], takes_many=reduce is not None)
    return Pattern.of(stated["pattern"]) if "pattern" in stated else None


def _inside(name: str | None) -> str | None:
    if name is not None and (
        not Path(name).parts or Path(name).is_absolute() or ".." in Path(name).parts
    ):
        raise InputError(f"{show(name)} must be a file in the evaluation's own folder")
    return name
