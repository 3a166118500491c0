"""A file that has been looked at: what kind it is, and in which encoding."""

import io
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile
from typing import Literal
from zipfile import BadZipFile, ZipFile

from clearbook_schemas.events.reading import printable

from ..errors import ClearbookError
from . import text

STANDARD_INPUT = Path("-")
Kind = Literal["json", "fpml", "camt", "mt", "ecb", "csv", "xlsx", "zip"]

_LOOK = 65_536
_NOT_READ = {
    b"\x1f\x8b": "is compressed. Unpack it first",
    b"%PDF": "is a PDF. Give the data as CSV or xlsx",
    b"\xd0\xcf\x11\xe0": "is an old or encrypted workbook. Save it as xlsx, with no password",
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# In ISO's namespaces or a country's, with or without a prefix.
_CAMT = re.compile(r"<(\w+:)?BkToCstmr|xsd:camt\.")
# The namespaces of the ECB's reference rates, and of SDMX, which its data portal speaks.
_ECB = re.compile(r"/vocabulary/[0-9-]+/eurofxref|sdmx\.org/resources/sdmxml", re.IGNORECASE)
_MT = re.compile(
    r"\A\W{0,9}\{1:[FAL][0-9]{2}|(^|\{4:)[ \x01]{0,9}:20:.{0,99}\s{1,99}:2[15]P?:", re.MULTILINE
)
_STARTS_AS_JSON = re.compile(r"\s*+(\{|\[\s*+[\[{\]])")
_OF_AN_EVENT = re.compile(r'specversion|"type"\s*:\s*"[a-z_]+\.[a-z_]+"|\A\s*\[\s*\]\s*\Z')
# Bad first lines do not make a file of events a table.
_AN_EVENT = re.compile(r'^\{ ?"', re.MULTILINE)


class UnknownFormatError(ClearbookError):
    """The file is of no kind that Clearbook reads."""


@dataclass(frozen=True, slots=True)
class Source:
    path: Path
    name: str
    kind: Kind
    encoding: str

    @contextmanager
    def text(self) -> Iterator[io.TextIOWrapper]:
        try:
            with self.path.open("rb") as file, text.opened(file, self.encoding) as stream:
                yield stream
        except UnicodeError as error:
            raise text.broken(self.name, error) from error


@contextmanager
def opened(path: Path, encoding: str | None = None) -> Iterator[Source]:
    name = printable(str(path))
    if path != STANDARD_INPUT and path.is_file():
        yield looked_at(path, name, encoding)
        return
    # A pipe can be read only once, and what a row means may depend on those after it.
    with (
        open(sys.stdin.fileno() if path == STANDARD_INPUT else path, "rb") as pipe,  # noqa: PTH123
        NamedTemporaryFile(prefix="clearbook-") as copy,
    ):
        shutil.copyfileobj(pipe, copy)
        copy.flush()
        yield looked_at(Path(copy.name), name, encoding)


def looked_at(path: Path, name: str, given: str | None) -> Source:
    """Its content decides. `name` is the one that the user knows it by."""
    with path.open("rb") as file:
        start = file.read(_LOOK)
        if start.startswith(_ZIP):
            return Source(path, name, _packed_kind(path, name), "")
        for mark, complaint in _NOT_READ.items():
            if start.startswith(mark):
                raise UnknownFormatError(f"{name} {complaint}.")
        encoding = text.detect(file, name, given)
    return Source(path, name, _kind(start.decode(encoding, "ignore"), name), encoding)


def _packed_kind(path: Path, name: str) -> Kind:
    try:
        with ZipFile(path) as archive:
            parts = archive.namelist()
    except (BadZipFile, ValueError, NotImplementedError):
        # Either reader will say that it is damaged.
        return "zip" if name.lower().endswith(".zip") else "xlsx"
    if any(part.startswith("xl/") for part in parts):
        return "xlsx"
    if {"[Content_Types].xml", "mimetype"}.isdisjoint(parts):
        return "zip"
    raise UnknownFormatError(
        f"{name} is an office document, but not an xlsx workbook. Give the data as CSV or xlsx."
    )


def _kind(start: str, name: str) -> Kind:
    start, suffix = start.lstrip("\ufeff"), PurePosixPath(name).suffix.lower()
    if start.lstrip().startswith("<"):
        return "camt" if _CAMT.search(start) else "ecb" if _ECB.search(start) else "fpml"
    if _MT.search(start.replace("\r", "\n")):
        return "mt"
    if suffix in (".jsonl", ".ndjson"):
        return "json"
    if not _STARTS_AS_JSON.match(start) and (suffix == ".csv" or not _AN_EVENT.search(start)):
        return "csv"
    # The engine would journal each of its lines as an invalid event.
    if not _OF_AN_EVENT.search(start):
        raise UnknownFormatError(
            f"{name} is in no format that Clearbook reads: "
            "it starts with a bracket, but no event follows."
        )
    return "json"
