"""Tables to fill in. Their example rows load together, and reconcile."""

import csv
import io
from importlib.resources import files

_COLUMN_WIDTH = 22


def as_csv(kind: str) -> bytes:
    return (files(__name__) / f"{kind}.csv").read_bytes()


def as_xlsx(kind: str) -> bytes:
    """Every column is text, so that a spreadsheet leaves references and amounts as typed."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = kind, "A2"
    for row in csv.reader(as_csv(kind).decode().splitlines()):
        sheet.append([value or None for value in row])
    for number, cells in enumerate(sheet.columns, 1):
        column = sheet.column_dimensions[get_column_letter(number)]
        column.width, column.number_format = _COLUMN_WIDTH, "@"
        cells[0].font = Font(bold=True)
        for cell in cells:
            cell.number_format = "@"
    book.save(content := io.BytesIO())
    return content.getvalue()
