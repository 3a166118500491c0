"""The book as a server holds it: a few desks to read at, and one intake."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import datetime
from typing import Annotated

from fastapi import Depends, Request

from clearbook_projections import journal
from clearbook_schemas.disputes import WhatIf
from clearbook_schemas.http import Caller

from .. import disputes
from ..database import Database
from ..desk import Desk
from ..roles import PASSING
from .cursors import Cursor
from .intake import Intake
from .problems import REFUSALS, Refusal
from .reader import Reader

DESKS = 6
POLL_SECONDS = 0.2


class ServedBook:
    def __init__(self, db: Database) -> None:
        self.settings = db.settings
        self.intake = Intake(db)
        self.stopping = asyncio.Event()
        # Replays and bundles take long. One at a time leaves the other desks to queries.
        self.long_work = asyncio.Lock()
        self._db = db
        self._free = asyncio.Semaphore(DESKS)
        self._idle: list[tuple[Desk, AsyncExitStack]] = []
        self._polling = asyncio.Lock()
        self._head, self._polled = 0, -POLL_SECONDS

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop()[1].aclose()

    @asynccontextmanager
    async def desk(self) -> AsyncIterator[Desk]:
        """A desk is a connection and a log, which is more than asyncpg's pool can hold."""
        try:
            await asyncio.wait_for(self._free.acquire(), self.settings.timeout_seconds)
        except TimeoutError:
            raise Refusal(503, "The server is too busy. Try again.") from None
        try:
            desk, resources = await self._take()
            sound = False
            try:
                yield desk
                sound = True
            except REFUSALS as error:
                sound = not isinstance(error, PASSING)
                raise
            finally:
                # After a failure or a cancellation, nobody knows what the connection is doing.
                if sound:
                    self._idle.append((desk, resources))
                else:
                    await resources.aclose()
        finally:
            self._free.release()

    async def _take(self) -> tuple[Desk, AsyncExitStack]:
        while self._idle:
            desk, resources = self._idle.pop()
            if not desk.connection.is_closed():
                return desk, resources
            await resources.aclose()
        resources = AsyncExitStack()
        return Desk(
            self._db, await resources.enter_async_context(self._db.connect()), resources
        ), resources

    @asynccontextmanager
    async def reading(
        self,
        caller: Caller,
        at: datetime | None = None,
        known_at: datetime | None = None,
        cursor: Cursor | None = None,
    ) -> AsyncIterator[Reader]:
        """A cursor brings its own times, and the last entry that its first page could see."""
        times = (None, None) if cursor else (at, known_at)
        async with self.desk() as desk, desk.reading(*times) as point:
            if cursor:
                head = min(cursor.entry, point.known_seq)
                point = await journal.locate(desk.connection, head, cursor.at, cursor.known_at)
            yield Reader(desk.connection, point, caller, cursor or Cursor.first(point))

    async def what_if(
        self,
        caller: Caller,
        events: Sequence[bytes],
        without: Sequence[int],
        until: datetime | None,
    ) -> WhatIf:
        async with self.long_work, self.reading(caller) as reader:
            return await disputes.what_if(reader.connection, events, without, until)

    async def head(self) -> int:
        """The last entry, of a moment ago. All who watch the book share one poll."""
        async with self._polling:
            if time.monotonic() - self._polled >= POLL_SECONDS:
                async with self.desk() as desk, desk.reading() as point:
                    self._head, self._polled = point.known_seq, time.monotonic()
            return self._head


async def _of_request(request: Request) -> ServedBook:
    book: ServedBook = request.state.book
    return book


Book = Annotated[ServedBook, Depends(_of_request)]
