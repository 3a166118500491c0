"""One row's cells as values. Every refusal names the row and the column."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import TypeVar

from clearbook_schemas.scalars import FIRST_YEAR, LAST_YEAR

from ..items import Refused, reason
from . import dates, numbers
from .layout import bare, quoted
from .sheet import AmbiguousError, Cell, CellError, Number, Row, Unreadable
from .table import Table

T = TypeVar("T")

# A workbook keeps 15 digits, so from here on it has no room for cents.
_CENTS_LOST = Decimal(10) ** 13
_DIGITS_LOST = Decimal(10) ** 15
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")
# How a CSV keeps text from being taken for a formula, or for a number.
_GUARDED = re.compile(r"""'([=+\-@].*)|="([^"]*)\"""")


class Record:
    def __init__(self, table: Table, row: Row) -> None:
        self.table, self.row, self.choices = table, row, table.choices

    def require_whole(self) -> None:
        if self.row.fault:
            raise Refused(reason("malformed_row", f"Row {self.row.number}: {self.row.fault}"))

    def cell(self, column: str) -> Cell:
        place = self.table.header.places.get(column)
        return "" if place is None or place >= len(self.row.cells) else self.row.cells[place]

    def has(self, column: str) -> bool:
        return self.cell(column) != ""

    def refusal(self, column: str, complaint: str, code: str = "bad_value") -> Refused:
        heading = self.table.heading(column)
        message = f"Row {self.row.number}, column {heading}: {complaint}."
        return Refused(reason(code, message, heading))

    def _read(self, column: str, convert: Callable[[Cell], T]) -> T:
        cell = self.cell(column)
        if cell == "":
            raise self.refusal(column, "it is empty", "missing_field")
        if isinstance(cell, Unreadable):
            raise self.refusal(column, f"it {cell.complaint}")
        try:
            return convert(cell)
        except CellError as error:
            raise self.refusal(column, f"{quoted(cell)} {error}", error.code) from None

    def text(self, column: str) -> str:
        return self._read(column, _text)

    def choice(self, column: str, meanings: Mapping[str, T]) -> T:
        """The keys are as `bare` leaves them."""

        def convert(cell: Cell) -> T:
            if (word := bare(_text(cell))) not in meanings:
                raise CellError(f"is not one of {', '.join(meanings)}")
            return meanings[word]

        return self._read(column, convert)

    def amount(self, column: str) -> Decimal:
        return self._read(column, self._amount)

    def level(self, column: str) -> Decimal:
        """An exchange rate or the level of an index."""
        return self._read(column, self._level)

    def rate(self, column: str) -> Decimal:
        """As a fraction."""
        return self._read(column, lambda cell: self._rate(cell, self.table.heading(column)))

    def day(self, column: str) -> date:
        return self._read(column, self._day)

    def moment(self, column: str) -> datetime:
        return self._read(column, self._moment)

    def _amount(self, cell: Cell) -> Decimal:
        if isinstance(cell, Number) and not cell.percent:
            if abs(cell.value) >= _CENTS_LOST:
                raise CellError("is too large for a workbook to keep its cents. Enter it as text")
            return cell.value
        if not isinstance(cell, str):
            raise CellError("is a date or a percentage, where an amount is wanted")
        found = numbers.candidates(cell, self.choices.decimal)
        if self.choices.decimal or (len(found) > 1 and len(set(found.values())) == 1):
            return next(iter(found.values()))
        return found[self.table.habit.mark(cell, found)]

    def _level(self, cell: Cell) -> Decimal:
        if isinstance(cell, Number) and not cell.percent:
            return cell.value
        if not isinstance(cell, str):
            raise CellError("is a date or a percentage, where a plain number is wanted")
        return numbers.small(cell)

    def _rate(self, cell: Cell, heading: str) -> Decimal:
        if isinstance(cell, Number) and cell.percent:
            return cell.value
        if isinstance(cell, str) and cell.endswith("%"):
            return self._level(cell[:-1].strip()).scaleb(-2)
        number = self._level(cell)
        headed = "%" in heading or "percent" in heading.lower()
        if headed and self.choices.rates == "fraction":
            raise CellError(
                "stands under a heading in percent, but --rates fraction says otherwise. Load "
                "the file without that option"
            )
        if headed or self.choices.rates == "percent":
            return number.scaleb(-2)
        if self.choices.rates == "fraction" or not number:
            return number
        raise AmbiguousError(
            f"is {number:f}% with --rates percent and {number.scaleb(2):f}% with --rates "
            "fraction. Give one of them"
        )

    def _when(self, cell: Cell) -> date:
        """A datetime where the cell has a time of day."""
        if isinstance(cell, Number):
            compact = 10**7 <= cell.value < 10**8
            cell = f"{cell.value:f}" if compact else dates.from_serial(cell.value, cell.epoch)
        if isinstance(cell, str):
            serial = dates.serial(cell)
            cell = self._written(cell) if serial is None else dates.from_serial(serial)
        if not (isinstance(cell, date) and FIRST_YEAR <= cell.year <= LAST_YEAR):
            raise CellError(f"is not in the years {FIRST_YEAR} to {LAST_YEAR}")
        return cell

    def _written(self, text: str) -> date:
        text, clock = dates.split(text)
        order = self.choices.dates
        if not (days := dates.readings(text, order)):
            raise CellError(
                f"is not a date{f' in the order {order}' if order else ''}. Write one such as "
                "2020-03-31"
            )
        day = next(iter(days.values()))
        if len(set(days.values())) > 1:
            if (shown := self.table.date_order) is None or shown not in days:
                raise dates.ambiguity(days)
            day = days[shown]
        return dates.at(day, clock) if clock else day

    def _day(self, cell: Cell) -> date:
        found = self._when(cell)
        if not isinstance(found, datetime):
            return found
        if found.time() != time(0):
            raise CellError("has a time of day, where a date alone is wanted")
        return found.date()

    def _moment(self, cell: Cell) -> datetime:
        found = self._when(cell)
        if not isinstance(found, datetime):
            raise AmbiguousError(
                f"has no time of day, which decides what is in time. Write {found} 09:00, or give "
                "--ignore for this column and --time"
            )
        return dates.instant(found, self.choices.zone)


def _text(cell: Cell) -> str:
    if isinstance(cell, Number) and cell.value == int(cell.value):
        if abs(cell.value) >= _DIGITS_LOST:
            raise CellError("has more digits than a workbook keeps. Enter it as text")
        return str(int(cell.value))
    if not isinstance(cell, str):
        raise CellError("was turned into a date or a fraction by a spreadsheet. Enter it as text")
    if _CONTROL.search(cell):
        raise CellError("holds a line break or another control character")
    if numbers.SHORTENED.fullmatch(cell):
        raise CellError("was shortened by a spreadsheet, and has lost digits. Enter it as text")
    if guarded := _GUARDED.fullmatch(cell):
        cell = guarded[1] or guarded[2]
    # So that a reference is the same however a program has saved its accents and spaces.
    return unicodedata.normalize("NFC", cell).replace("\N{NO-BREAK SPACE}", " ")
