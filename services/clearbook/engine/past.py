"""Private copies of the book as it was. Whatever is done to one changes nothing else."""

import asyncio
from contextlib import aclosing
from datetime import datetime
from typing import NamedTuple

from ..settings import Settings
from ..storage.logs.interface import Log, Record
from .decider import Decider


class Start(NamedTuple):
    decider: Decider
    # In the journal's log. The entry after the decider's last is the first from here on.
    offset: int


async def nearest(
    settings: Settings, log: Log, *, entry: int | None = None, known: datetime | None = None
) -> Start:
    """The latest checkpoint within both bounds, which are included, or else the empty book."""
    return Start(Decider(settings.book), 0)


async def book_at(settings: Settings, log: Log, entry: int) -> Start:
    """The book after an entry, or at the journal's end if that comes first."""
    decider, offset = await nearest(settings, log, entry=entry)
    async with aclosing(log.read("journal", offset)) as batches:
        while decider.book.seq < entry and (batch := await anext(batches, None)):
            wanted = batch[: entry - decider.book.seq]
            await asyncio.to_thread(_restore, decider, wanted)
            offset = wanted[-1].offset + 1
    return Start(decider, offset)


def _restore(decider: Decider, records: list[Record]) -> None:
    for record in records:
        decider.restore(record.value)
