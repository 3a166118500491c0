"""Commits what an engine has decided, in order, while the engine decides on."""

import asyncio
import logging
from collections.abc import Callable

from ..monitoring import metrics
from ..storage.logs.interface import BATCH_SIZE, Output, Writer

logger = logging.getLogger(__name__)


class Commits:
    """One commit is under way at a time, and the next takes all that was decided meanwhile.

    Once one has failed, no other begins, and `add` and `flush` raise its error.
    """

    def __init__(self, writer: Writer, last_batch: int, end: int, rest_seconds: float = 0) -> None:
        self._writer, self._rest_seconds = writer, rest_seconds
        # Offsets in the journal's log: of the last committed entries, and after them.
        self.last_batch, self.end = last_batch, end
        # The offset after the last event decided, whether or not that is committed.
        self.consumed = writer.consumed
        # Whether anything has been added since the last `flush` that succeeded.
        self.unconfirmed = False
        self._waiting: Output | None = None
        self._callbacks: list[Callable[[], None]] = []
        self._task: asyncio.Task[None] | None = None

    @property
    def busy(self) -> bool:
        return self._task is not None and not self._task.done()

    async def add(self, output: Output, committed: Callable[[], None]) -> None:
        """Waits only if the next commit would be larger than a batch."""
        if not output.records["journal"] and output.consumed <= self.consumed:
            return
        self.unconfirmed, self.consumed = True, output.consumed
        waiting = self._waiting.statuses.total() if self._waiting else 0
        if not self.busy or (waiting and waiting + output.statuses.total() > BATCH_SIZE):
            await self._finish()
        if self._waiting:
            self._waiting.extend(output)
        else:
            self._waiting = output
        self._callbacks.append(committed)
        if not self.busy:
            self._task = asyncio.create_task(self._commit_all())

    async def flush(self) -> None:
        await self._finish()
        self.unconfirmed = False

    async def abandon(self, cause: BaseException) -> None:
        """The commit under way may or may not count, so only the journal can tell what does."""
        if task := self._task:
            task.cancel()
            await asyncio.wait([task])
            if not task.cancelled() and (error := task.exception()) and error is not cause:
                logger.warning("A commit has failed: %s", error)

    async def _finish(self) -> None:
        if self._task:
            await self._task

    async def _commit_all(self) -> None:
        while output := self._waiting:
            callbacks, self._waiting, self._callbacks = self._callbacks, None, []
            with metrics.COMMIT_SECONDS.time():
                end = await self._writer.commit(output)
            if end:
                self.last_batch, self.end = self.end, end
            for status, count in output.statuses.items():
                metrics.OUTCOMES.labels(status).inc(count)
            for committed in callbacks:
                committed()
            await asyncio.sleep(self._rest_seconds)
