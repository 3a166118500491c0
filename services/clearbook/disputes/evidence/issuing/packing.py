"""How commitments are stored. Nothing here is frozen, since all of it can be made again."""

from collections.abc import Sequence
from hashlib import sha256

import zstandard

# Raising it makes every stored commitment count as damaged, until they are rebuilt.
VERSION = 1
_CHECK_BYTES = 16


def _check(content: bytes, place: str) -> bytes:
    return sha256(f"{VERSION}/{place}\n".encode() + content).digest()[:_CHECK_BYTES]


def pack(content: bytes, place: str) -> bytes:
    """`place` holds a hash of the journal, so a row of another history reads as damaged."""
    packed = zstandard.compress(content)
    return _check(packed, place) + packed


def unpack(stored: bytes | None, place: str) -> bytes | None:
    """None for what is missing or damaged."""
    if stored is None or stored[:_CHECK_BYTES] != _check(packed := stored[_CHECK_BYTES:], place):
        return None
    return zstandard.decompress(packed)


def lines(content: bytes) -> list[bytes]:
    return content.split(b"\n") if content else []


def changes(before: Sequence[bytes], after: Sequence[bytes]) -> bytes:
    """The rows that are in only one of two states. Toggling them turns one into the other."""
    return b"\n".join(sorted(set(before).symmetric_difference(after)))
