"""When an engine leaves a checkpoint. A copy of the process writes it, while the engine goes on."""

import asyncio
import logging
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from ...monitoring import metrics
from ...settings import Settings
from .. import forked
from ..decider import Decider
from ..form.shapes import FormError
from ..history import History
from ..history.segment import HistoryError
from . import file
from .file import Close, Label
from .folder import Folder

# Between closes, a service rests so many times as long as the last one took to write. The copy
# then takes a twentieth of a processor at most.
REST_PER_WRITING = 20
# Writing one takes about this many times as long as reading it.
WRITING_PER_READING = 2

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Writing:
    copy: forked.Background
    label: Label
    history: History
    salt_key: str


class Keeper:
    """Whoever calls it is not changing the book meanwhile. Nothing here can stop an engine."""

    def __init__(self, settings: Settings) -> None:
        self.folder = Folder(settings)
        self._every_bytes = settings.snapshot_bytes
        self._grown = 0  # bytes of journal since the last
        self._rested_at = 0.0
        self.failures = 0
        self._writing: _Writing | None = None

    def started(self, reading_seconds: float) -> None:
        self._grown = 0
        self._rest(reading_seconds * WRITING_PER_READING)

    def grew(self, journal_bytes: int) -> None:
        self._grown += journal_bytes

    @property
    def has_work(self) -> bool:
        """Whether `if_grown` would do anything."""
        return not self._writing.copy.running if self._writing else self._is_due

    @property
    def _is_due(self) -> bool:
        return self._grown >= self._every_bytes and time.monotonic() >= self._rested_at

    async def at_close(self, decider: Decider, offset: int, close: Close) -> None:
        """It waits only if the close before is still being written, as in a load of many days."""
        if self._writing and not self._writing.label.close:
            self._writing.copy.stop()
        await self._settle()
        await self._begin(decider, offset, close)

    async def if_grown(self, decider: Decider, offset: int) -> None:
        if self._writing and self._writing.copy.running:
            return
        await self._settle()
        if self._is_due:
            await self._begin(decider, offset, None)

    async def at_end(self, decider: Decider, offset: int, *, due_or_not: bool) -> None:
        """Returns when nothing is being written any more."""
        await self._settle()
        if due_or_not or self._grown >= self._every_bytes:
            await self._begin(decider, offset, None)
            await self._settle()

    async def _settle(self) -> None:
        """Waits for the one that is being written. The book then lets go of what that holds."""
        if not (writing := self._writing):
            return
        if writing.copy.running:
            await asyncio.to_thread(writing.copy.wait)
        self._writing = None
        # If the folder cannot be read, the copy has said so.
        with suppress(OSError):
            if shared := self.folder.history(writing.salt_key).layers(writing.label.mark):
                writing.history.rest_on(shared)

    async def _begin(self, decider: Decider, offset: int, close: Close | None) -> None:
        self._grown = 0
        try:
            label = file.label_for(decider, offset, close)
        except FormError as error:
            self._failed(decider.book.seq, str(error))
            return
        if self.folder.has(label):
            return
        write = partial(_write, self.folder, decider, label)
        written = partial(self._written, label, time.monotonic())
        files = [layer.segment.descriptor for layer in decider.history.layers]
        try:
            copy = forked.Background(write, written, files)
        except forked.NoCopyError as error:
            logger.warning("Events wait while a checkpoint is written, since %s.", error)
            written(await asyncio.to_thread(write))
        else:
            self._writing = _Writing(copy, label, decider.history, decider.salt_key)

    def _written(self, label: Label, began: float, fault: str | None) -> None:
        self._rest(time.monotonic() - began)
        if fault:
            self._failed(label.entry, fault)
        else:
            metrics.SNAPSHOTS.labels("written").inc()

    def _failed(self, entry: int, fault: str) -> None:
        self.failures += 1
        metrics.SNAPSHOTS.labels("failed").inc()
        logger.warning(
            "The checkpoint of entry %d could not be written in %s: %s",
            entry,
            self.folder.path,
            fault,
        )

    def _rest(self, writing_seconds: float) -> None:
        self._rested_at = time.monotonic() + REST_PER_WRITING * writing_seconds


def _write(folder: Folder, decider: Decider, label: Label) -> str | None:
    try:
        folder.write(decider, label)
    except (OSError, FormError, HistoryError) as error:
        return str(error)
    except Exception:  # noqa: BLE001 - the copy has no other way to tell of it
        return traceback.format_exc()
    return None
