"""Values and corrections from a shell. They go straight to the journal, with no replay."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen

from fle_asktell.cli.commands.location import Location
from fle_asktell.cli.commands.study import announce_wait, check_named
from fle_asktell.cli.program.outcomes import Outcome
from fle_asktell.cli.text import plain, say
from fle_asktell.engine.engine import Engine
from fle_asktell.errors import ConflictingValueError, InputError
from fle_asktell.journal import notes, opening
from fle_asktell.journal.evaluations import Failure
from fle_asktell.journal.live import LiveRun
from fle_asktell.problem.values import Form, Value
from fle_asktell.record.checks import effect_of, id_of, to_retry
from fle_asktell.record.events import Retried, Told
from fle_asktell.result import Request
from fle_asktell.wording.terms import Terms

Word: TypeAlias = tuple[str | None, float]  # A number, with its name if it is an output.


@frozen(eq=False)
class OfflineEdits:
    location: Location
    live: LiveRun

    @property
    def terms(self) -> Terms:
        return self.live.run.plan.terms

    def tell(self, id: int, words: Sequence[Word], reason: str | None, replace: bool) -> None:
        table = self.live.run.table
        value = self._value(id, words, table.form_without([id_of(id, table.requested)]))
        if (reason := reason and plain(reason)) and not value.failed:
            raise InputError("a reason explains a failure, so the value must be nan")
        # Only the search can say whether a late value overturns its verdict. It is replayed first,
        # since one that diverges would take all values on record for its own.
        engine = self.live.engine if self.live.run.end and id not in table.told else None
        try:
            if event := effect_of(Told(id, value, reason), table, replace):
                self.live.write(event, notes.ending(Failure.TOLD if value.failed else None))
        except ConflictingValueError:
            raise InputError(self._conflict(id, table.value(id), value)) from None
        if engine is not None:
            self.live.advance()

    def retry(self, ids: list[int] | None) -> list[Request]:
        table = Engine.at_rest(self.live.run).run.table  # Now it knows what is outside the region.
        if chosen := to_retry(ids, table):
            self.live.write(Retried(chosen))
        return list(map(table.request, chosen))

    def _value(self, id: int, words: Sequence[Word], form: Form) -> Value:
        """An output that is left out must not turn a value into a failure unnoticed."""
        numbers = tuple(number for name, number in words if name is None)
        if not numbers:
            raise InputError("the value is missing. Write nan for a failure")
        outcome = Outcome(numbers, self._outputs(words))
        value = outcome.value(form)
        missing = [name for name in _limited(self.terms, form) if name not in outcome.outputs]
        if not missing or not (outcome.outputs or all(map(math.isfinite, numbers))):
            return value
        if id >= self.live.run.epoch.requested:
            raise InputError(f"the output {missing[0]} has a limit, so add {missing[0]}=NUMBER")
        say(f"Warning: with no {missing[0]}, this value is kept but cannot be the best.")
        levels = np.array([outcome.outputs.get(name, math.nan) for name in self.terms.outputs])
        bare = Outcome(numbers).value(evolve(form, limits=None))
        return evolve(bare, outputs=levels, sizes=(len(levels),))

    def _outputs(self, words: Sequence[Word]) -> dict[str, float]:
        outputs = {name: number for name, number in words if name is not None}
        stated = self.location.problem.output_names if self.location.problem else []
        for name in outputs.keys() & set(stated) - set(self.terms.outputs):
            say(f"Warning: the study has no output {name} yet. Use amend, then tell --replace.")
            del outputs[name]
        return outputs

    def _conflict(self, id: int, known: Value, new: Value) -> str:
        before, now = self.terms.signed(known.fun), self.terms.signed(new.fun)
        if known.failed and not new.failed:
            return f"request {id} is on record as failed. To give it this value, use tell --replace"
        other = (
            "other parts or outputs"
            if str(before) == str(now)
            else f"the value {before}, not {now}"
        )
        return f"request {id} already has {other}. To correct it, use tell --replace"


@contextlib.contextmanager
def open_offline(location: Location, wait: float) -> Iterator[OfflineEdits]:
    if not location.journal.exists():
        raise InputError(f"there is no run in {location.journal}. Begin with ask or run")
    announce_wait(location.journal, wait)
    live = opening.resume(location.journal, None, wait)
    try:
        check_named(live.run.plan)
        yield OfflineEdits(location, live)
    finally:
        live.release()


def _limited(terms: Terms, form: Form) -> list[str]:
    if form.limits is None:
        return []
    ranges = form.limits.exact([len(terms.outputs)])
    return [name for name, has in zip(terms.outputs, ranges.is_limited, strict=True) if has]
