"""Rows of an xlsx workbook."""

import warnings
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from typing import Any
from zipfile import BadZipFile, ZipFile

from openpyxl import load_workbook

from clearbook_schemas.events.reading import printable

from ...errors import ClearbookError
from ..source import Source
from .sheet import MAX_BYTES, MAX_COLUMNS, Cell, Number, Row, Sheet, Unreadable

# Sheets are streamed. openpyxl holds the other parts in memory, above all the shared strings.
MAX_HELD_BYTES = 200_000_000
MAX_SHEET_ROWS = 1_048_576
# What a spreadsheet keeps of a number. Any further digits are noise of binary arithmetic.
DIGITS = 15

# openpyxl has no error of its own for a damaged part. A parser's is a SyntaxError.
_DAMAGED = (
    *(BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(SyntaxError, LookupError, TypeError, ValueError),
)


def sheets(source: Source) -> tuple[dict[str, Sheet], list[str]]:
    """All by title, and the titles of those that are hidden."""
    _require_within_limits(source)
    with _opened(source, results=False) as book:
        states = {sheet.title: sheet.sheet_state for sheet in book.worksheets}
    found = {
        title: Sheet(
            f"{source.name}[{printable(title)}]" if len(states) > 1 else source.name,
            partial(_rows, source, title),
        )
        for title in states
    }
    return found, [title for title, state in states.items() if state != "visible"]


@contextmanager
def _whole(source: Source) -> Iterator[None]:
    try:
        yield
    except _DAMAGED as error:
        cause = printable(str(error))[:200]
        raise ClearbookError(
            f"{source.name} is damaged, or is not an xlsx workbook: {cause}"
        ) from error


def _require_within_limits(source: Source) -> None:
    # zipfile never unpacks more than the size that a part declares.
    with _whole(source), ZipFile(source.path) as archive:
        sizes = [(part.filename, part.file_size) for part in archive.infolist()]
    held = sum(size for name, size in sizes if not name.startswith("xl/worksheets/sheet"))
    if held > MAX_HELD_BYTES or sum(size for _, size in sizes) > MAX_BYTES:
        raise ClearbookError(
            f"{source.name} unpacks to over {MAX_BYTES:,} bytes, or {MAX_HELD_BYTES:,} besides its "
            "sheets. Split it, or save it as CSV."
        )


@contextmanager
def _opened(source: Source, *, results: bool) -> Iterator[Any]:
    # They are about what openpyxl could not save again, or about cells that it marks as errors.
    warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
    # Given a name, it would judge the file by its ending.
    with (
        _whole(source),
        source.path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=results, keep_links=False)) as book,
    ):
        yield book


def _numbered(book: Any, title: str) -> Iterator[tuple[int, Any]]:
    sheet = book[title]
    # Some programs declare too small a range, and openpyxl would stop at its end.
    sheet.reset_dimensions()
    return enumerate(sheet.iter_rows(), 1)


def _rows(source: Source, title: str) -> Generator[Row, None, None]:
    with ExitStack() as opened:
        book = opened.enter_context(_opened(source, results=False))
        results = None
        for number, row in _numbered(book, title):
            if number > MAX_SHEET_ROWS:
                raise ClearbookError(f"{source.name} has over {MAX_SHEET_ROWS:,} rows in a sheet.")
            cells = [_cell(cell, book.epoch) for cell in row]
            # openpyxl gives formulas or results. By results alone, a missing one looks empty.
            if formulas := [place for place, cell in enumerate(row) if cell.data_type == "f"]:
                results = results or _numbered(
                    opened.enter_context(_opened(source, results=True)), title
                )
                saved = next(found for other, found in results if other == number)
                for place in formulas:
                    cells[place] = _result(saved[place], book.epoch)
            if any(cells[MAX_COLUMNS:]):
                yield Row(number, [], f"It has over {MAX_COLUMNS:,} columns.")
            elif any(cells):
                yield Row(number, cells[:MAX_COLUMNS])


def _result(cell: Any, epoch: datetime) -> Cell:
    if cell.value is None and cell.data_type != "str":
        return Unreadable("is a formula with no saved result. Open the workbook and save it")
    return _cell(cell, epoch)


def _cell(cell: Any, epoch: datetime) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"is the error {value}")
    if isinstance(value, datetime):
        shows_time = "h" in cell.number_format.lower()
        return value if shows_time or value.time() != time(0) else value.date()
    if isinstance(value, date):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    number, shown = Decimal(f"{value:.{DIGITS}g}"), cell.number_format
    if not number.is_finite():
        return Unreadable("is not a finite number")
    if len(shown) > 1 and set(shown) == {"0"} and number == int(number) and 0 <= number < 10**13:
        # A reference with leading zeros, which must be the same as in a CSV of this sheet.
        return str(int(number)).zfill(len(shown))
    # Within quotes or after a backslash, the sign is a mere label and does not scale the number.
    scales = "%" in "".join(shown.replace("\\%", "").split('"')[::2])
    return Number(number, scales, epoch)
