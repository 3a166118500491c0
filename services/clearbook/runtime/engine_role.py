"""The engine as a long-running service. When it loses a server it is called again."""

import asyncio
import sys
import time
from collections.abc import Sequence

import structlog

from clearbook_rulebook import ledger

from .. import gc_tuning
from ..engine import Engine
from ..errors import ClearbookError
from ..monitoring import metrics
from ..settings import Settings
from ..storage.database import Database
from ..storage.logs import kafka
from ..storage.logs.feed import Feed, subscribe
from ..storage.logs.interface import Output, Record, backlog
from ..storage.open_log import open_log
from .readiness import Ready

FOLLOW_SECONDS = 0.25
# How often a book that is held for the log's clock asks whether it may go on.
HELD_SECONDS = 0.5
# Kafka finishes a transaction after it has answered. One that begins sooner is told to wait 20 ms.
SETTLE_SECONDS = 0.006
# A commit needs the interpreter after each answer from Kafka. By default, the deciding thread would
# keep it waiting for 5 ms each time.
SWITCH_SECONDS = 0.0005

logger = structlog.get_logger()


async def engine_on_kafka(settings: Settings, engine: Engine, ready: Ready) -> None:
    gc_tuning.keep_pauses_short()
    sys.setswitchinterval(SWITCH_SECONDS)
    async with kafka.open_log(settings) as log:
        # Before it joins the group, so that a cold engine is never given the book.
        await engine.catch_up(log)
        await _prepare(engine)
        async with subscribe(settings, "events", settings.topic("engine")) as feed:
            while True:
                logger.info("engine standing by", entry=engine.decider.book.seq)
                ready()
                while not await feed.assigned(within=FOLLOW_SECONDS):
                    await engine.catch_up(log)
                    await engine.idle(log)
                await _lead(engine, log, feed)


async def _prepare(engine: Engine) -> None:
    """So that the first spot takes no longer than any other."""
    book, began = engine.decider.book, time.monotonic()
    if book.columns is None:
        await asyncio.to_thread(ledger.prepare, book)
        logger.info("engine prepared", seconds=round(time.monotonic() - began, 3))


async def _lead(engine: Engine, log: kafka.KafkaLog, feed: Feed) -> None:
    """Until the group takes the book away."""
    # Only now: starting the writer fences any other, and the group does not.
    async with log.writer() as writer:
        await log.check()
        await engine.take_over(log)
        # A commit binds the book to its topics, and that must not wait for an event.
        await writer.commit(Output(writer.consumed))
        feed.start_at(engine.decider.next_event)
        logger.info("engine active", entry=engine.decider.book.seq)
        with metrics.ENGINE_ACTIVE.track_inprogress():
            async with engine.writing(_SameTopics(writer), SETTLE_SECONDS) as commits:
                async for batch in feed.batches():
                    if batch:
                        await _require_no_loss(log, engine.decider.next_event, batch)
                        while not await engine.take(log, commits, batch, promptly=True):
                            await asyncio.sleep(HELD_SECONDS)
                            await writer.require_same_topics()
                    else:
                        await engine.idle(log, commits)
                        # A fault in a rule may have left a book that was read anew.
                        await _prepare(engine)
                    # A new topic is quiet, or its first records look like some decided before.
                    if not commits.busy:
                        await writer.require_same_topics()


class _SameTopics:
    """Commits only what was fetched from the topics to which the book is bound."""

    def __init__(self, writer: kafka.KafkaWriter) -> None:
        self._writer = writer
        self.consumed = writer.consumed

    async def commit(self, output: Output) -> int | None:
        await self._writer.require_same_topics()
        end = await self._writer.commit(output)
        self.consumed = self._writer.consumed
        return end


async def _require_no_loss(log: kafka.KafkaLog, wanted: int, batch: Sequence[Record]) -> None:
    """A gap is usual after a publisher's transaction. It must not be a truncation."""
    for record in batch:
        if record.offset == wanted:
            wanted += 1
    if batch[-1].offset > wanted and (start := await log.start("events")) > wanted:
        raise ClearbookError(
            f"The events at offsets {wanted} to {start - 1} were deleted before they were decided. "
            "See 'Events were lost' in the runbook."
        )


async def engine_on_tables(db: Database, engine: Engine, ready: Ready) -> None:
    async with open_log(db) as log:
        await engine.drain(log)
        logger.info("engine active", entry=engine.decider.book.seq)
        ready()
        with metrics.ENGINE_ACTIVE.track_inprogress():
            while True:
                # The writer's right is taken by turns, so that `load` works beside this.
                if not (await backlog(log, "events", engine.decider.next_event, wait=1)).offsets:
                    await engine.idle(log)
                elif not await engine.drain(log):
                    await asyncio.sleep(HELD_SECONDS)
