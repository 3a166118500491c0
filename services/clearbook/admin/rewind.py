"""Parts a journal at an entry: what is kept goes to a new book, and the rest becomes events again.

Only the entries since the nearest checkpoint are read for that. Those before it are just copied.
"""

import shlex
from base64 import b64decode
from collections.abc import AsyncIterator, Iterator
from contextlib import aclosing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO

import msgspec
from pydantic import BaseModel

from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.facts import ImportResumed, WentLive
from clearbook_schemas.journal import REWOUND, Entry, Sealed, seal

from ..atomic_file import replacing
from ..engine import past
from ..engine.decider import Decider
from ..errors import ClearbookError
from ..formatting.progress import OnProgress
from ..gateway.vouchers import vouched
from ..settings import Settings
from ..storage.logs.claims import Notary
from ..storage.logs.interface import Log, backlog
from . import chain
from .chain import Head


class Rewound(BaseModel):
    book: str
    kept: int
    """The last entry of the old journal that the new book has."""
    entries: int
    head: str
    events: int
    """How many later events were listed."""
    unreadable: int
    """Later records that were no events at all. They stay in the old book alone."""
    was_live: bool
    """The old book is live. The new one is not, until it is told to be."""

    def advice(self, events: Path) -> Iterator[str]:
        yield f"The book {self.book} has this book's journal up to entry {self.kept:,}."
        yield f"Later events: {self.events:,}, in {events}."
        yield "Correct or remove the wrong ones, and then run"
        yield f"    CLEARBOOK_BOOK={self.book} clearbook load {shlex.quote(str(events))}"
        if self.was_live:
            yield "The new book takes them as history, each at the time it was first known."
            yield "Afterwards run `clearbook go-live` on it."
        if self.unreadable:
            yield f"Records that were no events at all stay in the old book: {self.unreadable:,}."


class _Parting:
    """An event stands or goes with the deadlines that it passed and all that it caused."""

    def __init__(self, decider: Decider, up_to: int, later: IO[bytes], book: str) -> None:
        self._decider, self._up_to, self._later = decider, up_to, later
        self._book = book  # the new one's name
        self.events = self.unreadable = 0
        self.was_live = False

    async def read(self, entries: AsyncIterator[Sealed]) -> None:
        """Takes the decider, which stands at the end of an event, to the last entry to keep."""
        # Deadlines and the first steps of a close come before the entry of their event.
        ahead: list[Sealed] = []
        book = self._decider.book
        last_seq, live, parted = book.seq, book.live, False
        async for sealed in entries:
            entry, last_seq = sealed.entry, sealed.entry.seq
            parted = parted or (entry.original is not None and entry.seq > self._up_to)
            if parted:
                while ahead:
                    live = _live_after(ahead.pop(0).entry, live)
                self._list(entry, live)
                live = _live_after(entry, live)
                continue
            ahead.append(sealed)
            if entry.original or (entry.cause is not None and len(ahead) == 1):
                for kept in ahead:
                    live = _live_after(self._decider.restore(kept.record), live)
                ahead.clear()
        if self._up_to > last_seq:
            raise ClearbookError(f"There is no entry {self._up_to}: the last is {last_seq}.")
        if not book.seq:
            raise ClearbookError(f"No event has an entry up to {self._up_to}, so nothing is kept.")
        self.was_live = live

    def _list(self, entry: Entry, live: bool) -> None:
        if not entry.original or entry.kind == "book.went_live":
            return
        raw = (entry.original.text or "").encode() or b64decode(entry.original.base64 or "")
        # An event that was refused for its time may have been a victim of the mistake.
        if not isinstance(read := read_event(raw), Valid):
            self.unreadable += 1
            return
        line = _recorded_at(read.text, entry.known) if live else read.text
        # JSON has line ends only between its values.
        event = line.lstrip("\ufeff").translate({10: " ", 13: " "}).encode()
        notary = Notary(self._book, [self._decider.salt_key])
        self._later.write(vouched(event, entry.actor, notary) + b"\n")
        self.events += 1


def _live_after(entry: Entry, live: bool) -> bool:
    return WentLive() in entry.facts[:1] or (live and entry.kind != REWOUND)


def _resumption(decider: Decider) -> bytes:
    """Or every later event would be known only now, after all the deadlines since."""
    entry = Entry(
        seq=decider.book.seq + 1,
        kind=REWOUND,
        known=decider.book.clock,
        effective=decider.book.clock,
        facts=(ImportResumed(),),
    )
    return seal(entry, decider.head, decider.salt_key).record


def _recorded_at(text: str, known: datetime) -> str:
    """A live book knew an event when the log took it, whatever the event itself says."""
    attributes = msgspec.json.decode(text.lstrip("\ufeff"), type=dict[str, msgspec.Raw])
    return msgspec.json.encode({**attributes, "recordedtime": known}).decode()


@dataclass(frozen=True, slots=True)
class Parted:
    rewound: Rewound
    decider: Decider  # the new book
    # The entry that the new journal has beyond the old one's, if the book was live.
    resumption: bytes | None

    async def journal(self, log: Log) -> AsyncIterator[bytes]:
        """The new book's, from the old book's log. Projecting it checks its chain."""
        left = self.rewound.kept
        async with aclosing(log.read("journal", 0)) as batches:
            while left > 0 and (batch := await anext(batches, None)):
                for record in batch[:left]:
                    yield record.value
                left -= len(batch)
        if self.resumption:
            yield self.resumption


async def part(
    settings: Settings, log: Log, up_to: int, *, book: str, later: Path, progress: OnProgress
) -> Parted:
    """Writes the events `later`. The log is only read."""
    if (await backlog(log, "events", await log.consumed())).offsets:
        raise ClearbookError(
            "Some events have not been decided yet, and would be in neither book. Stop the "
            "publishers, and wait until `clearbook status` shows nothing waiting."
        )
    bound = up_to
    while True:
        decider, offset = await past.nearest(settings, log, entry=bound)
        start = Head(entries=decider.book.seq, head=decider.head)
        with replacing(later) as file:
            parting = _Parting(decider, up_to, file, book)
            await parting.read(chain.entries(log, progress, start, offset))
        if decider.book.seq > start.entries:
            break
        # The checkpoint may end with an entry that stands or goes with the event after it.
        bound = start.entries - 1
    kept = decider.book.seq
    if resumption := _resumption(decider) if decider.book.live else None:
        decider.restore(resumption)
    rewound = Rewound(
        book=book,
        kept=kept,
        entries=decider.book.seq,
        head=decider.head,
        events=parting.events,
        unreadable=parting.unreadable,
        was_live=parting.was_live,
    )
    return Parted(rewound, decider, resumption)
