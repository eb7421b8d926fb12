"""Read a value, its parts and its outputs from what a program has printed or written."""

import math
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from attrs import field, frozen

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.finders import Finder
from fle_asktell.cli.text import at, parse_number, read_text, uncoloured
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show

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


def read_outcome(problem: ProblemFile, stdout: str, folder: Path) -> Outcome:
    """The outputs are kept even if the value is missing."""

    @cache
    def text_of(file: str | None) -> str:
        if (name := file or problem.output_file) is None:
            return stdout.replace("\r\n", "\n").replace("\r", "\n")
        with at(name):
            return read_text(folder / name, MAX_OUTPUT_MEGABYTES, errors="replace")

    outputs, complaints = {}, []
    for output in problem.outputs:
        try:
            with at(output.name):
                outputs[output.name] = read_value(text_of(output.file), output.finder)
        except InputError as error:
            complaints += [str(error)] * output.is_limited
    try:
        numbers = _read_numbers(text_of(None), problem)
    except InputError as error:
        return Outcome((), {} if complaints else outputs, str(error))
    return Outcome(reason=complaints[0]) if complaints else Outcome(numbers, outputs)


def read_value(text: str, finder: Finder | None) -> float:
    """The last non-empty line, or the last thing found."""
    if finder is not None:
        return _finite(finder.find(text)[-1])
    line = _last_line(text)
    return _finite(line, advice=_ADVICE if re.search(r"\d", line) else "")


def split_numbers(text: str) -> list[str]:
    """At spaces, commas and semicolons. Brackets, as around a printed list, are dropped."""
    words = text.translate(str.maketrans("[]();", "     ")).split()
    if len(words) > 1 and any(map(_DECIMAL_COMMA.fullmatch, words)) and "." not in text:
        raise InputError(f"the commas in {show(text)} may be decimal marks. Write points instead")
    return " ".join(words).replace(",", " ").split()


def _read_numbers(text: str, problem: ProblemFile) -> tuple[float, ...]:
    if "combine" not in problem.settings:
        return (read_value(text, problem.finder),)
    if problem.finder is not None:
        text = " ".join(each or "?" for each in problem.finder.find(text))
    else:
        text = uncoloured(text) if problem.output_file else _last_line(text)
    return tuple(map(_finite, split_numbers(text) or [""]))


def _last_line(text: str) -> str:
    return uncoloured(text).rstrip().rpartition("\n")[2]


def _finite(text: str, advice: str = "") -> float:
    number = parse_number(text)
    if number is None or not math.isfinite(number):
        found = show(text.strip())
        raise InputError(f"expected a finite number in the output, but found {found}{advice}")
    return number
