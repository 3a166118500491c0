"""A report as a file. Amounts keep every digit, and text never becomes a formula."""

import csv
import io
import re
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from clearbook_schemas.frankfurt import local
from clearbook_schemas.views import plain

from ...errors import ClearbookError
from ...formatting import sheets, times
from ..model import Report, Section

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
}
# These hold one section, by default the first.
ONE_SECTION = ("csv", "parquet")
MAX_SHEET_ROWS = 1_048_576
# What a spreadsheet keeps of a number.
DIGITS = 15

# Also after a semicolon, where a spreadsheet in much of Europe would start a new cell.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""")
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"
# Longer text is wrapped, so that one remark does not shrink the whole page.
_LONGEST_TEXT = 40


def written(report: Report, form: str, section: str | None = None) -> bytes:
    sections = report.sections(section)
    if form == "csv":
        return _csv(sections[0])
    if form == "xlsx":
        return _xlsx(report, sections)
    if form == "parquet":
        # Importing pyarrow takes longer than most reports do.
        from . import parquet

        return parquet.written(report, sections[0])
    others = {each.name for each in report.sections()} - {each.name for each in sections}
    return report.model_dump_json(exclude=others).encode() + b"\n"


def file_name(report: Report, form: str, section: str | None = None) -> str:
    """Only of characters that are safe in a header and in a folder."""
    part = report.sections(section)[0].name if section or form in ONE_SECTION else None
    since = f"{report.first_day}-to" if report.first_day else None
    words = (report.report, part, report.member, since, f"{local(report.at):%Y-%m-%d-%H%M}")
    return f"{re.sub(r'[^A-Za-z0-9_-]', '_', '-'.join(filter(None, words)))}.{form}"


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _field(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, datetime):
        return times.with_offset(value)
    return _FORMULA.sub(r"\1'", _text(value))


def _csv(section: Section) -> bytes:
    writer = csv.writer(content := io.StringIO())
    writer.writerow(section.columns)
    writer.writerows([_field(value) for _, value in row] for row in section.rows)
    # Without the mark, Excel takes UTF-8 for the machine's code page.
    return content.getvalue().encode("utf-8-sig")


def _xlsx(report: Report, sections: list[Section]) -> bytes:
    from openpyxl import Workbook

    if any(len(section.rows) + 2 > MAX_SHEET_ROWS for section in sections):
        raise ClearbookError(f"A sheet has room for {MAX_SHEET_ROWS:,} rows. Ask for CSV.")
    book = Workbook(write_only=True)
    for section in sections:
        _fill(book.create_sheet(section.title), report.heading(), section)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _fill(sheet: Any, heading: str, section: Section) -> None:
    from openpyxl.styles import Alignment
    from openpyxl.utils import get_column_letter

    lengths, figures = _measured(section)
    sheets.lay_out(sheet, lengths, header_rows=2)
    title, *headings = (_cell(sheet, text) for text in (heading, *section.columns))
    for cell in (title, *headings):
        cell.font = sheets.bold()
    for place in figures:
        headings[place].alignment = Alignment(horizontal="right")
    # A title that ran past the last column would shrink the printed page.
    sheet.merged_cells.add(f"A1:{get_column_letter(len(lengths))}1")
    sheets.wrap(sheet, 1, title, sum(lengths))
    sheet.append([title])
    sheet.append(headings)
    for number, row in enumerate(section.rows, 3):
        cells = [None if value is None else _cell(sheet, value) for _, value in row]
        for cell in cells:
            if cell is not None and cell.data_type == "s" and len(cell.value) > _LONGEST_TEXT:
                sheets.wrap(sheet, number, cell, _LONGEST_TEXT)
        sheet.append(cells)


def _measured(section: Section) -> tuple[list[int], set[int]]:
    """The longest cell of each column as it is shown, and the columns that align to the right."""
    lengths, figures = [len(name) for name in section.columns], set()
    for row in section.rows:
        for place, (_, value) in enumerate(row):
            if value is not None:
                lengths[place] = max(lengths[place], _length(value))
            if isinstance(value, Decimal | date | int) and not isinstance(value, bool):
                figures.add(place)
    return lengths, figures


def _length(value: object) -> int:
    if isinstance(value, datetime):
        return len(_TIME_FORMAT)
    if isinstance(value, Decimal):
        return len(f"{Decimal(plain(value)):,f}")
    return min(len(_text(value)), _LONGEST_TEXT)


def _cell(sheet: Any, value: object) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet)
    if isinstance(value, datetime):
        cell.value = local(value).replace(tzinfo=None, microsecond=0)
        cell.number_format = _TIME_FORMAT
    elif isinstance(value, date | int):
        cell.value = value
    elif isinstance(value, Decimal):
        # As digits, since openpyxl would pass a Decimal through a float. With more of them than a
        # spreadsheet keeps, it stays text.
        cell.value = digits = plain(value)
        if len(re.sub(r"\D", "", digits).strip("0")) <= DIGITS:
            cell.data_type = "n"
            cell.number_format = f"#,##0.{'0' * len(digits.partition('.')[2])}"
    else:
        cell.value = text = _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", _text(value))
        # openpyxl takes `=...` for a formula and `#N/A` for an error. The prefix keeps it text
        # when someone edits the cell.
        cell.data_type = "s"
        if _FORMULA.match(text):
            cell.quotePrefix = True
    return cell
