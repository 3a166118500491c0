"""Joins a chain of backups into one journal, checks it, and puts it into a book."""

from collections import deque
from collections.abc import AsyncIterator, Iterator, Sequence
from pathlib import Path

from clearbook_schemas.journal import NO_HASH, JournalError, unseal

from ...engine.decider import Decider
from ...errors import ClearbookError, UnavailableError
from ...formatting.progress import OnProgress
from ...storage.logs.interface import BATCH_SIZE, FILLER, Log, Output, Writer
from . import files
from .files import Backup

MAX_BATCH_BYTES = 8_000_000
_TWO_HISTORIES = "They are of two histories, as a book and its rewound copy are."


def gather(paths: Sequence[Path]) -> list[Backup]:
    """Of files and folders in any order, in the order in which they start."""
    found = {each.path.resolve(): each for path in paths for each in files.found_at(path)}
    if not found:
        raise ClearbookError(f"There is no backup in {', '.join(map(str, paths))}.")
    backups = sorted(found.values(), key=lambda each: each.after.entries)
    for each in backups:
        if each.origin != backups[0].origin:
            raise ClearbookError(
                f"{each.path} is the backup of another book than {backups[0].path}."
            )
    return backups


def check(backups: Sequence[Backup], progress: OnProgress) -> Decider:
    """Reads all of them as an engine would."""
    decider = Decider("backup")
    for backup, record in _joined(backups):
        try:
            decider.restore(record)
        except JournalError as error:
            raise _damaged(backup, error) from error
        progress(1)
    return decider


async def records(backups: Sequence[Backup]) -> AsyncIterator[bytes]:
    for _, record in _joined(backups):
        yield record


def _joined(backups: Sequence[Backup]) -> Iterator[tuple[Backup, bytes]]:
    """Each entry once, with a backup that has it. Those that overlap are read side by side."""
    waiting = deque(backups)
    reading: dict[Backup, Iterator[bytes]] = {}
    seq, source, last = 0, backups[0], b""
    while True:
        while waiting and waiting[0].after.entries == seq:
            backup = waiting.popleft()
            if backup.after.head != (unseal(last).hash if last else NO_HASH):
                raise ClearbookError(
                    f"{backup.path} and {source.path} differ in entry {seq:,}. " + _TWO_HISTORIES
                )
            reading[backup] = backup.records()
        copies = {backup: record for backup, rest in reading.items() if (record := next(rest, b""))}
        if not copies:
            break
        if len(copies) < len(reading):
            reading = {backup: reading[backup] for backup in copies}
        seq, (source, last) = seq + 1, next(iter(copies.items()))
        if len(copies) > 1:
            _require_agreement(seq, copies)
        yield source, last
    if waiting:
        raise ClearbookError(
            f"The backups have a gap: none holds the entries {seq + 1:,} to "
            f"{waiting[0].after.entries:,}, which come before {waiting[0].path}."
        )


def _require_agreement(seq: int, copies: dict[Backup, bytes]) -> None:
    if len(set(copies.values())) == 1:
        return
    by_hash = {}
    for backup, record in copies.items():
        try:
            sealed = unseal(record)
            if sealed.entry.seq != seq:
                raise JournalError(f"Entry {sealed.entry.seq} stands in the place of entry {seq}.")
        except JournalError as error:
            raise _damaged(backup, error) from error
        by_hash[sealed.hash] = backup
    if len(by_hash) > 1:
        one, other, *_ = by_hash.values()
        raise ClearbookError(
            f"{one.path} and {other.path} differ in entry {seq:,}. {_TWO_HISTORIES}"
        )


def _damaged(backup: Backup, error: JournalError) -> ClearbookError:
    return ClearbookError(f"The backup {backup.path} is damaged; no book was touched. {error}")


async def restore(
    log: Log, journal: AsyncIterator[bytes], decider: Decider, progress: OnProgress
) -> None:
    """Into a book that is new, or holds the start of this journal. No alert is sent again.

    `decider` is the book at the journal's end. The journal goes first and the events' offsets
    last, so an engine refuses a half-restored book.
    """
    async with log.writer() as writer:
        await _require_only_known_events(log, decider)
        async for batch in log.read("journal", 0):
            for stored in batch:
                if stored.value != await anext(journal, None):
                    raise ClearbookError(
                        "The target book already has other journal entries, so it is left as it "
                        "is. Name a new one: in CLEARBOOK_BOOK to restore, or in --into to rewind."
                    )
        await _append(writer, journal, decider.next_event, progress)
        while (end := await log.end("events")) < decider.next_event:
            count = min(decider.next_event - end, 10 * BATCH_SIZE)
            if await log.publish([FILLER] * count) != list(range(end, end + count)):
                raise UnavailableError(
                    "Events were published to this book during the restore. Stop every publisher "
                    "and the scheduler, and restore into another CLEARBOOK_BOOK."
                )
    # A commit shows a moment after it returns, but always to the next writer.
    async with log.writer() as writer:
        await _require_only_known_events(log, decider)
        # The book is bound to these topics, even if they held the whole journal already.
        await writer.commit(Output(max(writer.consumed, decider.next_event)))


async def _append(
    writer: Writer, journal: AsyncIterator[bytes], consumed: int, progress: OnProgress
) -> None:
    batch: list[bytes] = []
    size = 0
    async for record in journal:
        if len(batch) == BATCH_SIZE or size > MAX_BATCH_BYTES:
            await writer.commit(Output(consumed, {"journal": batch}))
            batch, size = [], 0
        batch.append(record)
        size += len(record)
        progress(1)
    if batch:
        await writer.commit(Output(consumed, {"journal": batch}))


async def _require_only_known_events(log: Log, decider: Decider) -> None:
    """Whatever lies at an offset that the backup has passed would never be decided."""
    async for batch in log.read("events", await log.start("events")):
        for record in batch:
            offset, value = record.offset, record.value
            if offset < decider.next_event and value != FILLER and not decider.has_decided(record):
                raise ClearbookError(
                    f"This book has an event at offset {offset} that the backup does not, and it "
                    "would be lost. Stop every publisher, and restore into another CLEARBOOK_BOOK."
                )
