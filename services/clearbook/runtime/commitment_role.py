"""Stores each close's commitments behind the projector, in a process of its own.

Folding a large book takes seconds of processor time, which no event or query should share.
"""

import asyncio
import os
import signal
from contextlib import suppress

import structlog

from clearbook_projections import store
from clearbook_projections.views.history import commitments

from ..disputes.evidence.issuing import follower
from ..projector import worker_process
from ..storage.database import Database
from ..storage.faults import TRANSIENT_ERRORS

POLL_SECONDS = 10
RETRY_SECONDS = 60

logger = structlog.get_logger()


async def follow(db: Database) -> None:
    """Trouble here must not stop the projections, since whoever needs a head catches up too."""
    while True:
        await asyncio.sleep(POLL_SECONDS)
        try:
            await _follow(db)
        except Exception as error:
            trace = not isinstance(error, TRANSIENT_ERRORS)
            logger.warning("commitments are not being stored", cause=repr(error), exc_info=trace)
            await asyncio.sleep(RETRY_SECONDS)


async def _follow(db: Database) -> None:
    async with db.connect() as connection:
        done: list[commitments.CloseEntry] = []
        while True:
            latest = (await commitments.closes(connection, await store.head(connection)))[-1:]
            if latest != done and await follower.is_behind(connection):
                await _in_another_process(db)
                logger.info("commitments stored", entry=latest[0].seq)
            done = latest
            await asyncio.sleep(POLL_SECONDS)


async def _in_another_process(db: Database) -> None:
    pool, pid = worker_process.start(), None
    try:
        pid = await asyncio.wrap_future(pool.submit(os.getpid))
        await asyncio.wrap_future(pool.submit(_catch_up, db))
    except asyncio.CancelledError:
        # The first run on an old book is long, and loses nothing by being cut short.
        if pid:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _catch_up(db: Database) -> None:
    async def step() -> None:
        async with db.connect() as connection:
            await follower.catch_up(connection)

    os.nice(10)
    worker_process.run(step)
