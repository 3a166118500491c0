"""Reads the journal from any entry on, and checks each entry against the one before."""

from collections.abc import AsyncIterator

from pydantic import BaseModel

from clearbook_schemas.journal import NO_HASH, Sealed, hash_of, require_link, unseal

from ..engine.checkpoints.seeking import record_of
from ..formatting.progress import OnProgress
from ..storage.logs.interface import Log


class Head(BaseModel, frozen=True):
    """An entry's number and its hash, which commits to every entry before it."""

    entries: int
    head: str


EMPTY = Head(entries=0, head=NO_HASH)


async def offset_after(log: Log, head: Head) -> int | None:
    """Where the entries that follow begin. None if the journal does not have this head.

    It is searched for, because a stored offset would not survive a restore.
    """
    if head == EMPTY:
        return 0
    record = await record_of(log, head.entries)
    return record.offset + 1 if record and hash_of(record.value) == head.head else None


async def entries(
    log: Log, progress: OnProgress, after: Head = EMPTY, offset: int = 0
) -> AsyncIterator[Sealed]:
    """`offset` is that after the head."""
    seq, head, last_format = after.entries, after.head, 1
    async for batch in log.read("journal", offset):
        for record in batch:
            sealed = unseal(record.value)
            require_link(sealed, seq, head, last_format=last_format)
            seq, head, last_format = sealed.entry.seq, sealed.hash, sealed.format
            yield sealed
        progress(len(batch))
