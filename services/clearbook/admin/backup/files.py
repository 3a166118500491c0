"""The file of a backup: gzipped JSON Lines with a title, an entry to a line, and the head.

A record's line ends become tabs, which JSON allows between values and never within one. The title
of an incremental backup names the head that it follows. The last line is a gzip member of its own,
so that the next backup finds it without reading the rest.
"""

import gzip
import os
import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal, Self

from pydantic import BaseModel, ValidationError

from clearbook_schemas.journal import JournalError, Sealed, unseal

from ...errors import ClearbookError
from ..chain import EMPTY, Head

TITLE = b'{"clearbook":"journal","format":1}\n'
_MAX_TITLE_BYTES = 1000
_MAX_ENDING_BYTES = 200
_GZIP_MAGIC = b"\x1f\x8b\x08"


class Increment(BaseModel):
    """The title of an incremental backup."""

    clearbook: Literal["journal"]
    format: Literal[2]
    origin: str  # the hash of entry 1, which no other book has
    after: Head

    @classmethod
    def following(cls, after: Head, origin: str) -> Self:
        return cls(clearbook="journal", format=2, origin=origin, after=after)


class NoBackupError(ClearbookError):
    """The file does not start as a backup does."""


def _line(record: bytes) -> bytes:
    return record.replace(b"\n", b"\t") + b"\n"


def _record(line: bytes) -> bytes:
    return line.removesuffix(b"\n").replace(b"\t", b"\n")


def _json_line(value: BaseModel) -> bytes:
    return value.model_dump_json().encode() + b"\n"


async def write(file: IO[bytes], entries: AsyncIterator[Sealed], title: Increment | None) -> Head:
    last = None
    with gzip.GzipFile("", "wb", 3, file) as lines:
        lines.write(_json_line(title) if title else TITLE)
        async for last in entries:
            lines.write(_line(last.record))
    before = title.after if title else EMPTY
    head = Head(entries=last.entry.seq, head=last.hash) if last else before
    file.write(gzip.compress(_json_line(head), mtime=0))
    return head


@dataclass(frozen=True, slots=True)
class Backup:
    path: Path
    origin: str
    after: Head  # `EMPTY` for a full backup
    # A file that is replaced between the check and the restore must not be restored unchecked.
    version: tuple[int, int]

    @classmethod
    def at(cls, path: Path) -> Self:
        """Reads only its start."""
        version = _version(path)
        with _opened(path) as lines:
            title = lines.readline(_MAX_TITLE_BYTES)
            if title == TITLE:
                return cls(path, unseal(_record(lines.readline())).hash, EMPTY, version)
        try:
            increment = Increment.model_validate_json(title)
        except ValidationError:
            raise NoBackupError(f"{path} is not a backup that this release can read.") from None
        return cls(path, increment.origin, increment.after, version)

    def records(self) -> Iterator[bytes]:
        """It checks that the file is whole. Whoever reads the records checks their chain."""
        if _version(self.path) != self.version:
            raise ClearbookError(f"{self.path} has changed while it was being read.")
        count, record = self.after.entries, b""
        with _opened(self.path) as lines:
            lines.readline()
            while (line := lines.readline()).startswith(b"["):
                count, record = count + 1, _record(line)
                yield record
            head = Head(entries=count, head=unseal(record).hash if record else self.after.head)
            if line != _json_line(head) or lines.read(1):
                raise ClearbookError(f"{self.path} does not end with the head of its journal.")

    def stated_head(self) -> Head | None:
        """From the file's last bytes. The first release wrote files that must be read through."""
        with self.path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _MAX_ENDING_BYTES, 0))
            ending = file.read()
        start = ending.rfind(_GZIP_MAGIC)
        try:
            return Head.model_validate_json(gzip.decompress(ending[start:]))
        except (gzip.BadGzipFile, EOFError, zlib.error, ValidationError):
            return None

    def head(self) -> Head:
        if stated := self.stated_head():
            return stated
        last = b""
        for last in self.records():  # noqa: B007 (only the last is wanted)
            pass
        if not last:
            return self.after
        sealed = unseal(last)
        return Head(entries=sealed.entry.seq, head=sealed.hash)


def found_at(path: Path) -> list[Backup]:
    """The file, or the backups in the folder. There, only a file named .gz has to be one."""
    if not path.is_dir():
        return [Backup.at(path)]
    found = []
    for file in sorted(path.iterdir()):
        if file.is_dir() or file.name.startswith(".") or file.suffix == ".partial":
            continue
        try:
            found.append(Backup.at(file))
        except NoBackupError:
            if file.suffix == ".gz":
                raise
    return found


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@contextmanager
def _opened(path: Path) -> Iterator[gzip.GzipFile]:
    try:
        with gzip.open(path) as lines:
            yield lines
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise NoBackupError(f"{path} is damaged, or is not a backup: {error}") from error
    except JournalError as error:
        raise ClearbookError(f"The backup {path} is damaged. {error}") from error
