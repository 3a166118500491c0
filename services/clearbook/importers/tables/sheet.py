"""A grid of cells, whichever kind of file it comes from."""

from collections.abc import Callable, Generator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

MAX_BYTES = 1_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_000
# Day zero of a spreadsheet's dates.
EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001


class Number(NamedTuple):
    """A workbook's number, which needs no decimal mark settled."""

    value: Decimal
    # Shown as a percentage, and so held as a fraction.
    percent: bool = False
    epoch: datetime = EPOCH


class Unreadable(NamedTuple):
    complaint: str


# An empty cell is the empty string. A datetime has no zone.
Cell = str | Number | datetime | date | Unreadable


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    # Why it cannot be split into cells.
    fault: str | None = None


class Sheet(NamedTuple):
    name: str
    # Those that are not empty, from the top at each call.
    rows: Callable[[], Generator[Row, None, None]]


class CellError(ValueError):
    """The message follows the cell's place and value."""

    code = "bad_value"


class AmbiguousError(CellError):
    code = "ambiguous"
