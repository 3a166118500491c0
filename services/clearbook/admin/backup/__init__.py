"""Writes a book's journal to a file: all of it, or what has come since an earlier backup.

Services may go on meanwhile. A journal with a broken chain is refused and replaces no backup.
"""

from pathlib import Path

from clearbook_schemas.journal import unseal

from ...atomic_file import replacing
from ...errors import ClearbookError
from ...formatting.progress import OnProgress
from ...storage.logs.interface import Log, first_batch
from .. import chain
from ..chain import EMPTY, Head
from . import files
from .files import Backup, Increment


class Written(Head, frozen=True):
    # The last entry of the backup that this one follows. It is 0 for a full backup.
    after: int
    # None if a folder was up to date.
    file: Path | None


async def to_file(log: Log, path: Path, earlier: Path | None, progress: OnProgress) -> Written:
    """A full backup, or one that follows the `earlier` file or folder."""
    origin = await _origin(log)
    backups = files.found_at(earlier) if earlier else []
    if earlier and not backups:
        raise ClearbookError(f"{earlier} holds no backup to follow.")
    after, offset = await _end_of(backups, log, origin)
    _require_replaceable(path, origin, after)
    return await _write(log, path, Increment.following(after, origin), offset, progress)


def _require_replaceable(path: Path, origin: str, after: Head) -> None:
    if path.is_file() and path.stat().st_size:
        try:
            present = Backup.at(path)
        except files.NoBackupError as error:
            raise ClearbookError(
                f"{path} exists and is not a backup that this release can read, so it is left as "
                "it is. Choose another name."
            ) from error
        if present.origin != origin:
            raise ClearbookError(f"{path} is the backup of another book. Choose another name.")
        if after != EMPTY and present.after != after:
            raise ClearbookError(
                f"{path} exists, and has entries that an incremental backup would not. Choose "
                "another name."
            )


async def to_folder(log: Log, folder: Path, book: str, progress: OnProgress) -> Written:
    """Adds what the folder's backups lack, which the first time is everything."""
    origin = await _origin(log)
    after, offset = await _end_of(files.found_at(folder), log, origin)
    if not await first_batch(log, "journal", offset):
        return Written(entries=after.entries, head=after.head, after=after.entries, file=None)
    path = folder / f"{book}-from-{after.entries + 1:012}.jsonl.gz"
    return await _write(log, path, Increment.following(after, origin), offset, progress)


async def _write(
    log: Log, path: Path, title: Increment, offset: int, progress: OnProgress
) -> Written:
    entries = chain.entries(log, progress, title.after, offset)
    with replacing(path) as file:
        head = await files.write(file, entries, None if title.after == EMPTY else title)
    return Written(entries=head.entries, head=head.head, after=title.after.entries, file=path)


async def _origin(log: Log) -> str:
    if not (start := await first_batch(log, "journal", 0)):
        raise ClearbookError("The journal is empty. Is CLEARBOOK_BOOK the book you mean?")
    return unseal(start[0].value).hash


async def _end_of(backups: list[Backup], log: Log, origin: str) -> tuple[Head, int]:
    """How far the backups reach, and the offset in the journal's log after that."""
    if not backups:
        return EMPTY, 0
    for each in backups:
        if each.origin != origin:
            raise ClearbookError(f"{each.path} is the backup of another book.")
    last, head = _reach(backups)
    if (offset := await chain.offset_after(log, head)) is None:
        raise ClearbookError(
            f"{last.path} ends with an entry {head.entries:,} that this journal does not "
            "have. The book has been rewound, or restored from an older backup, or has lost "
            "entries. If that is as it should be, start a new chain with a full backup."
        )
    return head, offset


def _reach(backups: list[Backup]) -> tuple[Backup, Head]:
    """Up to the first gap, so that the next backup makes up for a file that has been lost."""
    backups = sorted(backups, key=lambda each: each.after.entries)
    increment = next((each for each in backups if each.after != EMPTY), None)
    last, reached = backups[0], backups[0].after
    for each in backups:
        if each.after.entries > reached.entries:
            break
        # A full backup of the first release would have to be read through every day.
        followed = increment and each.after == EMPTY and not each.stated_head()
        head = increment.after if increment and followed else each.head()
        if head.entries > reached.entries:
            last, reached = each, head
    return last, reached
