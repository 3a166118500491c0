"""The rows below a header, and the tables in a file."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from clearbook_schemas.events.reading import printable

from ...errors import ClearbookError
from ..items import Choices, DateOrder, Note
from ..source import Source
from . import dates, delimited, numbers
from .layout import Header, Layout, NoTableError, headers, quoted
from .sheet import Row

_SPLIT_NUMBER = re.compile(r"-?[0-9.]+,[0-9]+(\.[0-9]+)?")


class Table:
    def __init__(self, header: Header, choices: Choices) -> None:
        self.header, self.choices = header, choices
        self.name, self.layout = header.sheet.name, header.layout

    def heading(self, column: str) -> str:
        """As the file has it."""
        place = self.header.places.get(column)
        return column if place is None else " ".join(str(self.header.row.cells[place]).split())

    def rows(self) -> Iterator[Row]:
        top = self.header.row
        for row in self.header.sheet.rows():
            # Pages and joined files repeat the header.
            if row.number > top.number and row.cells != top.cells:
                yield row._replace(fault=row.fault or self._misfit(row))

    def _misfit(self, row: Row) -> str | None:
        headings = self.header.row.cells
        for place, cell in enumerate(row.cells):
            if cell and (place >= len(headings) or not headings[place]):
                return (
                    f"Column {place + 1} holds {quoted(cell)} and has no heading. A value before "
                    "it may hold the delimiter, and lack its quotes."
                )
        # An empty cell too many is harmless, unless a number's comma has pushed the others along.
        if len(row.cells) > len(headings):
            for pair in pairwise(row.cells):
                if _SPLIT_NUMBER.fullmatch(joined := f"{pair[0]},{pair[1]}") and (
                    numbers.readings(joined)
                ):
                    return f"It has more cells than the header. Is {joined} one number? Quote it."
        return None

    def _texts(self, *holding: str) -> Iterator[str]:
        places = [
            self.header.places[column.name]
            for column in self.layout.columns
            if column.holds in holding and column.name in self.header.places
        ]
        for row in self.rows():
            for place in () if row.fault else places:
                if place < len(row.cells) and isinstance(cell := row.cells[place], str):
                    yield cell

    # Each of these reads the whole table once more, when a cell first needs it.

    @cached_property
    def habit(self) -> numbers.Habit:
        return numbers.Habit.of(self._texts("amount"))

    @cached_property
    def date_order(self) -> DateOrder | None:
        """The one that all its unmistakable dates have."""
        orders = {
            order for text in self._texts("date", "time") if (order := dates.shown_order(text))
        }
        return orders.pop() if len(orders) == 1 else None


def tables(source: Source, layouts: Sequence[Layout], choices: Choices) -> Iterator[Table | Note]:
    if source.kind == "csv":
        sheets = [delimited.sheets(source)]
    else:
        from . import workbook  # openpyxl is slow to import

        by_title, hidden = workbook.sheets(source)
        if choices.sheet is None:
            sheets = [[sheet] for title, sheet in by_title.items() if title not in hidden]
            for title in hidden:
                yield Note(
                    f"{by_title[title].name} is hidden, and was not read. To read it, name it "
                    "with --sheet."
                )
        elif choices.sheet in by_title:
            sheets = [[by_title[choices.sheet]]]
        else:
            titles = printable(", ".join(by_title))
            raise ClearbookError(f"{source.name} has no sheet {choices.sheet}, only {titles}.")
    found: list[Header] = []
    others: list[NoTableError] = []
    for readings in sheets:
        try:
            found += headers(readings, layouts, choices.columns)
        except NoTableError as error:
            others.append(error)
    if others and not found:
        raise others[0]
    # Beside a table, a workbook often has a sheet of notes.
    yield from (Note(f"Not read: {error}") for error in others)
    yield from (Table(header, choices) for header in found)
