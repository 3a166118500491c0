"""The long-running services, and their supervision."""

import asyncio
import logging
import signal
import sys
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial

import asyncpg
import structlog

from . import scheduler
from .database import Database, database
from .desk import open_log
from .engine import Engine
from .errors import ClearbookError, UnavailableError
from .logs import kafka
from .logs.feed import subscribe
from .projector import Projector
from .retries import for_ever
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

logger = structlog.get_logger()


async def _engine_on_kafka(settings: Settings, engine: Engine) -> None:
    async with kafka.open_log(settings) as log:
        await engine.catch_up(log)
        async with subscribe(settings, "events", settings.topic("engine")) as feed:
            while True:
                logger.info("engine standing by", entry=engine.keeper.book.seq)
                await feed.assignment()
                # Only now: starting the writer fences any other, and the group does not.
                async with log.writer() as writer:
                    await log.check()
                    await engine.take_over(log)
                    feed.start_at(engine.keeper.next_event)
                    logger.info("engine active", entry=engine.keeper.book.seq)
                    async for batch in feed.batches():
                        if batch:
                            await _require_no_loss(log, engine.keeper.next_event, batch[0].offset)
                            await engine.process(writer, batch)


async def _require_no_loss(log: kafka.KafkaLog, wanted: int, found: int) -> None:
    """A gap is usual after a publisher's transaction. It must not be a truncation."""
    if found > wanted and (start := await log.start("events")) > wanted:
        raise ClearbookError(
            f"The events at offsets {wanted} to {start - 1} were deleted before they were decided."
        )


async def _engine_on_tables(db: Database, engine: Engine) -> None:
    async with open_log(db) as log:
        await engine.drain(log)
        logger.info("engine active", entry=engine.keeper.book.seq)
        while True:
            # The writer's right is taken by turns, so that `load` works beside this.
            if [batch async for batch in log.read("events", engine.keeper.next_event, wait=1)]:
                await engine.drain(log)


async def _projector(db: Database, names: Sequence[str]) -> None:
    async with db.connect() as connection, open_log(db) as log:
        projector = Projector(connection, names)
        await projector.catch_up(log)
        logger.info("projector active")
        if not db.settings.kafka:
            while True:
                await projector.catch_up(log, wait=1)
        async with subscribe(db.settings, "journal") as feed:
            feed.start_at(await projector.start(log))
            async for batch in feed.batches():
                if batch:
                    await projector.write(batch)


async def serve(settings: Settings, role: str, projections: Sequence[str] = ()) -> None:
    """Until SIGINT or SIGTERM. Nothing needs finishing: every step is a transaction."""
    _configure_logging(settings)
    with ExitStack() as resources:
        roles: dict[str, Callable[[], Awaitable[None]]] = {}
        engine = Engine(settings.book)
        if settings.kafka:
            roles["engine"] = partial(_engine_on_kafka, settings, engine)
        if role != "engine" or not settings.kafka:
            db = resources.enter_context(database(settings, create=True))
            roles.setdefault("engine", partial(_engine_on_tables, db, engine))
            roles["projector"] = partial(_projector, db, projections)
            roles["scheduler"] = partial(scheduler.run, db)
        tasks = [
            asyncio.create_task(for_ever(run, PASSING, partial(_report, name)))
            for name, run in roles.items()
            if role in (name, "all")
        ]
        await _until_stopped(tasks)
    logger.info("stopped")


async def _until_stopped(tasks: list["asyncio.Task[None]"]) -> None:
    stopped = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    everything = [*tasks, asyncio.create_task(stopped.wait())]
    await asyncio.wait(everything, return_when=asyncio.FIRST_COMPLETED)
    for task in everything:
        task.cancel()
    await asyncio.wait(everything)
    for task in tasks:
        with suppress(asyncio.CancelledError):
            task.result()


def _report(role: str, error: BaseException | None) -> None:
    logger.warning("starting again", role=role, cause=str(error) or repr(error))


def _configure_logging(settings: Settings) -> None:
    shared: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    renderer = (
        structlog.dev.ConsoleRenderer()
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        [*shared, renderer], logger_factory=structlog.PrintLoggerFactory(sys.stderr)
    )
    structlog.contextvars.bind_contextvars(book=settings.book)
    handler = logging.StreamHandler()
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(renderer, foreign_pre_chain=shared))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
