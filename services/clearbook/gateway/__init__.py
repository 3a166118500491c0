"""A command's or a server's access to a book. The same calls serve both set-ups."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from datetime import datetime
from typing import TYPE_CHECKING

from clearbook_projections import store
from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection

from ..formatting.progress import OnProgress
from ..projector import Projector
from ..settings import Settings
from ..storage.database import Database, database
from ..storage.logs.interface import Log
from ..storage.logs.tables import TableLog
from ..storage.open_log import open_log
from .identity import system_user
from .patience import Patience

if TYPE_CHECKING:
    from .submitter import Submitter

POLL_SECONDS = 0.02
# Catching up on so many entries takes a few seconds.
TELL_EVERY = 20_000

logger = logging.getLogger(__name__)


class Gateway:
    """On Kafka it waits for the services. Without, it does their work itself."""

    def __init__(
        self,
        db: Database,
        connection: Connection,
        resources: AsyncExitStack,
        actor: str | None = None,
    ) -> None:
        self.db = db
        self.settings = db.settings
        self.connection = connection
        self.actor = actor  # of the events that it submits
        self._resources = resources
        self._log: Log | None = None

    async def log(self) -> Log:
        """Opened on first use, so that queries work while Kafka is down."""
        if self._log is None:
            self._log = await self._resources.enter_async_context(open_log(self.db))
        return self._log

    async def bring_up_to_date(self) -> None:
        """An upgrade, or a command that was killed, may have left embedded projections behind."""
        if not self.settings.kafka:
            await Projector(self.connection).catch_up(await self.log(), _telling_if_long())

    @asynccontextmanager
    async def reading(
        self, at: datetime | None = None, known_at: datetime | None = None
    ) -> AsyncIterator[Point]:
        await self.bring_up_to_date()
        async with store.reading(self.connection, at, known_at) as point:
            yield point

    @asynccontextmanager
    async def submitting(self) -> AsyncIterator["Submitter"]:
        """When it ends, queries see all that was submitted."""
        # Here, so that a query never pays for importing the engine and its rules.
        from .submitter import Submitter

        log = await self.log()
        # Imported history moves the clock, so two files must not be shuffled together.
        async with log.turn("submit") if isinstance(log, TableLog) else nullcontext():
            next_outcome = await log.end("outcomes")
            submitter = Submitter(
                self.db, self.connection, log, next_outcome, actor=self.actor, bulk=True
            )
            try:
                yield submitter
                await submitter.finish()
            finally:
                submitter.close()
            await self._await_projections(submitter.head)

    async def _await_projections(self, head: int) -> None:
        patience, last = Patience(self.settings), -1
        while (reached := await store.head(self.connection)) < head:
            patience.check(
                reached > last,
                f"The events are journaled, but the projections are at entry {reached} of {head}. "
                "Is `clearbook run projector` running?",
            )
            last = reached
            await asyncio.sleep(POLL_SECONDS)


def _telling_if_long() -> OnProgress:
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if done % TELL_EVERY < count:
            logger.warning("The projections are catching up: %s entries so far.", f"{done:,}")

    return advance


@asynccontextmanager
async def open_gateway(settings: Settings, *, create: bool = True) -> AsyncIterator[Gateway]:
    async with AsyncExitStack() as resources:
        db = resources.enter_context(database(settings, create=create))
        yield Gateway(
            db, await resources.enter_async_context(db.connect()), resources, system_user()
        )
