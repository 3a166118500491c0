"""Files read as `load` reads them, without a book."""

import io
import json
from dataclasses import dataclass, field
from pathlib import Path

from openpyxl import Workbook

from clearbook.importers.items import Choices, Directory, Fault, Holder, Item, Note
from clearbook.loading import loader

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT.parent / "shared" / "samples"
TEMPLATES = ROOT / "services" / "clearbook" / "importers" / "templates"
DIRECTORY = Directory(
    {"DE02120300000000202051": "ALPHA-C", "BRAVGB2L": "BRAVO"},
    {
        "ALPHA": Holder("ALPHA", "ALPHA-OWN"),
        "ALPHA-C": Holder("ALPHA", "ALPHA-CLIENT"),
        "BRAVO": Holder("BRAVO", "BRAVO-OWN"),
    },
)


@dataclass
class Read:
    raw: list = field(default_factory=list)
    lines: list = field(default_factory=list)
    faults: list = field(default_factory=list)
    notes: list = field(default_factory=list)

    @property
    def events(self):
        return [json.loads(raw) for raw in self.raw]

    @property
    def data(self):
        return [event["data"] for event in self.events]

    @property
    def codes(self):
        return [(fault.line, reason.code) for fault in self.faults for reason in fault.reasons]

    @property
    def messages(self):
        return " ".join(reason.message for fault in self.faults for reason in fault.reasons)


def read(path, **choices):
    result = Read()
    with loader.reading([path], Choices(**choices), loader.Listener()) as reading:
        for found in reading.found:
            match loader.resolved(found, DIRECTORY) if isinstance(found, Item) else found:
                case Item() as item:
                    result.raw.append(item.event)
                    result.lines.append(item.line)
                case Fault() as fault:
                    result.faults.append(fault)
                case Note(text):
                    result.notes.append(text)
    return result


def workbook(*rows, change=lambda book: None):
    """A cell may be a pair of its value and its format."""
    book = Workbook()
    for number, row in enumerate(rows, 1):
        for place, given in enumerate(row, 1):
            value, shown = given if isinstance(given, tuple) else (given, None)
            cell = book.active.cell(number, place, value)
            cell.number_format = shown or cell.number_format
    change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()
