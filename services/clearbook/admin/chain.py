"""Reads the journal from any entry on, and checks each entry against the one before."""

from bisect import bisect_left
from collections.abc import AsyncIterator

from pydantic import BaseModel

from clearbook_schemas.journal import NO_HASH, JournalError, Sealed, require_link, unseal

from ..formatting.progress import OnProgress
from ..storage.logs.interface import Log, Record, first_batch


class Head(BaseModel, frozen=True):
    """An entry's number and its hash, which commits to every entry before it."""

    entries: int
    head: str


EMPTY = Head(entries=0, head=NO_HASH)


async def find(log: Log, seq: int) -> Record | None:
    """The record of an entry, by halving the log. None if the log does not hold it.

    Offsets change with a restore, so none is stored. On Kafka they also run ahead of the entries,
    because the marker of a transaction and each piece of a large entry take one.
    """
    low, high = 0, await log.end("journal")
    probe = seq - 1
    while low < high:
        batch = await _batch_near(log, min(max(probe, low), high - 1), low)
        if not batch or _seq(batch[0]) > seq:
            high = min(max(probe, low), high - 1)
        elif _seq(batch[-1]) < seq:
            low = batch[-1].offset + 1
        else:
            found = batch[bisect_left(batch, seq, key=_seq)]
            return found if _seq(found) == seq else None
        probe = (low + high) // 2
    return None


async def _batch_near(log: Log, offset: int, low: int) -> list[Record]:
    """An offset may lie within an entry that is stored in pieces. `low` does not."""
    for start in range(offset, low, -1):
        try:
            return await first_batch(log, "journal", start)
        except JournalError:
            continue
    return await first_batch(log, "journal", low)


def _seq(record: Record) -> int:
    return unseal(record.value).entry.seq


async def offset_after(log: Log, head: Head) -> int | None:
    """Where the entries that follow begin. None if the journal does not have this head."""
    if head == EMPTY:
        return 0
    record = await find(log, head.entries)
    return record.offset + 1 if record and unseal(record.value).hash == head.head else None


async def entries(
    log: Log, progress: OnProgress, after: Head = EMPTY, offset: int = 0
) -> AsyncIterator[Sealed]:
    """`offset` is that after the head."""
    seq, head = after.entries, after.head
    async for batch in log.read("journal", offset):
        for record in batch:
            sealed = unseal(record.value)
            require_link(sealed, seq, head)
            seq, head = sealed.entry.seq, sealed.hash
            yield sealed
        progress(len(batch))
