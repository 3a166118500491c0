"""Streams a JSON Lines file as events. Judging a line is left to the engine."""

import codecs
import io
import re
from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from clearbook_schemas.reading import MAX_EVENT_BYTES, stand_in

from ..errors import ClearbookError

# UTF-32 first: its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Refused whole, since every line of such a file would be journaled as invalid.
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"%PDF", b"\xd0\xcf\x11\xe0")
_SPREAD_OUT = re.compile(r'\s*(\[\s*\{|\{([^\r\n]*,)?[ \t]*[\r\n]+\s*")')
_ADVICE = "Give JSON Lines, with one event to a line."


class Line(NamedTuple):
    number: int
    event: bytes


def encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero beside the first character.
    if len(start) > 3 and start[:4].count(0) == 2:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def lines(file: io.BufferedReader, name: str) -> Iterator[Line]:
    start = file.peek(4096)[:4096]
    encoding = encoding_of(start)
    if start.startswith(_ARCHIVES):
        raise ClearbookError(f"{name} is not text. {_ADVICE}")
    if _SPREAD_OUT.match(start.decode(encoding, "ignore")):
        raise ClearbookError(
            f"{name} is a JSON array, or spreads an event over several lines. {_ADVICE}"
        )
    # Bytes that are not UTF-8 pass through unchanged, so that the journal keeps them.
    text = io.TextIOWrapper(
        file, encoding, "surrogateescape" if encoding == "utf-8-sig" else "strict"
    )
    number = 0
    try:
        while piece := text.readline(MAX_EVENT_BYTES + 2):
            number += 1
            if event := _whole(piece, text):
                yield Line(number, event)
    except UnicodeError as error:
        raise ClearbookError(
            f"{name} is not valid {encoding} after line {number}: {error}"
        ) from error


def _whole(piece: str, text: io.TextIOWrapper) -> bytes:
    def encoded(part: str) -> bytes:
        return part.removesuffix("\n").encode(errors="surrogateescape")

    event = encoded(piece)
    if len(event) <= MAX_EVENT_BYTES:
        # Files joined end to end keep their marks, and old tools end a file with Ctrl-Z.
        return event.removeprefix(codecs.BOM_UTF8).strip(b" \t\x1a")
    size, digest = len(event), sha256(event)
    while not piece.endswith("\n") and (piece := text.readline(MAX_EVENT_BYTES)):
        size += len(rest := encoded(piece))
        digest.update(rest)
    return stand_in(event, size, digest.hexdigest())
