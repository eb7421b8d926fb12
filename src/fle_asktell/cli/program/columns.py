"""Find the numbers in one column of a table, which may stand among other text."""

import re

from attrs import frozen

from fle_asktell.cli.quantities import Quantity
from fle_asktell.cli.table.cells import NumberedLine, lines_of
from fle_asktell.cli.table.reading import Titles, numbered_table, titled_table
from fle_asktell.cli.table.rows import Context, is_summary
from fle_asktell.cli.text import loosely, uncoloured
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import composed


@frozen
class Column:
    """By its `title`, or its number from 1. With a `label`, it is in the next table after that."""

    title: str | int
    label: str | None = None
    reduce: str | None = None
    unit: str | None = None

    def find(self, text: str) -> list[Quantity]:
        lines = lines_of(uncoloured(text))
        lines = lines[self._after_label(lines) :]
        context = Context.TEXT if self.label is None else Context.LABELLED
        if isinstance(self.title, str):
            table = titled_table(lines, Titles([composed(self.title)]), context)
        else:
            table = numbered_table(lines, self.title - 1, context)
        if not table.rows:
            raise InputError(f"the table with the column {show(self.title)} has no rows")
        *above, last = found = list(map(table.quantity, table.rows))
        if self.reduce == "last" or not (above and is_summary(table.rows[-1].cells)):
            return found
        if self.reduce is None or not _sums_up([each.read(self.unit)[0] for each in found]):
            raise InputError(
                f'{last.place}it may sum up the rows above. To take it, set reduce = "last"'
            )
        return above

    def _after_label(self, lines: list[NumberedLine]) -> int:
        """A line with `set A` comes before one with `set A2`."""
        if self.label is None:
            return 0
        words = loosely(self.label)
        for label in (re.compile(rf"(?<!\w){words}(?!\w)"), re.compile(words)):
            if places := [index for index, (_, line) in enumerate(lines) if label.search(line)]:
                self._check_unpaged(lines, places)
                return places[-1] + isinstance(self.title, int)  # It may be in the header itself.
        raise InputError(f"the label {self.label!r} is nowhere in the output")

    def _check_unpaged(self, lines: list[NumberedLine], places: list[int]) -> None:
        """The last of several tables is meant, but never the last of a table's pages."""
        *earlier, last = places
        is_repeated = any(lines[index][1].strip() == lines[last][1].strip() for index in earlier)
        tops_a_page = any("\f" in line for _, line in lines[max(last - 3, 0) : last + 1])
        if is_repeated and tops_a_page and self.reduce not in (None, "last"):
            raise InputError(
                f"line {lines[last][0]}: the label stands on several pages. Leave it out, and give "
                "the column by its title"
            )


def _sums_up(numbers: list[float]) -> bool:
    """Whether the last is the sum or the mean of the others, but for rounding."""
    *above, last = numbers
    error = sum(map(abs, above)) / 100
    return any(abs(count * last - sum(above)) <= error for count in (1, len(above)))
