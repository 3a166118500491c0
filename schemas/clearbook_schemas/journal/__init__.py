"""A journal entry, and the bytes it is stored as.

A record is a JSON array with one element to a line: a header, the house's part, and a part for
each member concerned. The header holds the SHA-256 of every part's line and of the previous
header's line. Parts are salted, so one can be proved without giving away another.
"""

import hmac
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from hashlib import sha256
from typing import Annotated

import msgspec
from pydantic import Field, TypeAdapter, ValidationError

from ..facts import CouponFixed, Fact, owner
from ..outcomes import Outcome
from ..records import encode, record

FORMAT = 2  # that in which entries are written; every earlier one is read
NO_HASH = "0" * 64
_SEPARATOR = b",\n"

# The kind of the entry with which `rewind` lets a live book take history again.
REWOUND = "book.rewound"


class JournalError(Exception):
    """The journal is not as it was written, or is of a later format."""


@record
class Original:
    """An event as it arrived."""

    offset: int  # in the events log
    digest: str  # of a valid event's content; the SHA-256 of an invalid one's bytes
    text: str | None = None
    # An invalid event may not be text. Only the start of an oversized one is kept.
    base64: str | None = None
    size: int | None = None


@record
class Entry:
    seq: int
    kind: str  # the event's type, or the name of a deadline or a consequence
    known: datetime
    effective: datetime
    facts: tuple[Fact, ...] = ()
    outcome: Outcome | None = None
    original: Original | None = None
    cause: int | None = None  # the entry from which this one follows
    actor: str | None = None  # who sent its event, where the service that took it in knew


@record
class Sealed:
    """An entry with its place in the chain."""

    entry: Entry
    record: bytes
    hash: str
    previous: str
    # The secret from which salts are derived. Only the first entry holds it.
    salt_key: str | None = None
    # Those who have a part, in the order of their lines.
    members: tuple[str, ...] = ()
    format: int = FORMAT

    def member_lines(self) -> Iterator[tuple[str, int, bytes]]:
        """Each member, where its part starts in the record, and the part."""
        header, house, *lines = self.record[1:-1].split(_SEPARATOR)
        start = 1 + len(header) + len(house) + 2 * len(_SEPARATOR)
        for member, line in zip(self.members, lines, strict=True):
            yield member, start, line
            start += len(line) + len(_SEPARATOR)


@record
class Excerpt:
    """An entry as far as it is one member's."""

    seq: int
    known: datetime
    effective: datetime
    part: "Part"
    # The house's record of how the member's coupons were fixed. It also names other holders.
    coupons: tuple[CouponFixed, ...] = ()


class _Format(msgspec.Struct):
    """All that the header of a later format is sure to have."""

    format: int


@record
class Header:
    format: int
    seq: int
    known: datetime
    effective: datetime
    previous: str
    parts: tuple[str, ...]


@record
class Part:
    salt: str
    kind: str
    member: str | None = None
    cause: int | None = None
    outcome: Outcome | None = None
    original: Original | None = None
    salt_key: str | None = None
    facts: tuple[Annotated[Fact, Field(discriminator="fact")], ...] = ()
    actor: str | None = None  # only ever in the house's part


_read_format = msgspec.json.Decoder(_Format).decode
_read_header = msgspec.json.Decoder(Header).decode
_PART = TypeAdapter(Part).validator


def by_owner(facts: Iterable[Fact]) -> dict[str | None, list[Fact]]:
    """In the order in which they are stored: the house's, then each member's."""
    parts: dict[str | None, list[Fact]] = {None: []}
    for fact in facts:
        parts.setdefault(owner(fact), []).append(fact)
    return parts


def seal(entry: Entry, previous: str, salt_key: str) -> Sealed:
    stored_key = salt_key if entry.seq == 1 else None
    owned = by_owner(entry.facts)
    told = _told(entry.outcome)
    lines = []
    for member in (owners := owned | told):
        salt = _salt(salt_key, entry.seq, member)
        part = Part(
            salt=salt,
            kind=entry.kind,
            member=member,
            cause=entry.cause,
            outcome=told.get(member),
            original=None if member else entry.original,
            salt_key=None if member else stored_key,
            facts=tuple(owned.get(member, ())),
            actor=None if member else entry.actor,
        )
        line = encode(part)
        lines.append(line if part.actor else line.removesuffix(b',"actor":null}') + b"}")
    header = encode(
        Header(
            format=FORMAT,
            seq=entry.seq,
            known=entry.known,
            effective=entry.effective,
            previous=previous,
            parts=_hashes(lines),
        )
    )
    record = b"[" + _SEPARATOR.join([header, *lines]) + b"]"
    members = tuple(filter(None, owners))
    return Sealed(
        entry=entry,
        record=record,
        hash=sha256(header).hexdigest(),
        previous=previous,
        salt_key=stored_key,
        members=members,
    )


def _hashes(lines: list[bytes]) -> tuple[str, ...]:
    return tuple([sha256(line).hexdigest() for line in lines])


def _salt(salt_key: str, seq: int, member: str | None) -> str:
    digest = _keyed(salt_key).copy()
    digest.update(f"{seq}/{member or ''}".encode())
    return digest.hexdigest()[:32]


@lru_cache(maxsize=8)
def _keyed(salt_key: str) -> hmac.HMAC:
    return hmac.new(bytes.fromhex(salt_key), digestmod="sha256")


def _told(outcome: Outcome | None) -> dict[str | None, Outcome | None]:
    """The whole outcome is the house's. A member's part repeats the reasons that are its own."""
    told: dict[str | None, Outcome | None] = {None: outcome}
    if outcome and outcome.reasons:
        for member in (reason.member for reason in outcome.reasons if reason.member):
            own = tuple(reason for reason in outcome.reasons if reason.member == member)
            told[member] = Outcome(None, outcome.id, outcome.status, own)
    return told


def unseal(record: bytes) -> Sealed:
    """Hashes are checked against the stored bytes, never against a new encoding of them."""
    first, *lines = record[1:-1].split(_SEPARATOR)
    header = _header(record, first)
    if _hashes(lines) != header.parts:
        raise JournalError(f"Entry {header.seq} does not match the hashes in its header.")
    parts = [read_part(header.seq, line) for line in lines]
    house = parts[0]
    facts = tuple([fact for part in parts for fact in part.facts])
    entry = Entry(
        seq=header.seq,
        kind=house.kind,
        known=header.known,
        effective=header.effective,
        facts=facts,
        outcome=house.outcome,
        original=house.original,
        cause=house.cause,
        actor=house.actor,
    )
    members = tuple([part.member for part in parts if part.member])
    return Sealed(
        entry=entry,
        record=record,
        hash=sha256(first).hexdigest(),
        previous=header.previous,
        salt_key=house.salt_key,
        members=members,
        format=header.format,
    )


def read_part(seq: int, line: bytes) -> Part:
    try:
        part: Part = _PART.validate_json(line)
    except ValidationError as error:
        raise JournalError(
            f"Entry {seq} holds facts that this release cannot read: {error}"
        ) from error
    return part


def house_part(seq: int, record: bytes) -> Part:
    """Without the cost of reading every member's."""
    return read_part(seq, record[1:-1].split(_SEPARATOR, 2)[1])


def _header(record: bytes, line: bytes) -> Header:
    try:
        version = _read_format(line).format
        if not 1 <= version <= FORMAT:
            raise JournalError(
                f"The journal holds format {version}, and this release reads formats "
                f"up to {FORMAT}. Upgrade Clearbook."
            )
        header = _read_header(line)
    except (msgspec.MsgspecError, ValueError) as error:
        raise JournalError(f"A journal record has no readable header: {record[:80]!r}") from error
    if not header.parts or record[:1] + record[-1:] != b"[]":
        raise JournalError(f"Entry {header.seq} is cut short.")
    return header


def require_link(sealed: Sealed, last_seq: int, last_hash: str) -> None:
    seq = sealed.entry.seq
    if seq != last_seq + 1:
        raise JournalError(
            f"Entry {seq} follows entry {last_seq}: the journal has lost or repeated records."
        )
    if sealed.previous != last_hash:
        raise JournalError(f"Entry {seq} does not continue the hash chain of entry {last_seq}.")
