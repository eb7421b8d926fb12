"""Read a value, its parts and its outputs from what a program has printed or written."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import define, evolve, field

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.formulas import Formula
from fle_asktell.cli.problem_file.rules import REDUCTIONS, Finder, Rule
from fle_asktell.cli.program.finders import Label, Pattern
from fle_asktell.cli.program.outcomes import Outcome, label_key, with_same_unit
from fle_asktell.cli.quantities import NUMBER, Quantity, UnitError
from fle_asktell.cli.text import loosely, read_text, uncoloured
from fle_asktell.errors import InputError, at
from fle_asktell.journal.evaluations import Failure
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import composed
from fle_asktell.wording.messages import listed

MAX_OUTPUT_MEGABYTES = 100

# A comma between two digits may be a decimal mark, unless the numbers have points of their own.
_DECIMAL_COMMA = re.compile(r"[^.]*\d,\d[^.]*")


@define(eq=False)
class Output:
    """All that one evaluation has printed and written."""

    problem: ProblemFile
    folder: Path
    stdout: str
    stderr: str  # Only `fail_if` and `require` look at it.
    _files: dict[str, str] = field(factory=dict)
    _printed: dict[str, str] = field(factory=dict)

    def outcome(self, entries: Mapping[str, Any]) -> Outcome:
        """The outputs are kept even if the value is missing. Formulas may use the `entries`."""
        if verdict := self._verdict():
            return verdict
        found, faults = dict[str, tuple[float, ...]](), dict[str, Outcome]()
        for name, rule in self.problem.rules.items():
            try:
                found[name] = self._numbers(name, rule, {**entries, **_firsts(found)})
            except InputError as error:
                faults[name] = self._failure(name, rule, error, faults)
        numbers = found.pop("value", ())
        fatal = [each for each in faults.values() if each.failure is Failure.UNLIKE]
        fatal += [faults[o.name] for o in self.problem.outputs if o.is_limited and o.name in faults]
        if "value" in faults and not (fatal and fatal[0].failure is Failure.UNLIKE):
            return evolve(faults["value"], outputs={} if fatal else _firsts(found))
        return fatal[0] if fatal else Outcome(numbers, _firsts(found), printed=self._printed)

    def repeated_labels(self) -> Iterator[str]:
        """A sentence for each label that finds different numbers, and takes only the last."""
        for rule in self.problem.rules.values():
            if isinstance(rule.finder, Label) and not rule.finder.takes_many:
                with contextlib.suppress(InputError):
                    found = rule.finder.find(self._text_for(rule))
                    if len({tuple(each.text.split()[:1]) for each in found}) > 1:
                        yield (
                            f"the label {rule.finder.words!r} stands before {len(found)} numbers, "
                            'and the last is taken. If you mean that, set reduce = "last".'
                        )

    def passed_over(self) -> Iterator[str]:
        """A sentence for each label that leaves longer ones aside."""
        for name, rule in self.problem.rules.items():
            with contextlib.suppress(InputError):
                text = self._text_for(rule)
                if isinstance(rule.finder, Label) and (others := rule.finder.passed_over(text)):
                    yield f"{name} is not read after: {listed(others)}"

    def _verdict(self) -> Outcome | None:
        """The program's own, which counts for more than any number that it has printed."""
        problem = self.problem
        if not (problem.fail_if or problem.require):
            return None
        texts = [self.stdout, self.stderr]
        for rule in problem.rules.values():
            with contextlib.suppress(InputError):
                texts.append(self._text_for(rule))
        texts = [composed(uncoloured(text)) for text in dict.fromkeys(texts)]
        for phrase in problem.fail_if:
            if _is_in(phrase, texts):
                return Outcome.failed(Failure.FAIL_IF, f"the output says {show(phrase)}")
        for phrase in problem.require:
            if not _is_in(phrase, texts):
                return Outcome.failed(Failure.REQUIRE, f"the output does not say {show(phrase)}")
        return None

    def _numbers(self, name: str, rule: Rule, known: Mapping[str, Any]) -> tuple[float, ...]:
        if isinstance(finder := rule.finder, Formula):
            return (float(finder(known)),)
        text, reduce = self._text_for(rule), rule.reduce
        if name == "value" and "combine" in self.problem.settings and reduce in (None, "all"):
            return self._read(name, rule, _parts(text, finder, rule))
        if finder is None:
            return self._read(name, rule, [_last_number(text)])
        places = finder.places(text) if isinstance(finder, Label) else []
        found = [place.quantity for place in places] or finder.find(text)
        numbers = self._read(name, rule, found[-1:] if reduce in (None, "last") else found)
        self._printed |= {label_key(name): place.before for place in places[-1:]}
        return (REDUCTIONS[reduce or "last"](list(numbers)),)

    def _read(self, name: str, rule: Rule, quantities: list[Quantity]) -> tuple[float, ...]:
        """Each part may have a unit of its own, which must only stay as it is."""
        numbers, printed = [], dict[str, str]()
        are_parts = rule.reduce in (None, "all") and len(quantities) > 1
        for index, quantity in enumerate(quantities):
            number, words = quantity.read(rule.unit)
            numbers.append(number)
            if words is not None:
                key = f"part {index + 1}" if are_parts and words else name
                printed[key] = with_same_unit(printed.get(key, words), words, rule.unit)
        self._printed |= printed
        return tuple(numbers)

    def _failure(
        self, name: str, rule: Rule, error: InputError, earlier: Mapping[str, Outcome]
    ) -> Outcome:
        """A formula fails for the first of its outputs that has failed."""
        used = rule.finder.names if isinstance(rule.finder, Formula) else ()
        cause = next((earlier[each] for each in used if each in earlier), None)
        file = None if isinstance(rule.finder, Formula) else rule.file or self.problem.rule.file
        failure = Failure.UNLIKE if isinstance(error, UnitError) else Failure.UNREAD
        failure = Failure.NO_FILE if file and not (self.folder / file).exists() else failure
        return cause or Outcome.failed(failure, f"{name}: " * (name != "value") + str(error))

    def _text_for(self, rule: Rule) -> str:
        if (name := rule.file or self.problem.rule.file) is None:
            return self.stdout
        if name not in self._files:
            with at(name):
                self._files[name] = read_text(self.folder / name, MAX_OUTPUT_MEGABYTES)
        return self._files[name]


def _split_numbers(text: str) -> list[str]:
    """At spaces, commas and semicolons. Brackets, as around a printed list, are dropped."""
    words = text.translate(str.maketrans("[]();", "     ")).split()
    if len(words) > 1 and any(map(_DECIMAL_COMMA.fullmatch, words)) and "." not in text:
        raise InputError(f"the commas in {show(text)} may be decimal marks. Write points instead")
    return " ".join(words).replace(",", " ").split()


def _parts(text: str, finder: Finder | None, rule: Rule) -> list[Quantity]:
    """A line, a file or the group of a pattern may hold several."""
    if finder is None:
        found = [Quantity(uncoloured(text) if rule.file else _last_line(text))]
    else:
        found = finder.find(text)
    if finder is None or (isinstance(finder, Pattern) and rule.unit is None):
        return [part for each in found for part in _split(each)]
    return found


def _split(quantity: Quantity) -> list[Quantity]:
    words = _split_numbers(quantity.text) if quantity.is_alone else []
    return list(map(Quantity, words)) or [quantity]


def _last_number(text: str) -> Quantity:
    if re.search(r"\d", line := _last_line(text).strip()) and not NUMBER.match(line):
        raise InputError(
            f"expected a finite number in the output, but found {show(line)}. To pick a number out "
            "of text, set label or pattern"
        )
    return Quantity(line)


def _last_line(text: str) -> str:
    return uncoloured(text).rstrip().rpartition("\n")[2]


def _firsts(found: Mapping[str, tuple[float, ...]]) -> dict[str, float]:
    return {name: numbers[0] for name, numbers in found.items()}


def _is_in(phrase: str, texts: list[str]) -> bool:
    return any(map(re.compile(loosely(composed(phrase))).search, texts))
