"""What the checks knew at an entry, kept so that a later run can go on from there.

An opening comes from the journal alone: the engine's checkpoints and the stored tables are what is
being checked. It is derived data, and only the code that wrote it reads it, since another release's
checks have not seen the entries before it. That is also why a pickle will do.
"""

import copyreg
import hmac
import pickle
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from functools import cache
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import cramjam
from pydantic import ValidationError
from pydantic_core import TzInfo

import clearbook_projections
import clearbook_schemas
from clearbook_projections.audit.auditor import Auditor
from clearbook_projections.audit.sense.step import Trade

from ... import gc_tuning
from ...atomic_file import replacing
from ...engine.checkpoints.folder import Folder
from ...settings import Settings
from ..chain import Head

SUFFIX = ".verified"
# So many of the latest are kept, and of the older ones one for each doubling of their age.
NEWEST = 7

_SIGNATURE_BYTES = 32
_PACKAGES = ("clearbook_schemas.", "clearbook_projections.audit.")
_VALUES = {
    (kind.__module__, kind.__qualname__): kind
    for kind in (
        *(date, datetime, timedelta, timezone, TzInfo, ZoneInfo, Decimal, Fraction),
        *(Counter, defaultdict, dict, list, set),
    )
}


class UnusableError(Exception):
    """The message says why, after the words "passed over:"."""


class Label(Head, frozen=True):
    """The first line of the file."""

    known: datetime
    code: str


class Opening(NamedTuple):
    auditor: Auditor
    # Rows of the auditor's own tables, as PostgreSQL copies them.
    carried: dict[str, bytes]


@cache
def code_version() -> str:
    digest = sha256(sys.version.encode())
    for package in (clearbook_schemas, clearbook_projections):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class Openings:
    """A book's, in the folder of its checkpoints."""

    def __init__(self, settings: Settings, salt_key: str) -> None:
        self._folder = Folder(settings).path
        # Whoever cannot read the journal cannot make one that is believed.
        self._key = hmac.digest(bytes.fromhex(salt_key), b"verified", "sha256")

    def entries(self) -> list[int]:
        """The latest first."""
        paths = self._folder.glob(f"{'[0-9]' * 12}{SUFFIX}")
        return sorted((int(path.stem) for path in paths), reverse=True)

    def label(self, entry: int) -> Label:
        try:
            with self._path(entry).open("rb") as file:
                label = Label.model_validate_json(file.readline(1000))
        except (OSError, ValidationError) as error:
            raise UnusableError("it cannot be read") from error
        if label.entries != entry:
            raise UnusableError("it is that of another entry")
        if label.code != code_version():
            raise UnusableError("another release wrote it")
        return label

    def load(self, entry: int) -> Opening:
        try:
            content = self._path(entry).read_bytes()
        except OSError as error:
            raise UnusableError("it cannot be read") from error
        signed, signature = content[:-_SIGNATURE_BYTES], content[-_SIGNATURE_BYTES:]
        if not hmac.compare_digest(signature, hmac.digest(self._key, signed, "sha256")):
            raise UnusableError("it is damaged, or another book's")
        with gc_tuning.paused():
            return _loads(bytes(cramjam.zstd.decompress(signed.partition(b"\n")[2])))

    def packed(self, opening: Opening) -> bytes:
        auditor = opening.auditor
        label = Label(
            entries=auditor.seq, head=auditor.head, known=auditor.known, code=code_version()
        )
        with gc_tuning.paused():
            body = bytes(cramjam.zstd.compress(_dumps(opening), level=1))
        signed = label.model_dump_json().encode() + b"\n" + body
        return signed + hmac.digest(self._key, signed, "sha256")

    def store(self, packed: dict[int, bytes], last: int) -> None:
        self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder.mkdir(mode=0o700, exist_ok=True)
        for entry, content in packed.items():
            with replacing(self._path(entry)) as file:
                file.write(content)
        for entry in list(self._needless(last)):
            self._path(entry).unlink(missing_ok=True)

    def _needless(self, last: int) -> Iterator[int]:
        usable = []
        for entry in self.entries():
            try:
                self.label(entry)
            except UnusableError:
                yield entry
            else:
                usable.append(entry)
        # Keeping the oldest of each age lets it grow older.
        older = [entry for entry in usable if entry <= last][NEWEST:]
        oldest = {(last - entry).bit_length(): entry for entry in older}
        yield from set(older) - set(oldest.values())

    def _path(self, entry: int) -> Path:
        return self._folder / f"{entry:012}{SUFFIX}"


def _dumps(opening: Opening) -> bytes:
    """Trades come first as empty shells, since netting links them deeper than pickle can follow."""
    shells: list[Trade] = []

    def as_shell(trade: Trade) -> Any:
        shells.append(trade)
        return copyreg.__newobj__, (Trade,)  # type: ignore[attr-defined]

    pickler = pickle.Pickler(file := BytesIO(), protocol=5)
    pickler.dispatch_table = {Trade: as_shell, ZoneInfo: lambda zone: (ZoneInfo, (zone.key,))}
    pickler.dump(tuple(opening))
    while shells:
        trades, shells[:] = shells[:], []
        pickler.dump([(each, [getattr(each, name) for name in Trade.__slots__]) for each in trades])
    pickler.dump([])
    return file.getvalue()


def _loads(data: bytes) -> Opening:
    unpickler = _Unpickler(BytesIO(data))
    opening = Opening(*unpickler.load())
    while trades := unpickler.load():
        for trade, values in trades:
            for name, value in zip(Trade.__slots__, values, strict=True):
                setattr(trade, name, value)
    return opening


class _Unpickler(pickle.Unpickler):
    """It can name only plain values and the checks' own records, none of which does any I/O."""

    def find_class(self, module: str, name: str) -> Any:
        if kind := _VALUES.get((module, name)):
            return kind
        found = getattr(sys.modules.get(module), name, None)
        if f"{module}.".startswith(_PACKAGES) and getattr(found, "__module__", None) == module:
            return found
        raise UnusableError(f"it names {module}.{name}, which has no place in it")
