"""What came of one evaluation, and whether its numbers can be compared with the others."""

import math
from collections.abc import Mapping
from typing import Self

from attrs import evolve, field, frozen

from fle_asktell.cli import units
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.quantities import UnitError
from fle_asktell.errors import InputError
from fle_asktell.journal import notes
from fle_asktell.journal.evaluations import Failure
from fle_asktell.journal.values import Record
from fle_asktell.problem.inputs import check_choice, show
from fle_asktell.problem.values import Form, Value


@frozen
class Outcome:
    """In the user's terms. If it failed, it has a `failure` and a `reason`, and no `numbers`."""

    numbers: tuple[float, ...] = ()  # The value, or the parts.
    outputs: Mapping[str, float] = field(factory=dict)
    failure: Failure | None = None
    reason: str | None = None
    exit_code: int = 0
    # What the numbers take for granted: the unit by each name, and the words before each label.
    printed: Mapping[str, str] = field(factory=dict)

    @classmethod
    def failed(cls, failure: Failure, reason: str) -> Self:
        return cls(failure=failure, reason=reason)

    def __str__(self) -> str:
        """As `tell` takes it."""
        outputs = (f"{name}={number}" for name, number in self.outputs.items())
        return " ".join([*map(str, self.numbers or [math.nan]), *outputs])

    def value(self, form: Form) -> Value:
        numbers, names = self.numbers, form.terms.outputs
        if len(numbers) > 1 and form.combine is None:
            raise InputError(f"expected one value, not {len(numbers)}. For parts, set combine")
        for name in self.outputs:
            check_choice(name, names, "output")
        told, outputs = numbers or None, dict.fromkeys(names) | dict(self.outputs)
        return form.read((told, outputs) if form.limits else told, "the value")

    def checked(self, form: Form, problem: ProblemFile, printed: Mapping[str, str]) -> Self:
        """A failure if it is unlike the others, in the count of parts or in how they are `printed`.

        If not, it keeps of its own `printed` only what is new.
        """
        try:
            if self.value(form).failed and not self.failure:
                return self._spoilt(Failure.UNREAD, "the parts overflow")
            for key in filter(printed.__contains__, self.printed):
                _check_alike(key, printed[key], self.printed[key], problem)
        except InputError as error:
            is_unlike = isinstance(error, UnitError)
            return self._spoilt(Failure.UNLIKE if is_unlike else Failure.UNREAD, str(error))
        return evolve(self, printed={k: own for k, own in self.printed.items() if k not in printed})

    def notes(self) -> Record:
        """For its line in the journal."""
        return notes.ending(self.failure, self.exit_code, dict(self.printed))

    def _spoilt(self, failure: Failure, reason: str) -> Self:
        return evolve(self.failed(failure, reason), exit_code=self.exit_code)


def label_key(name: str) -> str:
    return f"label of {name}"


def file_key(name: str) -> str:
    return f"file {name}"


def with_same_unit(earlier: str, words: str, unit: str | None) -> str:
    """The `earlier` words behind a number, if these mean the same."""
    if unit is not None and earlier != words:
        base = units.without_prefix(unit)
        raise UnitError(f"a plain number may be in {unit} or in {base}. Set unit = {show(base)}")
    if unit is None and units.differ(earlier, words):
        one, other = (show(each) if each else "no unit" for each in (earlier, words))
        raise UnitError(
            f"the unit has changed from {one} to {other}. To convert the numbers, set the key "
            f"unit, as in unit = {show(earlier or words)}"
        )
    return earlier


def _check_alike(key: str, earlier: str, words: str, problem: ProblemFile) -> None:
    """Where the line `drag` is missing, that of `induced drag` must not pass for it."""
    name = key.removeprefix(label_key(""))
    if name == key:
        try:
            with_same_unit(earlier, words, problem.rules.get(name, problem.rule).unit)
        except UnitError as error:
            raise UnitError(f"{name}: {error}") from None
    elif words and not earlier:
        raise InputError(f"{name}: its label stands only after {show(words.strip())} this time")
    elif earlier and not words:
        raise UnitError(
            f"{name}: its label has stood after {show(earlier.strip())}, and now stands alone. "
            "Give it all its words, or set a pattern that begins with ^"
        )
