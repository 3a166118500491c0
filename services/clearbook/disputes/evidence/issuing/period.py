"""Writes a bundle of format 2. Its items pass through a scratch file, and not through memory."""

import asyncio
from collections.abc import Collection, Iterable, Mapping, Sequence
from hashlib import sha256
from tempfile import TemporaryFile
from typing import IO

import orjson

from clearbook_projections.views.history.excerpts import Stored
from clearbook_schemas.frankfurt import local
from clearbook_schemas.views import View
from clearbook_schemas.views.disputes import Item, Proof
from clearbook_schemas.views.evidence import HistoryProof, Segment

from ..format_2 import tree
from ..format_2.statement import Statement, Subject
from .histories import History


def item(stored: Stored, *, with_part: bool) -> Item:
    return Item(
        entry=stored.seq,
        known=stored.known,
        effective=stored.effective,
        part=stored.line.decode() if with_part else None,
        hash=sha256(stored.line).hexdigest(),
        link=stored.link,
    )


def history_proof(
    segments: Sequence[Segment], shown: Collection[int], path: Proof, entries: str
) -> HistoryProof:
    nodes = tree.cover([tree.span_of(segment) for segment in segments], shown)
    history = tuple(segments[node] if isinstance(node, int) else node for node in nodes)
    return HistoryProof(nonce=path.nonce, path=path.path, entries=entries, history=history)


async def write(
    out: IO[bytes], subject: Subject, history: History, path: Proof, entries: str
) -> int:
    """Returns the number of items."""
    since, until, closes = subject.since, subject.until, history.closes
    segments = await history.segments()
    # The opening state holds so many segments.
    start = sum(close.known < since for close in closes) if since else 0
    state = await history.state(start - 1) if start else []
    # Those of the period, even if empty, and every later one with a correction that reaches back.
    read = [
        number
        for number, segment in enumerate(segments[start:], start)
        if (segment.earliest and segment.earliest <= until)
        or (segment.close and segment.close.known <= until)
    ]
    with TemporaryFile() as items, TemporaryFile() as lines:
        statement, count = Statement(subject, state, lines), 0

        def add(batch: list[Stored], link: str) -> str:
            for stored in batch:
                link = history.checked_link(link, stored)
                if effective := stored.effective <= until:
                    statement.add(stored.read())
                items.write(_json(item(stored, with_part=effective)) + b"\n")
            return link

        for number in read:
            link = segments[number].after
            async for batch in history.parts(number):
                link, count = await asyncio.to_thread(add, batch, link), count + len(batch)
        outstanding = statement.outstanding()
        settled = {
            number: await history.settled(number)
            for number, segment in enumerate(segments[:start])
            if tree.has_settled(tree.span_of(segment), outstanding)
        }
        shown = {*settled, *read, *([start - 1] if start else [])}

        def finish() -> None:
            drawn, file = statement.draw_up(list(settled.values())), _Document(out)
            file.value("format", "clearbook-evidence-2")
            file.value("member", subject.member)
            file.value("since", since and local(since).isoformat())
            file.value("until", local(until).isoformat())
            file.value("head", subject.head)
            file.value("signature", subject.signature)
            file.each("statement", map(orjson.dumps, drawn.lines))
            file.texts("opening", drawn.opening)
            file.texts("closing", drawn.closing)
            file.value("proof", history_proof(segments, shown, path, entries))
            file.value("opens_after", closes[start - 1].seq if start else None)
            file.each("state", state)
            file.each("settled", (_settled(closes[n].seq, rows) for n, rows in settled.items()))
            items.seek(0)
            file.each("items", (line[:-1] for line in items))
            file.end()

        await asyncio.to_thread(finish)
    return count


def _settled(close: int, rows: list[bytes]) -> bytes:
    return b'{"close":%d,"rows":[%b]}' % (close, b",".join(rows))


def _json(value: object) -> bytes:
    return value.model_dump_json().encode() if isinstance(value, View) else orjson.dumps(value)


class _Document:
    """A JSON object with an element of each list to a line, so that people can read and grep it."""

    def __init__(self, out: IO[bytes]) -> None:
        self._out, self._mark = out, b"{"

    def _name(self, name: str) -> None:
        self._out.write(b'%b\n"%b": ' % (self._mark, name.encode()))
        self._mark = b","

    def value(self, name: str, value: object) -> None:
        self._name(name)
        self._out.write(_json(value))

    def each(self, name: str, elements: Iterable[bytes], brackets: bytes = b"[]") -> None:
        self._name(name)
        self._out.write(brackets[:1])
        self._out.writelines(
            (b",\n " if index else b"\n ") + element for index, element in enumerate(elements)
        )
        self._out.write(b"\n" + brackets[1:])

    def texts(self, name: str, texts: Mapping[str, str]) -> None:
        pairs = (orjson.dumps(key) + b": " + orjson.dumps(text) for key, text in texts.items())
        self.each(name, pairs, b"{}")

    def end(self) -> None:
        self._out.write(b"\n}\n")
