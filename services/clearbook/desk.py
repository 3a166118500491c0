"""A command's or a server's access to a book. The same calls serve both set-ups."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from datetime import datetime

from clearbook_projections import store
from clearbook_projections.view import Connection, Point
from clearbook_schemas.messages import OutcomeMessage
from clearbook_schemas.views import OutcomeView

from .database import Database, database
from .errors import UnavailableError
from .logs.interface import BATCH_SIZE, Log
from .logs.tables import TableLog
from .projector import Progress, Projector
from .settings import Settings
from .side_projector import SideProjector

POLL_SECONDS = 0.02
# Catching up on so many entries takes a few seconds.
TELL_EVERY = 20_000

logger = logging.getLogger(__name__)


@asynccontextmanager
async def open_log(db: Database, *, restoring: bool = False) -> AsyncIterator[Log]:
    if db.settings.kafka:
        from .logs import kafka

        async with kafka.open_log(db.settings, restoring=restoring) as log:
            yield log
    else:
        # A connection of its own, so that reading the log is no part of a projection's transaction.
        async with db.connect() as connection:
            yield TableLog(connection)


class Desk:
    """On Kafka it waits for the services. Without, it does their work itself."""

    def __init__(self, db: Database, connection: Connection, resources: AsyncExitStack) -> None:
        self.db = db
        self.settings = db.settings
        self.connection = connection
        self._resources = resources
        self._log: Log | None = None

    async def log(self) -> Log:
        """Opened on first use, so that queries work while Kafka is down."""
        if self._log is None:
            self._log = await self._resources.enter_async_context(open_log(self.db))
        return self._log

    @asynccontextmanager
    async def reading(
        self, at: datetime | None = None, known_at: datetime | None = None
    ) -> AsyncIterator[Point]:
        if not self.settings.kafka:
            # An upgrade, or a command that was killed, may have left the projections behind.
            await Projector(self.connection).catch_up(await self.log(), _telling_if_long())
        async with store.reading(self.connection, at, known_at) as point:
            yield point

    @asynccontextmanager
    async def submitting(self) -> AsyncIterator["Submitter"]:
        """When it ends, queries see all that was submitted."""
        log = await self.log()
        # Imported history moves the clock, so two files must not be shuffled together.
        async with log.turn("submit") if isinstance(log, TableLog) else nullcontext():
            submitter = Submitter(self, log, await log.end("outcomes"), bulk=True)
            try:
                yield submitter
                await submitter.finish()
            finally:
                submitter.close()
            await self._await_projections(submitter.head)

    async def _await_projections(self, head: int) -> None:
        patience, last = _Patience(self.settings), -1
        while (reached := await store.head(self.connection)) < head:
            patience.check(
                reached > last,
                f"The events are journaled, but the projections are at entry {reached} of {head}. "
                "Is `clearbook run projector` running?",
            )
            last = reached
            await asyncio.sleep(POLL_SECONDS)


def _telling_if_long() -> Progress:
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if done % TELL_EVERY < count:
            logger.warning("The projections are catching up: %s entries so far.", f"{done:,}")

    return advance


class Submitter:
    def __init__(self, desk: Desk, log: Log, next_outcome: int, *, bulk: bool = False) -> None:
        """With `bulk`, an embedded book's projections may lag until `finish`."""
        from .engine import Engine

        self.head = 0
        self._bulk = bulk
        self._desk, self._log, self._next_outcome = desk, log, next_outcome
        self._engine = None if desk.settings.kafka else Engine.with_snapshots(desk.settings)
        self._beside: SideProjector | None = None

    async def submit(self, events: Sequence[bytes]) -> list[OutcomeView]:
        """Each event's outcome on arrival, in order."""
        log = self._log
        offsets = await log.publish(events)
        if self._engine:
            await self._engine.drain(log)
            await self._project(more_to_come=self._bulk and len(events) >= BATCH_SIZE)
        outcomes: dict[int | None, OutcomeView] = {}
        waiting, patience = set(offsets), _Patience(self._desk.settings)
        while waiting:
            before = self._next_outcome
            async for batch in log.read("outcomes", before, wait=0.2):
                for record in batch:
                    outcome = OutcomeMessage.model_validate_json(record.value).data
                    if outcome.offset in waiting:
                        waiting.remove(outcome.offset)
                        outcomes[outcome.offset] = outcome
                        self.head = outcome.head
                self._next_outcome = batch[-1].offset + 1
            patience.check(
                self._next_outcome > before,
                "No engine has answered. The events sent so far are safe in Kafka: start "
                "`clearbook run engine`, then load the file again.",
            )
        return [outcomes[offset] for offset in offsets]

    async def _project(self, *, more_to_come: bool) -> None:
        if more_to_come:
            self._beside = self._beside or SideProjector(self._desk.db)
            self._beside.nudge()
            return
        if self._beside:
            await self._beside.finish()
        await Projector(self._desk.connection).catch_up(self._log)

    async def finish(self) -> None:
        if self._engine:
            await self._engine.snapshot_if_due(busy=False)
            await self._project(more_to_come=False)

    def close(self) -> None:
        if self._beside:
            self._beside.close()


class _Patience:
    """Runs out when nothing has moved for the configured time."""

    def __init__(self, settings: Settings) -> None:
        self._seconds = settings.timeout_seconds
        self._since = asyncio.get_running_loop().time()

    def check(self, moved: bool, message: str) -> None:
        now = asyncio.get_running_loop().time()
        if moved:
            self._since = now
        elif now - self._since > self._seconds:
            raise UnavailableError(message)


@asynccontextmanager
async def open_desk(settings: Settings, *, create: bool = False) -> AsyncIterator[Desk]:
    async with AsyncExitStack() as resources:
        db = resources.enter_context(database(settings, create=create))
        yield Desk(db, await resources.enter_async_context(db.connect()), resources)
