"""How an entry's lines lie in its record, which is a JSON array with one element to a line.

The first element is the header. In format 1 each of the others is a part. In format 2 each is a
string that holds one or more parts, compressed with Zstandard and spelled in Base64. So a record is
always text, and its header can be read without unpacking anything.
"""

import threading
from binascii import a2b_base64, b2a_base64
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import zstandard

from .entries import JournalError

SEPARATOR = b",\n"
# The parts of a larger entry are packed one by one, so that a member's can be read alone.
TOGETHER_BYTES = 64_000
# Of one entry's parts. A damaged record cannot make a reader unpack more.
MAX_UNPACKED_BYTES = 2**30


class Place(NamedTuple):
    """Of an element in its record."""

    start: int
    length: int


class _Zstandard(threading.local):
    """Making these costs more than using them, and two threads must not share one."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_ZSTANDARD = _Zstandard()


def pack(lines: Sequence[bytes]) -> list[bytes]:
    """The elements that hold these parts."""
    size = sum(map(len, lines))
    if size + len(lines) > MAX_UNPACKED_BYTES:
        raise JournalError(f"An entry of {size:,} bytes is more than the journal can hold.")
    return [
        b'"%b"' % b2a_base64(_ZSTANDARD.compress(text), newline=False)
        for text in ([b"\n".join(lines)] if size <= TOGETHER_BYTES else lines)
    ]


def unpack(seq: int, elements: Iterable[bytes]) -> list[bytes]:
    """The parts that these elements hold."""
    lines, left = [], MAX_UNPACKED_BYTES
    for element in elements:
        if element[:1] + element[-1:] != b'""':
            lines.append(element)
            continue
        try:
            frame = a2b_base64(element[1:-1], strict_mode=True)
            if not 0 < (size := zstandard.frame_content_size(frame)) <= left:
                raise ValueError(
                    f"they do not state a size of at most {MAX_UNPACKED_BYTES:,} bytes"
                )
            lines += _ZSTANDARD.decompress(frame, allow_extra_data=False).split(b"\n")
        except (ValueError, zstandard.ZstdError) as error:
            raise JournalError(f"The parts of entry {seq} cannot be unpacked: {error}.") from error
        left -= size
    return lines


def join(header: bytes, elements: Iterable[bytes]) -> bytes:
    return b"[%b]" % SEPARATOR.join([header, *elements])


def split(record: bytes) -> list[bytes]:
    """The header, and the other elements."""
    return record[1:-1].split(SEPARATOR)


def places(record: bytes) -> Iterator[Place]:
    """Of the header and each other element, without copying any."""
    start = 1
    while (end := record.find(SEPARATOR, start)) >= 0:
        yield Place(start, end - start)
        start = end + len(SEPARATOR)
    yield Place(start, len(record) - 1 - start)
