"""An entry becomes a record with a place in the hash chain, and a record an entry again."""

import hmac
from collections.abc import Iterator
from functools import lru_cache
from hashlib import sha256

import msgspec

from ..outcomes import Outcome
from ..records import encode, record
from . import packing
from .entries import FORMAT, Entry, Header, JournalError, Part, by_owner
from .packing import Place
from .parts import owner_of, read_part, write_part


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
    # The parts as they are hashed: the house's, then each member's.
    lines: tuple[bytes, ...] = ()

    def member_lines(self) -> Iterator[tuple[str, Place, bytes]]:
        """Each member, the stretch of the record that `member_line` needs, and the part."""
        _, house, *places = packing.places(self.record)
        return zip(self.members, places or [house] * len(self.members), self.lines[1:], strict=True)


class _Format(msgspec.Struct):
    """All that the header of a later format is sure to have."""

    format: int


_read_format = msgspec.json.Decoder(_Format).decode
_read_header = msgspec.json.Decoder(Header).decode


def seal(entry: Entry, previous: str, salt_key: str) -> Sealed:
    stored_key = salt_key if entry.seq == 1 else None
    owned = by_owner(entry.facts)
    told = _told(entry.outcome)
    members = tuple(filter(None, owned | told))
    house = write_part(
        salt=_salt(salt_key, entry.seq, None),
        kind=entry.kind,
        member=None,
        cause=entry.cause,
        outcome=entry.outcome,
        facts=owned[None],
        original=entry.original,
        salt_key=stored_key,
        actor=entry.actor,
    )
    lines = [house]
    for member in members:
        line = write_part(
            salt=_salt(salt_key, entry.seq, member),
            kind=entry.kind,
            member=member,
            cause=entry.cause,
            outcome=told.get(member),
            facts=owned.get(member, ()),
        )
        lines.append(line)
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
    return Sealed(
        entry=entry,
        record=packing.join(header, packing.pack(lines)),
        hash=sha256(header).hexdigest(),
        previous=previous,
        salt_key=stored_key,
        members=members,
        lines=tuple(lines),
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
    """Hashes are checked against the stored lines, never against a new encoding of them."""
    first, *elements = packing.split(record)
    header = _header(record, first)
    lines = packing.unpack(header.seq, elements)
    if _hashes(lines) != header.parts:
        raise JournalError(f"Entry {header.seq} does not match the hashes in its header.")
    if len(elements) not in (1, len(lines)):
        raise JournalError(f"The parts of entry {header.seq} are neither all together nor apart.")
    parts = [read_part(header.seq, line) for line in lines]
    house = parts[0]
    entry = Entry(
        seq=header.seq,
        kind=house.kind,
        known=header.known,
        effective=header.effective,
        facts=tuple([fact for part in parts for fact in part.facts]),
        outcome=house.outcome,
        original=house.original,
        cause=house.cause,
        actor=house.actor,
    )
    return Sealed(
        entry=entry,
        record=record,
        hash=sha256(first).hexdigest(),
        previous=header.previous,
        salt_key=house.salt_key,
        members=tuple([part.member for part in parts if part.member]),
        format=header.format,
        lines=tuple(lines),
    )


def _first(record: bytes) -> bytes:
    start, length = next(packing.places(record))
    return record[start : start + length]


def read_header(record: bytes) -> Header:
    """Nothing is unpacked, so the parts are not checked against it."""
    return _header(record, _first(record))


def hash_of(record: bytes) -> str:
    """That of its entry. Nothing is unpacked or checked."""
    return sha256(_first(record)).hexdigest()


def house_part(seq: int, record: bytes) -> Part:
    """Without the cost of reading every member's."""
    for at, (start, length) in enumerate(packing.places(record)):
        if at == 1:
            return read_part(seq, packing.unpack(seq, [record[start : start + length]])[0])
    raise JournalError(f"Entry {seq} is cut short.")


def member_line(seq: int, member: str, stretch: bytes) -> bytes:
    """A member's part, out of the stretch of the record that `Sealed.member_lines` names."""
    lines = packing.unpack(seq, [stretch])
    if len(lines) == 1:
        return lines[0]
    for line in lines[1:]:
        if owner_of(seq, line) == member:
            return line
    raise JournalError(f"Entry {seq} has no part for {member}.")


def spelled_out(sealed: Sealed) -> bytes:
    """The header and the parts as one line of JSON, with every field, and a close in rows."""
    if sealed.format == 1:
        return sealed.record.replace(packing.SEPARATOR, b",")
    parts = [read_part(sealed.entry.seq, line) for line in sealed.lines]
    return encode([read_header(sealed.record), *parts])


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


def require_link(sealed: Sealed, last_seq: int, last_hash: str, last_format: int = 1) -> None:
    seq = sealed.entry.seq
    if seq != last_seq + 1:
        raise JournalError(
            f"Entry {seq} follows entry {last_seq}: the journal has lost or repeated records."
        )
    if sealed.previous != last_hash:
        raise JournalError(f"Entry {seq} does not continue the hash chain of entry {last_seq}.")
    if sealed.format < last_format:
        raise JournalError(
            f"Entry {seq} is of format {sealed.format} and follows one of format {last_format}. "
            "No release writes that, so the journal has been altered."
        )
