"""What the records of a journal add up to."""

from typing import Self

from attrs import field, frozen

from fle_asktell.journal.decoding import decoded
from fle_asktell.journal.evaluations import Evaluations
from fle_asktell.journal.header import read_header
from fle_asktell.journal.notes import take_notes
from fle_asktell.journal.values import Record
from fle_asktell.record.run import Run


@frozen(eq=False)
class Contents:
    run: Run
    evaluations: Evaluations = field(factory=Evaluations)

    @classmethod
    def of(cls, header: Record) -> Self:
        return cls(Run(read_header(header)))

    def take(self, record: Record) -> None:
        """Apply the next record. One that does not fit those before it raises."""
        if (event := decoded(record, self.run)) is not None:
            self.run.apply(event)
        take_notes(self.evaluations, record)
