"""Reads a file of evidence. Spacing, line ends and encoding may change on the way, nothing else."""

import codecs
import json
import re
from collections.abc import Iterator
from datetime import datetime
from typing import IO, Any, TypeVar

import orjson
from pydantic import BaseModel, TypeAdapter, ValidationError

from clearbook_schemas import strict_json
from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.scalars import LAST_YEAR

from ...errors import ClearbookError
from ...importers.text import marked

T = TypeVar("T")

# Of what must be in memory at once: a bundle of format 1, or one value of a later one.
MAX_WHOLE_BYTES = 500_000_000
_CHUNK_BYTES = 1 << 20
_FORMAT = re.compile(r'\s*\{\s*"format"\s*:\s*"([^"]*)"')
_SPACE = re.compile(r"[ \t\r\n]*")
_DECODER = json.JSONDecoder()
# A value that is merely cut off fails within its last few characters, or in an open string.
_LONGEST_TOKEN = 16


class Unreadable(Exception):
    """Its arguments are the faults."""


def _not_json(cause: object) -> Unreadable:
    return Unreadable(f"The file is not a bundle in JSON: {cause}.")


def read_exactly(text: str, kind: TypeAdapter[T], place: str = "") -> T:
    """`place` says where in the file the text stands."""
    try:
        document = strict_json.loads(text)
        value = kind.validate_json(text)
    except ValidationError as error:
        raise Unreadable(
            *(
                f"{_dotted(place, *detail['loc']) or 'The file'}: {detail['msg']}."
                for detail in error.errors()
            )
        ) from error
    except ValueError as error:
        raise _not_json(error) from error
    if any(not t.tzinfo or t < BEGINNING or t.year > LAST_YEAR for t in _times(value)):
        raise Unreadable(f"A time lacks its offset, or lies outside 1970 to {LAST_YEAR}.")
    written = kind.dump_python(value, mode="json")
    if faults := list(_respelled(place, document, written)):
        raise Unreadable(*faults)
    return value


def _dotted(*steps: object) -> str:
    return ".".join(str(step) for step in steps if step != "")


def _times(value: object) -> Iterator[datetime]:
    if isinstance(value, datetime):
        yield value
    elif isinstance(value, BaseModel | tuple):
        for inner in vars(value).values() if isinstance(value, BaseModel) else value:
            yield from _times(inner)


def _respelled(place: str, found: object, written: object) -> Iterator[str]:
    if isinstance(found, dict) and isinstance(written, dict):
        if list(found) != list(written):
            yield f"The fields of {place or 'the bundle'} are not in their order."
        for name, value in written.items():
            yield from _respelled(_dotted(place, name), found.get(name), value)
    elif isinstance(found, list) and isinstance(written, list):
        for index, pair in enumerate(zip(found, written, strict=True)):
            yield from _respelled(_dotted(place, index), *pair)
    elif found != written:
        yield f"{place} is not written as the house writes it: {written}."


def compact(value: object, place: str) -> bytes:
    try:
        return orjson.dumps(value)
    except orjson.JSONEncodeError as error:
        raise Unreadable(f"{place} holds a value that the house never writes.") from error


class Stream:
    """A JSON object whose fields come in a known order, read a value at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._start = file.read(_CHUNK_BYTES)
        self._encoding = marked(self._start[:4]) or "utf-8"
        self._decoder = codecs.getincrementaldecoder(self._encoding)()
        self._text, self._at, self._mark = "", 0, "{"

    @property
    def format(self) -> str | None:
        """What the file claims to be. Ask before anything is read."""
        found = _FORMAT.match(self._start[:4096].decode(self._encoding, errors="replace"))
        return found[1] if found else None

    def whole(self) -> str:
        content = bytearray(self._start)
        while len(content) <= MAX_WHOLE_BYTES and (chunk := self._file.read(_CHUNK_BYTES)):
            content += chunk
        if len(content) > MAX_WHOLE_BYTES:
            raise ClearbookError(
                f"The file has more than {MAX_WHOLE_BYTES:,} bytes, which is the limit."
            )
        try:
            return content.decode(self._encoding)
        except UnicodeError as error:
            raise _not_json(error) from error

    def _more(self) -> bool:
        """Doubles what is held, so that a long value is not parsed over and over."""
        held = self._text[self._at :]
        if len(held) > MAX_WHOLE_BYTES:
            raise Unreadable(f"A value in the file has more than {MAX_WHOLE_BYTES:,} characters.")
        chunk, self._start = self._start or self._file.read(max(_CHUNK_BYTES, len(held))), b""
        try:
            self._text, self._at = held + self._decoder.decode(chunk, final=not chunk), 0
        except UnicodeError as error:
            raise _not_json(error) from error
        return bool(chunk)

    def _peek(self) -> str:
        """The next character that is no space. Empty at the end of the file."""
        while True:
            if spaces := _SPACE.match(self._text, self._at):
                self._at = spaces.end()
            if self._at < len(self._text) or not self._more():
                return self._text[self._at : self._at + 1]

    def _expect(self, mark: str, place: str) -> None:
        if (found := self._peek()) != mark:
            instead = repr(found) if found else "its end"
            raise Unreadable(f"At {place}, the bundle has {instead} in place of {mark!r}.")
        self._at += 1

    def _value(self, place: str) -> tuple[Any, str]:
        self._peek()
        more = True
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                near_end = error.pos + _LONGEST_TOKEN > len(self._text)
                if not (more and (near_end or error.msg.startswith("Unterminated"))):
                    raise _not_json(f"{error.msg.removesuffix(' at')} in {place}") from error
            except (RecursionError, ValueError) as error:
                raise _not_json(f"{place} is too deep or too large to read") from error
            else:
                # A number may go on in the next chunk.
                if end < len(self._text) or not more:
                    text, self._at = self._text[self._at : end], end
                    return value, text
            more = self._more()

    def _enter(self, name: str) -> None:
        self._expect(self._mark, name)
        self._mark = ","
        if (found := self._value(name)[0]) != name:
            raise Unreadable(f"In place of the field {name}, the bundle has {str(found)[:100]}.")
        self._expect(":", name)

    def _each(self, name: str, brackets: str) -> Iterator[str]:
        """Stops before each element, with its place."""
        self._enter(name)
        self._expect(brackets[0], name)
        index = 0
        while self._peek() != brackets[1]:
            if index:
                self._expect(",", name)
            yield f"{name}.{index}"
            index += 1
        self._at += 1

    def field(self, name: str, kind: TypeAdapter[T]) -> T:
        self._enter(name)
        return read_exactly(self._value(name)[1], kind, name)

    def models(self, name: str, kind: TypeAdapter[T]) -> Iterator[T]:
        for place in self._each(name, "[]"):
            yield read_exactly(self._value(place)[1], kind, place)

    def compacted(self, name: str) -> Iterator[bytes]:
        """Each element of a list, in JSON without spaces."""
        for place in self._each(name, "[]"):
            yield compact(self._value(place)[0], place)

    def texts(self, name: str) -> dict[str, str]:
        found: dict[str, str] = {}
        for place in self._each(name, "{}"):
            key = self._value(place)[0]
            self._expect(":", place)
            value = self._value(place)[0]
            if not isinstance(key, str) or not isinstance(value, str) or key in found:
                raise Unreadable(f"In {name}, {str(key)[:300]} is repeated or is not text.")
            found[key] = value
        return found

    def end(self) -> None:
        self._expect("}", "the end")
        if self._peek():
            raise Unreadable("Something follows the end of the bundle.")
