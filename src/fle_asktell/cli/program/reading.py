"""Read a value, its parts and its outputs from what a program has printed or written."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from attrs import field, frozen

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.formulas import Formula
from fle_asktell.cli.problem_file.rules import REDUCTIONS, Finder, Rule
from fle_asktell.cli.program.finders import Label, Pattern
from fle_asktell.cli.text import read_text, uncoloured
from fle_asktell.errors import InputError, at
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import parse_number

MAX_OUTPUT_MEGABYTES = 100

_ADVICE = ". To pick a number out of text, set label or pattern"
# A comma between two digits may be a decimal mark, unless the numbers have points of their own.
_DECIMAL_COMMA = re.compile(r"[^.]*\d,\d[^.]*")


@frozen
class Outcome:
    """In the user's terms. It has no `numbers` if it failed, and then a `reason`."""

    numbers: tuple[float, ...] = ()  # The value, or the parts.
    outputs: Mapping[str, float] = field(factory=dict)
    reason: str | None = None
    has_crashed: bool = False  # As opposed to ending well, with no value to be read.

    def __str__(self) -> str:
        """As `tell` takes it."""
        outputs = (f"{name}={number}" for name, number in self.outputs.items())
        return " ".join([*map(str, self.numbers or [math.nan]), *outputs])


def read_outcome(
    problem: ProblemFile, stdout: str, folder: Path, entries: Mapping[str, Any]
) -> Outcome:
    """The outputs are kept even if the value is missing. Formulas may use the `entries`."""

    text_of = cache(partial(_text_of, problem, stdout, folder))

    def read(rule: Rule) -> float:
        if not isinstance(rule.finder, Formula):
            return read_value(text_of(rule.file), rule.finder, rule.reduce)
        if causes := [faults[name] for name in rule.finder.names if name in faults]:
            raise InputError(causes[0])
        return float(rule.finder({**entries, **outputs}))

    outputs, faults = dict[str, float](), dict[str, str]()
    for output in problem.outputs:
        try:
            with at(output.name):
                outputs[output.name] = read(output.rule)
        except InputError as error:
            faults[output.name] = str(error)
    complaints = [faults[o.name] for o in problem.outputs if o.is_limited and o.name in faults]
    rule, has_parts = problem.rule, "combine" in problem.settings
    try:
        if has_parts and rule.reduce in (None, "all") and not isinstance(rule.finder, Formula):
            numbers = _read_parts(text_of(None), rule.finder, is_file=rule.file is not None)
        else:
            numbers = (read(rule),)
    except InputError as error:
        return Outcome((), {} if complaints else outputs, str(error))
    return Outcome(reason=complaints[0]) if complaints else Outcome(numbers, outputs)


def repeated_labels(problem: ProblemFile, stdout: str, folder: Path) -> Iterator[str]:
    """A sentence for each label that finds different numbers, of which only the last is taken."""
    own = [] if "combine" in problem.settings else [problem.rule]
    for rule in (*own, *(each.rule for each in problem.outputs)):
        if isinstance(rule.finder, Label) and rule.reduce is None:
            with contextlib.suppress(InputError):
                found = rule.finder.find(_text_of(problem, stdout, folder, rule.file))
                if len(set(found)) > 1:
                    yield (
                        f"the label {rule.finder.words!r} stands before {len(found)} numbers, and "
                        'the last is taken. If you mean that, set reduce = "last".'
                    )


def _text_of(problem: ProblemFile, stdout: str, folder: Path, file: str | None) -> str:
    if (name := file or problem.rule.file) is None:
        return stdout.replace("\r\n", "\n").replace("\r", "\n")
    with at(name):
        return read_text(folder / name, MAX_OUTPUT_MEGABYTES, errors="replace")


def read_value(text: str, finder: Finder | None, reduce: str | None = None) -> float:
    """The last non-empty line; or what is found, by default the last."""
    if finder is None:
        line = _last_line(text)
        return _finite(line, advice=_ADVICE if re.search(r"\d", line) else "")
    found = finder.find(text)
    return REDUCTIONS[reduce or "last"](list(map(_finite, found[-(reduce in (None, "last")) :])))


def split_numbers(text: str) -> list[str]:
    """At spaces, commas and semicolons. Brackets, as around a printed list, are dropped."""
    words = text.translate(str.maketrans("[]();", "     ")).split()
    if len(words) > 1 and any(map(_DECIMAL_COMMA.fullmatch, words)) and "." not in text:
        raise InputError(f"the commas in {show(text)} may be decimal marks. Write points instead")
    return " ".join(words).replace(",", " ").split()


def _read_parts(text: str, finder: Finder | None, is_file: bool) -> tuple[float, ...]:
    if isinstance(finder, Label | Pattern):
        words = split_numbers(" ".join(each or "?" for each in _kept_whole(finder, text)))
    else:
        whole = uncoloured(text) if is_file else _last_line(text)
        words = finder.find(text) if finder else split_numbers(whole)
    return tuple(map(_finite, words or [""]))


def _kept_whole(finder: Label | Pattern, text: str) -> list[str]:
    """A label gives one part in each place, so 1 234.5 must not pass for two."""
    found = finder.find(text)
    return [repr(_finite(each)) for each in found] if isinstance(finder, Label) else found


def _last_line(text: str) -> str:
    return uncoloured(text).rstrip().rpartition("\n")[2]


def _finite(text: str, advice: str = "") -> float:
    number = parse_number(text)
    if number is None or not math.isfinite(number):
        found = show(text.strip())
        raise InputError(f"expected a finite number in the output, but found {found}{advice}")
    return number
