"""The user's terms for a run. The library knows positions, not names, and only minimises."""

from collections.abc import Mapping
from typing import Any, Self

from attrs import frozen

from fle_asktell.arrays import Vector
from fle_asktell.cli.output.wording import word_in_run
from fle_asktell.cli.program.reading import Outcome
from fle_asktell.errors import InputError, JournalError
from fle_asktell.messages import Message, Term
from fle_asktell.problem.inputs import check_choice
from fle_asktell.problem.values import Form, Value


@frozen(eq=False)
class Terms:
    names: list[str]
    maximize: bool
    outputs: list[str]

    @classmethod
    def of(cls, metadata: Mapping[str, Any]) -> Self:
        if not {"variables", "maximize"} <= metadata.keys():
            raise JournalError("The journal was not made by this command")
        return cls(metadata["variables"], metadata["maximize"], metadata.get("outputs", []))

    def worded(self, message: Message, phrases: Mapping[str, str]) -> str:
        def word(term: Term) -> str:
            usual = word_in_run(self.names, self.outputs, self.maximize, term)
            return phrases.get(term.text, usual) if term.kind == "phrase" else usual

        return message.worded(word)

    def signed(self, value: float) -> float:
        """From the user's value to the library's, or back."""
        return 0.0 - float(value) if self.maximize else float(value)

    def named(self, x: Vector) -> dict[str, float]:
        return dict(zip(self.names, x.tolist(), strict=True))

    def value_of(self, outcome: Outcome, form: Form) -> Value:
        numbers = outcome.numbers
        if len(numbers) > 1 and form.combine is None:
            raise InputError(f"expected one value, not {len(numbers)}. For parts, set combine")
        told: Any = (numbers if form.combine else self.signed(numbers[0])) if numbers else None
        for name in outcome.outputs:
            check_choice(name, self.outputs, "output")
        if form.limits:
            told = told, [outcome.outputs.get(name) for name in self.outputs]
        return form.read(told, "the value")
