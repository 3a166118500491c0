"""From a file's bytes to text, in the one place that decides on an encoding."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import IO

from ..errors import ClearbookError

CHUNK = 1 << 20
WINDOWS = "cp1252"

# UTF-32 first: its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)["']""")
_WELL_ENCODED = re.compile("[^\x00-\x7f\udc80-\udcff]")
# What Western text holds beyond ASCII. Other code pages put letters on the remaining bytes, and
# other scripts have whole words above ASCII.
_SIGNS = "€£§°®©«»“”‘’–—\N{NO-BREAK SPACE}".encode(WINDOWS)  # noqa: RUF001
_NOT_WESTERN = re.compile(rb"[^\x00-\x7f\xc0-\xfe" + _SIGNS + rb"]|[\xc0-\xff]{4}")
_UNDECODED = re.compile("[\udc80-\udcff]")


def marked(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero beside the first character.
    if len(start) > 3 and start[:4].count(0) == 2:
        return "utf-16-le" if start[0] else "utf-16-be"
    return None


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, CHUNK), b"")


def detect(file: IO[bytes], name: str, given: str | None = None) -> str:
    """`given` is for a file that is not Unicode, so it does no harm to the others of a load."""
    file.seek(0)
    start = file.read(1024)
    return marked(start) or _unmarked(file, given or _declared(start, name))


def _declared(start: bytes, name: str) -> str | None:
    if not (found := _DECLARED.match(start)):
        return None
    try:
        encoding = codecs.lookup(found[1].decode()).name
        b"<".decode(encoding, "ignore")
    except LookupError:
        raise ClearbookError(
            f"{name} declares the unknown encoding {found[1].decode()}. Give --encoding."
        ) from None
    # An editor that saves in another encoding leaves the declaration as it was.
    return None if encoding.startswith("utf") else encoding


def _unmarked(file: IO[bytes], named: str | None) -> str:
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    stray = doubtful = False
    for chunk in chain(chunks(file), [b"\n"]):
        if not (decoded := decoder.decode(chunk)).isascii():
            stray = stray or bool(_UNDECODED.search(decoded))
            # With any proper UTF-8 in it, a file is UTF-8 whose stray bytes spoil only their lines.
            doubtful = doubtful or bool(_WELL_ENCODED.search(decoded) or _NOT_WESTERN.search(chunk))
    if stray and named:
        return named
    return WINDOWS if stray and not doubtful else "utf-8-sig"


def opened(file: IO[bytes], encoding: str) -> io.TextIOWrapper:
    """With any line ends. A byte that the encoding lacks becomes a surrogate: see `undecoded`."""
    file.seek(0)
    wide = codecs.lookup(encoding).name.startswith(("utf-16", "utf-32"))
    return io.TextIOWrapper(file, encoding, "strict" if wide else "surrogateescape")


def undecoded(text: str) -> str | None:
    """What to say of text that holds a byte which its encoding lacks."""
    if not (found := _UNDECODED.search(text)):
        return None
    return (
        f"The byte 0x{ord(found[0]) - 0xDC00:02X} is neither UTF-8 nor plainly Windows-1252. Name "
        "the file's encoding with --encoding, such as cp1252, cp1250, cp850 or mac_roman."
    )


def broken(name: str, error: UnicodeError) -> ClearbookError:
    return ClearbookError(f"{name} is damaged or cut short: {error}.")


def declaration_removed(xml: str) -> str:
    """Once decoded, the encoding that it names is no longer true. Line numbers stay so."""
    return re.sub(r"\A(\s*)<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), xml)
