"""Finds the latest checkpoint that may be believed. A bad one can never stop a start."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from clearbook_schemas.journal import hash_of, house_part

from ...monitoring import metrics
from ...storage.logs.interface import Log, first_batch
from ..decider import Decider
from . import file
from .file import BadCheckpointError, Label, LaterCheckpointError
from .folder import Folder, entry_of
from .seeking import record_of

logger = logging.getLogger(__name__)


class Start(NamedTuple):
    decider: Decider
    # In the journal's log. The entry after the decider's last is the first from here on.
    offset: int


async def latest(
    folder: Folder,
    log: Log,
    *,
    entry: int | None = None,
    known: datetime | None = None,
    before_stuck: bool = False,
) -> Start | None:
    """Within both bounds. With `before_stuck`, also before any cut-off that is still stuck."""
    salt_key = None
    for path in reversed(folder.paths()):
        if entry is not None and entry_of(path) > entry:
            continue
        label = None
        with _passing_over(path):
            label = file.read_label(path)
        if label is None or (known is not None and label.known > known):
            continue
        if (offset := await offset_after(log, label)) is None:
            _pass_over(
                path, BadCheckpointError(f"the journal does not hold its entry {label.entry}")
            )
        elif before_stuck and label.stuck_since:
            entry = label.stuck_since - 1
        else:
            salt_key = salt_key or await salt_key_of(log)
            with _passing_over(path):
                decider = await asyncio.to_thread(folder.load, path, label, salt_key)
                metrics.SNAPSHOTS.labels("loaded").inc()
                logger.info("Starting from the checkpoint of entry %d", label.entry)
                return Start(decider, offset)
    return None


async def offset_after(log: Log, label: Label) -> int | None:
    """None unless this journal holds the checkpoint's entry."""
    record = await record_of(log, max(label.entry, 1), label.offset)
    return record.offset + 1 if record and hash_of(record.value) == label.hash else None


async def salt_key_of(log: Log) -> str:
    batch = await first_batch(log, "journal", 0)
    return (house_part(1, batch[0].value).salt_key if batch else None) or ""


@contextmanager
def _passing_over(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        pass  # thinned out just now
    except (BadCheckpointError, OSError) as error:
        _pass_over(path, error)


def _pass_over(path: Path, error: Exception) -> None:
    metrics.SNAPSHOTS.labels("discarded").inc()
    logger.warning("The checkpoint %s is passed over: %s", path, error)
    if isinstance(error, BadCheckpointError) and not isinstance(error, LaterCheckpointError):
        with suppress(OSError):  # then the next start says so again
            path.unlink()
