"""Finds an entry in the journal's log, where offsets rise faster than the numbers of entries."""

from contextlib import suppress
from datetime import date

from clearbook_schemas.frankfurt import day_of
from clearbook_schemas.journal import JournalError, read_header

from ...storage.logs.interface import BATCH_SIZE, Log, Record, first_batch

# More than the close of several million transactions takes.
MAX_FRAGMENTS = 500
# Fewer offsets hold too few closes for a look ahead to be worth it.
FAR = 10 * BATCH_SIZE


async def record_of(log: Log, entry: int, hint: int = 0) -> Record | None:
    """Each entry takes at least one offset, so skipping one for each never goes too far."""
    offset = max(hint, entry - 1)
    batch = await batch_around(log, offset)
    if offset >= entry and (not batch or _number(batch[0]) > entry):
        batch = await batch_around(log, entry - 1)  # the hint was for another log
    while batch and (ahead := entry - _number(batch[0])) >= 0:
        if ahead < len(batch):
            return batch[ahead]
        batch = await batch_around(log, batch[-1].offset + 1 + ahead - len(batch))
    return None


async def last_day_if_far(log: Log, offset: int) -> date | None:
    """About the day that the journal has reached, if its end is far from an offset."""
    end = await log.end("journal")
    if end - offset > FAR and (batch := await batch_around(log, end - BATCH_SIZE)):
        return day_of(read_header(batch[-1].value).known)
    return None


async def batch_around(log: Log, offset: int) -> list[Record]:
    """From the entry that lies at the offset or next after it. On Kafka one may take several."""
    for start in range(offset, max(offset - MAX_FRAGMENTS, 0), -1):
        # Such a start is within an entry. If the journal itself is at fault, the last try says so.
        with suppress(JournalError):
            return await first_batch(log, "journal", start)
    return await first_batch(log, "journal", max(offset - MAX_FRAGMENTS, 0))


def _number(record: Record) -> int:
    return read_header(record.value).seq
