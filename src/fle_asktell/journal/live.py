"""A run that is open for changes: its record, its journal if it has one, and its search."""

import warnings
from collections.abc import Sequence

from fle_asktell.engine.engine import Engine
from fle_asktell.errors import JournalError, ReplayWarning
from fle_asktell.journal.contents import Contents
from fle_asktell.journal.encoding import encoded
from fle_asktell.journal.file import Journal
from fle_asktell.journal.notes import take_notes
from fle_asktell.journal.values import Record
from fle_asktell.record.events import Diverged, Ended, Event
from fle_asktell.runtime.ledger import Divergence

_DIVERGED = (
    "The saved run cannot be repeated here: request {} comes out differently, as it may with "
    "another release or BLAS. The search goes on from all its evaluations, and keeps their ids."
)


class LiveRun:
    """The journal is written before the record changes, so a write that fails changes nothing.

    The search is replayed only once its `engine` is needed. The `unwritten` records are those that
    the `contents` have and the journal lacks. They wait until the engine has accepted the problem.
    """

    def __init__(
        self, contents: Contents, journal: Journal | None = None, unwritten: Sequence[Record] = ()
    ) -> None:
        self.run, self.evaluations = contents.run, contents.evaluations
        self.journal, self._contents, self._unwritten = journal, contents, unwritten
        self._engine: Engine | None = None

    def write(self, event: Event, notes: Record | None = None) -> None:
        """The `notes` are further keys for its line in the journal."""
        records = (
            [each | (notes or {}) for each in encoded(event, self.run)] if self.journal else []
        )
        self._append(records)
        self.run.apply(event)
        for record in records:
            take_notes(self.evaluations, record)

    def note(self, *records: Record) -> None:
        """Write lines of the command line's own, and take them as a reader would."""
        self._append(records)
        for record in records:
            self._contents.take(record)

    @property
    def engine(self) -> Engine:
        """A dead or outdated one is replaced only here, so that Ctrl-C and `add` act at once."""
        if not (self._engine and self._engine.is_alive and self._engine.epoch is self.run.epoch):
            self._engine = self._replayed()
        return self._engine

    def advance(self) -> Engine:
        """Let the search see all values. Its end goes on record, to stand where no replay works."""
        (engine := self.engine).advance()
        if engine.is_over:
            if self.run.end != engine.stop:
                self._end(Ended(engine.stop, engine.findings()))
            self.release()
        return engine

    def release(self) -> None:
        if self.journal is not None:
            self.journal.release()

    def _end(self, event: Ended) -> None:
        """Every value is safe, so a full disk need not stand between the caller and the result."""
        try:
            self.write(event)
        except JournalError:
            self.run.apply(event)

    def _replayed(self) -> Engine:
        try:
            engine = Engine.replayed(self.run)
        except Divergence as divergence:
            self.write(Diverged())
            warnings.warn(_DIVERGED.format(divergence.id), ReplayWarning, stacklevel=2)
            engine = Engine.replayed(self.run)
        self._append(())
        return engine

    def _append(self, records: Sequence[Record]) -> None:
        if self.journal is not None and (records := [*self._unwritten, *records]):
            self.journal.append(records)
        self._unwritten = ()
