"""Runs roles in one process: starts them again after a passing fault, and stops them."""

import asyncio
import signal
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import AbstractAsyncContextManager, ExitStack
from functools import partial

import structlog

from ..admin.status import overdue_seconds
from ..engine import Engine
from ..monitoring import log_format, metrics
from ..monitoring.health import Health, serving
from ..retries import for_ever
from ..settings import Settings
from ..storage.database import database
from ..storage.faults import TRANSIENT_ERRORS
from ..storage.logs import kafka
from ..storage.logs.interface import Log
from ..storage.open_log import open_log
from ..webhooks import sender
from . import engine_role, lag, projector_role, scheduler
from .readiness import Ready

# How long a stopping role may take to say goodbye to its servers.
GRACE_SECONDS = 5

Work = Callable[[], Awaitable[None]]

logger = structlog.get_logger()


async def serve(settings: Settings, role: str, projections: Sequence[str]) -> None:
    """Until SIGINT or SIGTERM. Nothing needs finishing: every step is a transaction."""
    log_format.configure(settings)
    names = ("engine", "projector", "scheduler", "webhooks") if role == "all" else (role,)
    health = Health(names)
    with ExitStack() as resources:
        if settings.monitor_port:
            resources.enter_context(serving(health, settings.monitor_host, settings.monitor_port))
        work, watches = _plan(settings, names, projections, resources)
        jobs = [health.beat()]
        for name in names:
            run = partial(work[name], partial(health.set_ready, name, True))
            jobs.append(for_ever(run, TRANSIENT_ERRORS, partial(_restarting, health, name)))
            if settings.monitor_port and name in watches:
                jobs.append(for_ever(watches[name], TRANSIENT_ERRORS, _unmeasured))
        await _until_stopped(jobs)
    logger.info("stopped")


def _plan(
    settings: Settings, names: Sequence[str], projections: Sequence[str], resources: ExitStack
) -> tuple[dict[str, Callable[[Ready], Awaitable[None]]], dict[str, Work]]:
    """Each role's work, and what measures its lag. An engine on Kafka needs no database."""
    engine = Engine.with_checkpoints(settings)
    metrics.CLOCK_OVERDUE.set_function(lambda: _overdue(engine, settings))
    work: dict[str, Callable[[Ready], Awaitable[None]]] = {}
    watches: dict[str, Work] = {}
    if not settings.kafka or set(names) != {"engine"}:
        db = resources.enter_context(database(settings, create=True))
        work["engine"] = partial(engine_role.engine_on_tables, db, engine)
        work["projector"] = partial(projector_role.projector, db, projections)
        work["scheduler"] = partial(scheduler.run, db)
        work["webhooks"] = partial(sender.run, db)
        watches["engine"] = partial(_watch_engine, partial(open_log, db))
        watches["projector"] = partial(lag.watch_projection_lag, db, projections)
    if settings.kafka:
        work["engine"] = partial(engine_role.engine_on_kafka, settings, engine)
        watches["engine"] = partial(_watch_engine, partial(kafka.open_log, settings))
    return work, watches


def _overdue(engine: Engine, settings: Settings) -> float:
    """An engine that is still reading the journal knows nothing of the present."""
    return overdue_seconds(engine.live_clock, settings) if engine.live_clock else 0


async def _watch_engine(opening: Callable[[], AbstractAsyncContextManager[Log]]) -> None:
    async with opening() as log:
        await lag.watch_engine_lag(log)


async def _until_stopped(jobs: list[Coroutine[None, None, None]]) -> None:
    stopped = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    tasks = [asyncio.create_task(job) for job in (*jobs, stopped.wait())]
    _, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    patience: float = GRACE_SECONDS
    while running:
        # Each further cancellation cuts short one more goodbye to a server that is not there.
        for task in running:
            task.cancel()
        _, running = await asyncio.wait(running, timeout=patience)
        patience = 0.1
    for task in tasks:
        if not task.cancelled() and (error := task.exception()):
            logger.error("giving up", cause=_cause(error))
            raise error
    if not stopped.is_set():
        raise RuntimeError("A role ended without being asked to.")


def _restarting(health: Health, role: str, error: BaseException | None) -> None:
    health.set_ready(role, False)
    metrics.RESTARTS.labels(role).inc()
    logger.warning("starting again", role=role, cause=_cause(error))


def _unmeasured(error: BaseException | None) -> None:
    logger.warning("the lag cannot be measured", cause=_cause(error))


def _cause(error: BaseException | None) -> str:
    return str(error) or repr(error)
