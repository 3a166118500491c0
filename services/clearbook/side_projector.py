"""Projects in a second process during a long embedded load, so that both of two cores work."""

import asyncio
import multiprocessing
import os
import signal
import threading
from concurrent.futures import Future, ProcessPoolExecutor

from . import collector
from .database import Database
from .logs.tables import TableLog
from .projector import Projector


class SideProjector:
    """It only gets ahead with work that its owner would otherwise do itself."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._pool = second_process()
        self._round: Future[None] | None = None

    def nudge(self) -> None:
        """After a commit. Raises what the last round raised."""
        if self._round is None or self._round.done():
            if self._round:
                self._round.result()
            self._round = self._pool.submit(_catch_up, self._db)

    async def finish(self) -> None:
        if self._round:
            await asyncio.wrap_future(self._round)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def second_process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare)


def _prepare() -> None:
    """It ends with its owner, however that ends. Each step is a transaction, so none is torn."""
    collector.relax()
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def follow_owner() -> None:
        if owner := multiprocessing.parent_process():
            owner.join()
            os._exit(1)

    threading.Thread(target=follow_owner, daemon=True).start()


def _catch_up(db: Database) -> None:
    async def work() -> None:
        async with db.connect() as writing, db.connect() as reading:
            while await Projector(writing).catch_up(TableLog(reading)):
                pass

    asyncio.run(work())
