"""The problem file, validated once. Paths in it start from its own folder."""

import math
import os
import re
from pathlib import Path
from typing import Any

from attrs import asdict, frozen

from fle_asktell.cli.problem_file.constraints import Row, parse_constraint
from fle_asktell.cli.problem_file.tables import (
    CODES,
    FILES,
    NUMBER,
    POSITIVE,
    SWITCH,
    TABLE,
    TEXT,
    TEXTS,
    WHOLE,
    Kind,
    check_table,
    read_toml,
)
from fle_asktell.cli.program.finders import Finder, Label, Pattern
from fle_asktell.cli.text import at, composed
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_finite, show
from fle_asktell.problem.options import Options
from fle_asktell.problem.region import MAX_MATRIX_ENTRIES, MAX_VARIABLES
from fle_asktell.problem.settings import PLAIN_SETTINGS

_KINDS = {int: NUMBER, float: NUMBER, bool: SWITCH, str: TEXT}
_SETTINGS = {name: _KINDS[each["kind"]] for name, each in PLAIN_SETTINGS.items()} | {
    "combine": TEXT,
    "limit_tolerance": POSITIVE,
}
KEYS = _SETTINGS | {
    "variables": TABLE,
    "outputs": TABLE,
    "constraints": TEXTS,
    "maximize": SWITCH,
    "log": SWITCH,
    "command": TEXTS,
    "pattern": TEXT,
    "label": TEXT,
    "output_file": TEXT,
    "template": FILES,
    "copy": FILES,
    "link": FILES,
    "exit_codes": CODES,
    "timeout": POSITIVE,
    "journal": TEXT,
    "history": TEXT,
    "seed": WHOLE,
    "options": TABLE,
}
_VARIABLE_KEYS = {
    "start": NUMBER,
    "lower": NUMBER,
    "upper": NUMBER,
    "scale": POSITIVE,
    "log": SWITCH,
}
_OUTPUT_KEYS = {"pattern": TEXT, "label": TEXT, "file": TEXT, "lower": NUMBER, "upper": NUMBER}
_RESERVED = ("id", "value", "purpose", "reason", "problem_dir")  # Columns and placeholders.


@frozen
class Variable:
    name: str
    start: float
    lower: float = -math.inf
    upper: float = math.inf
    scale: float | None = None
    log: bool = False


@frozen
class Output:
    name: str
    finder: Finder | None = None
    file: str | None = None
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def is_limited(self) -> bool:
        return math.isfinite(self.lower) or math.isfinite(self.upper)


@frozen(eq=False, kw_only=True)
class ProblemFile:
    path: Path
    variables: list[Variable]
    outputs: list[Output]
    rows: list[Row]
    maximize: bool
    command: list[str]
    finder: Finder | None
    output_file: str | None
    templates: list[Path]
    copies: list[Path]
    links: list[Path]
    exit_codes: list[int]
    timeout: float
    journal: Path
    history: Path | None
    settings: dict[str, Any]  # The library's, which it checks itself.

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def output_names(self) -> list[str]:
        return [output.name for output in self.outputs]

    @property
    def output_files(self) -> list[str]:
        return list(filter(None, [self.output_file, *(each.file for each in self.outputs)]))

    @property
    def runs_apart(self) -> bool:
        """Whether each evaluation runs in its own folder, where no other's files can be."""
        return bool(self.templates or self.copies or self.links or self.output_files)


def read_problem_file(path: Path) -> ProblemFile:
    with at(path):
        table = read_toml(path)
        check_table(table, KEYS)
        variables = _read_variables(table.get("variables", {}), table.get("log", False))
        settings = {key: table[key] for key in _SETTINGS if key in table}
        if "combine" in table and table.get("maximize"):
            raise InputError("combine cannot go with maximize: the parts' combination is minimised")
        return ProblemFile(
            path=path,
            variables=variables,
            outputs=_read_outputs(table.get("outputs", {}), variables),
            output_file=_inside(table.get("output_file")),
            rows=_read_rows(table.get("constraints", []), variables),
            maximize=table.get("maximize", False),
            command=table.get("command", []),
            finder=_read_finder(table),
            templates=_files(path, table.get("template", [])),
            copies=_files(path, table.get("copy", [])),
            links=_files(path, table.get("link", [])),
            exit_codes=table.get("exit_codes", [0]),
            timeout=table.get("timeout", math.inf),
            journal=journal_of(path, table),
            history=_beside(path, table.get("history")),
            settings=settings | {"rng": table.get("seed"), "options": _read_options(table)},
        )


def journal_of(path: Path, table: dict[str, Any]) -> Path:
    return _beside(path, table.get("journal")) or path.with_suffix(".jsonl")


def _files(path: Path, names: str | list[str]) -> list[Path]:
    listed = [names] if isinstance(names, str) else names
    return [path.parent / os.path.expanduser(name) for name in listed]


def _beside(path: Path, name: str | None) -> Path | None:
    return None if name is None else path.parent / os.path.expanduser(name)


def _read_variables(table: dict[str, Any], log: bool) -> list[Variable]:
    if not 0 < len(table) <= MAX_VARIABLES:
        raise InputError(f"[variables] must list 1 to {MAX_VARIABLES:,}, as in x = {{ start = 1 }}")
    variables = []
    for name, entry in table.items():
        with at(f"variable {show(name)}"):
            variables.append(_read_variable(composed(name), entry, log))
    if len({variable.name for variable in variables}) < len(variables):
        raise InputError("two variables differ only in how an accent is stored")
    if len({variable.scale is None for variable in variables}) > 1:
        raise InputError("give a scale for every variable or for none")
    return variables


def _read_variable(name: str, entry: Any, log: bool) -> Variable:
    _check_entry(name, entry, _VARIABLE_KEYS, "variables", "start = 1")
    if "start" not in entry:
        raise InputError("start is missing")
    as_finite(entry["start"], "start")
    numbers = {key: float(number) for key, number in entry.items() if key != "log"}
    return Variable(name, **numbers, log=entry.get("log", log))


def _read_outputs(table: dict[str, Any], variables: list[Variable]) -> list[Output]:
    outputs, taken = [], {variable.name for variable in variables}
    for written, entry in table.items():
        with at(f"output {show(name := composed(written))}"):
            _check_entry(name, entry, _OUTPUT_KEYS, "outputs", "upper = 250")
            if name in taken:
                raise InputError("a variable or another output has this name")
            taken.add(name)
            limits = {key: float(entry[key]) for key in ("lower", "upper") if key in entry}
            outputs.append(Output(name, _read_finder(entry), _inside(entry.get("file")), **limits))
    return outputs


def _check_entry(name: str, entry: Any, keys: dict[str, Kind], table: str, sample: str) -> None:
    if not isinstance(entry, dict):
        if name in KEYS:
            raise InputError(f"this setting must stand above the line [{table}]")
        raise InputError(f"expected a table such as {{ {sample} }}, not {show(entry)}")
    if not name.isidentifier() or not re.fullmatch(r"\w+", name):
        raise InputError("a name has letters, digits and _, and no digit first")
    if name in _RESERVED:
        raise InputError(f"these names are reserved: {', '.join(_RESERVED)}")
    check_table(entry, keys)
    if nans := [key for key, number in entry.items() if number != number]:
        raise InputError(f"{nans[0]} must be a number, not nan")


def _inside(name: str | None) -> str | None:
    if name is not None and (
        not Path(name).parts or Path(name).is_absolute() or ".." in Path(name).parts
    ):
        raise InputError(f"{show(name)} must be a file in the evaluation's own folder")
    return name


def _read_rows(texts: list[str], variables: list[Variable]) -> list[Row]:
    comparisons = sum(len(re.findall("==?|[≤≥]", text)) for text in texts)
    if comparisons * len(variables) > MAX_MATRIX_ENTRIES:
        raise InputError(f"comparisons times variables exceed the limit of {MAX_MATRIX_ENTRIES:,}")
    columns = {variable.name: column for column, variable in enumerate(variables)}
    rows = []
    for number, text in enumerate(texts, start=1):
        with at(f"constraint {number}, {show(text)}"):
            rows += parse_constraint(text, columns)
    return rows


def _read_finder(table: dict[str, Any]) -> Finder | None:
    if "pattern" in table and "label" in table:
        raise InputError("give a label or a pattern, not both")
    if "label" in table:
        return Label.of(table["label"])
    return Pattern.of(table["pattern"]) if "pattern" in table else None


def _read_options(table: dict[str, Any]) -> Options:
    given, defaults = table.get("options", {}), asdict(Options())
    kinds = {key: SWITCH if isinstance(value, bool) else NUMBER for key, value in defaults.items()}
    with at("options"):
        check_table(given, kinds)
        return Options(**given)
