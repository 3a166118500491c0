"""What each long-running service does. One that loses a server is simply called again."""

import asyncio
from collections.abc import Callable, Sequence

import asyncpg
import structlog

from clearbook_projections import store

from . import collector
from .database import Database
from .desk import open_log
from .engine import Engine
from .errors import ClearbookError, UnavailableError
from .logs import kafka
from .logs.feed import Feed, subscribe
from .logs.interface import Log, Record, backlog
from .monitoring import metrics
from .projector import Projector
from .settings import Settings

# Faults of the surroundings, after which a role starts afresh from what is stored. Any other
# error, such as a broken chain or an entry that does not balance, stops the process.
PASSING = (
    UnavailableError,
    OSError,
    asyncpg.InterfaceError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.TransactionRollbackError,
    asyncpg.ReadOnlySQLTransactionError,
    asyncpg.UndefinedTableError,
)

# Called once a role has reached its servers and caught up.
Ready = Callable[[], None]

FOLLOW_SECONDS = 0.25
LAG_SECONDS = 2
# Kafka finishes a transaction after it has answered. One that begins sooner is told to wait 20 ms.
SETTLE_SECONDS = 0.006

logger = structlog.get_logger()


async def engine_on_kafka(settings: Settings, engine: Engine, ready: Ready) -> None:
    collector.keep_pauses_short()
    async with kafka.open_log(settings) as log:
        # Before it joins the group, so that a cold engine is never given the book.
        await engine.catch_up(log)
        async with subscribe(settings, "events", settings.topic("engine")) as feed:
            while True:
                logger.info("engine standing by", entry=engine.keeper.book.seq)
                ready()
                while not await feed.assigned(within=FOLLOW_SECONDS):
                    await engine.catch_up(log)
                    await engine.snapshot_if_due(busy=True)
                await _lead(engine, log, feed)


async def _lead(engine: Engine, log: kafka.KafkaLog, feed: Feed) -> None:
    """Until the group takes the book away."""
    # Only now: starting the writer fences any other, and the group does not.
    async with log.writer() as writer:
        await log.check()
        await engine.take_over(log)
        feed.start_at(engine.keeper.next_event)
        logger.info("engine active", entry=engine.keeper.book.seq)
        with metrics.ENGINE_ACTIVE.track_inprogress():
            async for batch in feed.batches():
                if batch:
                    await _require_no_loss(log, engine.keeper.next_event, batch)
                    await engine.process(writer, batch)
                    await asyncio.sleep(SETTLE_SECONDS)
                else:
                    await engine.snapshot_if_due(busy=True)


async def _require_no_loss(log: kafka.KafkaLog, wanted: int, batch: Sequence[Record]) -> None:
    """A gap is usual after a publisher's transaction. It must not be a truncation."""
    for record in batch:
        if record.offset == wanted:
            wanted += 1
    if batch[-1].offset > wanted and (start := await log.start("events")) > wanted:
        raise ClearbookError(
            f"The events at offsets {wanted} to {start - 1} were deleted before they were decided."
        )


async def engine_on_tables(db: Database, engine: Engine, ready: Ready) -> None:
    async with open_log(db) as log:
        await engine.drain(log)
        logger.info("engine active", entry=engine.keeper.book.seq)
        ready()
        with metrics.ENGINE_ACTIVE.track_inprogress():
            while True:
                # The writer's right is taken by turns, so that `load` works beside this.
                if (await backlog(log, "events", engine.keeper.next_event, wait=1)).offsets:
                    await engine.drain(log)
                else:
                    await engine.snapshot_if_due(busy=True)


async def projector(db: Database, names: Sequence[str], ready: Ready) -> None:
    async with db.connect() as connection, open_log(db) as log:
        views = Projector(connection, names)
        await views.catch_up(log)
        logger.info("projector active")
        ready()
        if not db.settings.kafka:
            while True:
                await views.catch_up(log, wait=1)
        async with subscribe(db.settings, "journal") as feed:
            feed.start_at(position := await views.start(log))
            async for batch in feed.batches():
                # On a quiet day too, or a new database would stay empty until the next event.
                await views.require_reached(position)
                if batch:
                    await views.write(batch)
                    position = batch[-1].offset + 1


async def watch_engine_lag(log: Log) -> None:
    """Apart from the engine, so that the lag of one that is stuck is seen to grow."""
    while True:
        _show_lag("engine", *await backlog(log, "events", await log.consumed()))
        await asyncio.sleep(LAG_SECONDS)


async def watch_projection_lag(db: Database, names: Sequence[str]) -> None:
    async with db.connect() as connection, open_log(db) as log:
        while True:
            reached = await store.progress(connection)
            offsets = {reached[name].next_offset for name in names}
            lags = {offset: await backlog(log, "journal", offset) for offset in offsets}
            for name in names:
                _show_lag(name, *lags[reached[name].next_offset])
            await asyncio.sleep(LAG_SECONDS)


def _show_lag(reader: str, offsets: int, seconds: float) -> None:
    metrics.LAG_OFFSETS.labels(reader).set(offsets)
    metrics.LAG_SECONDS.labels(reader).set(seconds)
