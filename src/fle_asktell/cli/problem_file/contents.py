"""The problem file, validated once. Paths in it start from its own folder."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import asdict, evolve, frozen

from fle_asktell.cli.problem_file import rules
from fle_asktell.cli.problem_file.formulas import Formula
from fle_asktell.cli.problem_file.rules import Rule, read_rule
from fle_asktell.cli.problem_file.tables import (
    CODES,
    FILES,
    NUMBER,
    NUMBER_OR_TEXT,
    PHRASES,
    POSITIVE,
    SWITCH,
    TABLE,
    TEXT,
    TEXTS,
    VALUES,
    WHOLE,
    Kind,
    check_table,
    read_toml,
)
from fle_asktell.cli.text import read_text
from fle_asktell.errors import InputError, at
from fle_asktell.problem.inputs import as_finite, check_choice, show
from fle_asktell.problem.notation import composed
from fle_asktell.problem.options import Options
from fle_asktell.problem.region import MAX_VARIABLES
from fle_asktell.problem.settings import PLAIN_SETTINGS
from fle_asktell.problem.times import read_seconds

MAX_TEMPLATE_MEGABYTES = 20

_KINDS = {int: NUMBER, float: NUMBER, bool: SWITCH, str: TEXT}
_SETTINGS = {name: _KINDS[each["kind"]] for name, each in PLAIN_SETTINGS.items()} | {
    "combine": TEXT,
    "constraints": TEXTS,
    "maximize": SWITCH,
    "limit_tolerance": POSITIVE,
}
KEYS = _SETTINGS | {
    "variables": TABLE,
    "outputs": TABLE,
    "log": SWITCH,
    "command": TEXTS,
    **rules.KEYS,
    "derived": TABLE,
    "stdin": TEXT,
    "max_time": NUMBER_OR_TEXT,
    "output_file": TEXT,
    "template": FILES,
    "copy": FILES,
    "link": FILES,
    "exit_codes": CODES,
    "fail_if": PHRASES,
    "require": PHRASES,
    "timeout": NUMBER_OR_TEXT,
    "journal": TEXT,
    "history": TEXT,
    "seed": WHOLE,
    "options": TABLE,
}
_VARIABLE_KEYS = {
    "start": NUMBER_OR_TEXT,
    "lower": NUMBER,
    "upper": NUMBER,
    "scale": POSITIVE,
    "log": SWITCH,
    "step": POSITIVE,
    "values": VALUES,
}
_OUTPUT_KEYS = rules.KEYS | {"file": TEXT, "lower": NUMBER, "upper": NUMBER}
_RESERVED = ("id", "value", "purpose", "reason", "problem_dir")  # Columns and placeholders.


@frozen
class Variable:
    name: str
    start: float | str | None = None
    lower: float = -math.inf
    upper: float = math.inf
    scale: float | None = None
    log: bool = False
    discrete: float | list[float] | list[str] | None = None

    @property
    def texts(self) -> list[str]:
        """Those of a choice."""
        listed = self.discrete if isinstance(self.discrete, list) else []
        return [each for each in listed if isinstance(each, str)]


@frozen
class Output:
    name: str
    rule: Rule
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
    command: list[str]
    derived: dict[str, Formula]
    rule: Rule  # For the value.
    stdin: str | None
    templates: list[Path]
    copies: list[Path]
    links: list[Path]
    exit_codes: list[int]
    fail_if: list[str]
    require: list[str]
    timeout: float
    max_time: float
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
        return list(dict.fromkeys(each.file for each in self.rules.values() if each.file))

    @property
    def placeholder_names(self) -> dict[str, None]:
        return dict.fromkeys([*self.names, *self.derived, "id", "problem_dir"])

    @property
    def rules(self) -> dict[str, Rule]:
        """Of the outputs and the "value", which no output can be called."""
        return {each.name: each.rule for each in self.outputs} | {"value": self.rule}

    @property
    def home(self) -> Path:
        return Path(os.path.abspath(self.path.parent))

    @property
    def evaluations(self) -> Path:
        """The folder that holds one folder for each evaluation."""
        return self.journal.with_suffix(".evaluations")

    def template_texts(self) -> Iterator[str]:
        """The bytes of a code page pass through as they are."""
        for template in self.templates:
            with at(template):
                text = read_text(template, MAX_TEMPLATE_MEGABYTES, "surrogateescape")
            yield text

    def with_derived(self, point: Mapping[str, Any]) -> dict[str, Any]:
        entries = dict(point)
        for name, formula in self.derived.items():
            with at(name):
                entries[name] = formula(entries)
        return entries


def read_problem_file(path: Path) -> ProblemFile:
    with at(path):
        table = read_toml(path)
        check_table(table, KEYS)
        variables = _read_variables(table.get("variables", {}), table.get("log", False))
        settings = {key: table[key] for key in _SETTINGS if key in table}
        names = [variable.name for variable in variables]
        derived = _read_derived(table.get("derived", {}), names)
        outputs = _read_outputs(table.get("outputs", {}), [*names, *derived])
        return ProblemFile(
            path=path,
            variables=variables,
            outputs=outputs,
            derived=derived,
            command=table.get("command", []),
            rule=_read_value_rule(table, [*names, *derived, *(each.name for each in outputs)]),
            stdin=table.get("stdin"),
            templates=_files(path, table.get("template", [])),
            copies=_files(path, table.get("copy", [])),
            links=_files(path, table.get("link", [])),
            exit_codes=table.get("exit_codes", [0]),
            fail_if=_listed(table.get("fail_if", [])),
            require=_listed(table.get("require", [])),
            timeout=_seconds(table, "timeout"),
            max_time=_seconds(table, "max_time"),
            journal=journal_of(path, table),
            history=_beside(path, table.get("history")),
            settings=settings | {"rng": table.get("seed"), "options": _read_options(table)},
        )


def journal_of(path: Path, table: dict[str, Any]) -> Path:
    return _beside(path, table.get("journal")) or path.with_suffix(".jsonl")


def _seconds(table: dict[str, Any], key: str) -> float:
    with at(key):
        return read_seconds(table.get(key, math.inf))


def _listed(texts: str | list[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else texts


def _files(path: Path, names: str | list[str]) -> list[Path]:
    return [path.parent / os.path.expanduser(name) for name in _listed(names)]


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
    return variables


def _read_variable(name: str, entry: Any, log: bool) -> Variable:
    _check_entry(name, entry, _VARIABLE_KEYS, "variables", "start = 1")
    if "step" in entry and "values" in entry:
        raise InputError("give a step or values, not both")
    numbers = {key: float(entry[key]) for key in ("lower", "upper", "scale") if key in entry}
    discrete = entry.get("step", entry.get("values"))
    variable = Variable(name, log=entry.get("log", log), discrete=discrete, **numbers)
    if (start := entry.get("start")) is not None and variable.texts:
        check_choice(start, variable.texts, "choice")
    elif start is not None:
        check_table({"start": start}, {"start": NUMBER})
        start = as_finite(start, "start")
    return evolve(variable, start=start)


def _read_derived(table: dict[str, Any], names: list[str]) -> dict[str, Formula]:
    derived: dict[str, Formula] = {}
    for written, entry in table.items():
        with at(f"derived input {show(name := composed(written))}"):
            _check_name(name)
            check_table({"it": entry}, {"it": NUMBER_OR_TEXT})
            if name in (known := [*names, *derived]):
                raise InputError("a variable or another derived input has this name")
            derived[name] = Formula.of(str(entry), known)
    return derived


def _read_outputs(table: dict[str, Any], names: list[str]) -> list[Output]:
    """A formula may use these `names`, and the outputs above it."""
    outputs, known = [], list(names)
    for written, entry in table.items():
        with at(f"output {show(name := composed(written))}"):
            _check_entry(name, entry, _OUTPUT_KEYS, "outputs", "upper = 250")
            if name in known:
                raise InputError("a variable or another output has this name")
            if (rule := read_rule(entry, entry.get("file"), known)).reduce == "all":
                raise InputError('an output is one number, so reduce cannot be "all"')
            limits = {key: float(entry[key]) for key in ("lower", "upper") if key in entry}
            outputs.append(Output(name, rule, **limits))
            known.append(name)
    return outputs


def _read_value_rule(table: dict[str, Any], names: list[str]) -> Rule:
    rule = read_rule(table, table.get("output_file"), names)
    if rule.reduce == "all" and "combine" not in table:
        raise InputError('reduce = "all" gives parts, so set combine, such as "squares"')
    return rule


def _check_name(name: str) -> None:
    if not name.isidentifier() or not re.fullmatch(r"\w+", name):
        raise InputError("a name has letters, digits and _, and no digit first")
    if name in _RESERVED:
        raise InputError(f"these names are reserved: {', '.join(_RESERVED)}")


def _check_entry(name: str, entry: Any, keys: dict[str, Kind], table: str, sample: str) -> None:
    if not isinstance(entry, dict):
        if name in KEYS:
            raise InputError(f"this setting must stand above the line [{table}]")
        raise InputError(f"expected a table such as {{ {sample} }}, not {show(entry)}")
    _check_name(name)
    check_table(entry, keys)
    if nans := [key for key, number in entry.items() if number != number]:
        raise InputError(f"{nans[0]} must be a number, not nan")


def _read_options(table: dict[str, Any]) -> Options:
    given, defaults = table.get("options", {}), asdict(Options())
    kinds = {key: SWITCH if isinstance(value, bool) else NUMBER for key, value in defaults.items()}
    with at("options"):
        check_table(given, kinds)
        return Options(**given)
