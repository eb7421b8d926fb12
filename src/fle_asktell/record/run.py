"""A run as plain data, and the one place where an event changes it."""

from collections.abc import Iterator
from typing import assert_never

from attrs import evolve, frozen

from fle_asktell.problem.settings import Plan
from fle_asktell.record import events
from fle_asktell.record.amendment import Shelf, amended
from fle_asktell.record.events import Event, Findings
from fle_asktell.record.table import Table
from fle_asktell.result import Stop
from fle_asktell.wording.terms import Terms


@frozen(eq=False)
class Epoch:
    """What was on record when the search last began anew. It takes all that as known."""

    requested: int
    told: int
    given: int

    @classmethod
    def of(cls, table: Table) -> "Epoch":
        return cls(table.requested, len(table.told), table.given)


class Run:
    """All that there is to know about a run. The plan and the values, in their order, fix it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.table = Table(plan.known, plan.form)
        self.epoch = Epoch.of(self.table)
        self.end: Stop | None = None
        self.findings = Findings()  # The latest on record.
        self._is_amended = False
        self._shelves: dict[int, Shelf] = {}

    def apply(self, event: Event) -> None:
        """The optimizer, the journal's reader and the offline commands all change a run by this.

        An event that Ctrl-C cuts short is completed first, since the journal may have it already.
        """
        given = self.table.given
        try:
            self._apply(event, given)
        except KeyboardInterrupt:
            self._apply(event, given)
            raise

    def _apply(self, event: Event, given: int) -> None:
        """Safe to repeat. The table had so many `given` evaluations before the event."""
        table = self.table
        match event:
            case events.Asked():
                self.end, self.findings = None, event.findings or Findings()
                for request in event.requests:
                    if request.id == table.requested:
                        table.ask(request.x, request.purpose)
            case events.Told():
                table.tell(event.id, event.value, event.reason)
            case events.Added():
                if table.given == given:
                    table.add(event.x, event.value, event.reason)
                if event.redirects:
                    self._begin_anew()
            case events.Replaced():
                self.apply(events.Retried(tuple(told.id for told in event.tells)))
                for told in event.tells:
                    self.apply(told)
                self._begin_anew()
            case events.Retried():
                self._shelves = {id: s for id, s in self._shelves.items() if id not in event.ids}
                table.forget(event.ids)
                self._begin_anew()
            case events.Amended():
                self.plan, self.table, self._shelves = amended(table, event.plan, self._shelves)
                self._is_amended = True
                self._begin_anew()
            case events.Rebudgeted():
                self.plan = self.plan.with_budget(event.max_evaluations, table.requested)
                self.end = None
            case events.Diverged():
                self.epoch = Epoch.of(table)
            case events.Ended():
                self.end, self.findings = event.stop, event.findings
            case _:
                assert_never(event)

    def restate(self, terms: Terms) -> None:
        """The same search, for a caller who knows it in other terms. No journal notes that.

        The texts that are no longer listed belong to its evaluations, so they stay.
        """
        terms = evolve(terms, former=self.plan.terms.former)
        self.plan, self.table.form = self.plan.in_terms(terms), evolve(self.table.form, terms=terms)

    def events(self) -> Iterator[Event]:
        """The shortest series of events that makes the same run from its present plan."""
        table, epoch, added = self.table, self.epoch, self.table.added()
        requests = list(map(table.request, range(table.requested)))
        tells = [events.Told(id, table.value(id), table.reason(id)) for id in table.told]
        yield events.Asked(requests[: epoch.requested])
        yield from tells[: epoch.told]
        if epoch.requested:
            yield events.Amended(self.plan) if self._is_amended else events.Diverged()
        rows = zip(added.points, added.values, added.reasons, strict=True)
        for place, row in enumerate(rows, start=len(self.plan.known.values)):
            yield events.Added(*row, redirects=place < epoch.given)
        yield events.Asked(requests[epoch.requested :])
        yield from tells[epoch.told :]
        if self.end is not None:
            yield events.Ended(self.end, self.findings)

    def _begin_anew(self) -> None:
        """The steps so far do not follow from the changed facts, nor does what they have found."""
        self.epoch, self.end, self.findings = Epoch.of(self.table), None, Findings()
