"""The book as a server holds it: a few gateways to read at, and one intake."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    asynccontextmanager,
    contextmanager,
)
from datetime import datetime
from typing import Annotated

from fastapi import Depends, Request

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import approvals, journal
from clearbook_rulebook.book import Book as BookInMemory
from clearbook_schemas.views.controls import Answered
from clearbook_schemas.views.disputes import WhatIf
from clearbook_schemas.views.http import Caller

from ..disputes import what_if as trials
from ..disputes.evidence.issuing import follower, heads
from ..disputes.evidence.signing import SigningKey
from ..disputes.what_if.books import WarmBook
from ..errors import ClearbookError, UnavailableError
from ..gateway import Gateway, answers
from ..storage.database import Database
from ..storage.faults import TRANSIENT_ERRORS
from .cursors import Cursor
from .intake import Intake
from .problems import REFUSALS, Refusal
from .reader import Reader

GATEWAYS = 6
POLL_SECONDS = 0.2
FOLLOW_SECONDS, MAX_FOLLOW_SECONDS = 1, 300

logger = logging.getLogger(__name__)


@contextmanager
def _not_the_callers_fault() -> Iterator[None]:
    """Such as a refused password, whose message is for the log and not for a caller."""
    try:
        yield
    except ClearbookError as error:
        raise UnavailableError(str(error)) from error


class ServedBook:
    def __init__(self, db: Database) -> None:
        self.settings = db.settings
        self.intake = Intake(db)
        self.stopping = asyncio.Event()
        self.db = db
        self._free = asyncio.Semaphore(GATEWAYS)
        self._long = asyncio.Semaphore(1)
        self._warm, self._warm_turn = WarmBook(db.settings), asyncio.Semaphore(1)
        self._idle: list[tuple[Gateway, AsyncExitStack]] = []
        self._polling = asyncio.Lock()
        self._head, self._polled = 0, -POLL_SECONDS

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop()[1].aclose()

    @asynccontextmanager
    async def gateway(self) -> AsyncIterator[Gateway]:
        """A gateway is a connection and a log, which is more than asyncpg's pool can hold."""
        async with self._turn(self._free):
            with _not_the_callers_fault():
                gateway, resources = await self._take()
            sound = False
            try:
                yield gateway
                sound = True
            except REFUSALS as error:
                sound = not isinstance(error, TRANSIENT_ERRORS)
                raise
            finally:
                # After a failure or a cancellation, nobody knows what the connection is doing.
                if sound:
                    self._idle.append((gateway, resources))
                else:
                    await resources.aclose()

    def long_work(self) -> AbstractAsyncContextManager[None]:
        """Replays and bundles take long. One at a time leaves the others to queries."""
        return self._turn(self._long)

    @asynccontextmanager
    async def _turn(self, places: asyncio.Semaphore) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(self.settings.timeout_seconds):
                await places.acquire()
        except TimeoutError:
            raise Refusal(503, "The server is too busy. Try again.") from None
        try:
            yield
        finally:
            places.release()

    @asynccontextmanager
    async def snapshot(
        self, at: datetime | None = None, known_at: datetime | None = None
    ) -> AsyncIterator[tuple[Connection, Point]]:
        async with self.gateway() as gateway, AsyncExitStack() as transaction:
            with _not_the_callers_fault():
                point = await transaction.enter_async_context(gateway.reading(at, known_at))
            yield gateway.connection, point

    async def _take(self) -> tuple[Gateway, AsyncExitStack]:
        while self._idle:
            gateway, resources = self._idle.pop()
            if not gateway.connection.is_closed():
                return gateway, resources
            await resources.aclose()
        resources = AsyncExitStack()
        return Gateway(
            self.db, await resources.enter_async_context(self.db.connect()), resources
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
        async with self.snapshot(*times) as (connection, point):
            if cursor:
                head = min(cursor.entry, point.known_seq)
                point = await journal.locate(connection, head, cursor.at, cursor.known_at)
            yield Reader(connection, point, caller, cursor or Cursor.first(point))

    @asynccontextmanager
    async def under_head(
        self, caller: Caller, at: datetime | None, known_at: datetime | None, published: str | None
    ) -> AsyncIterator[tuple[Reader, heads.Committed]]:
        """The `published` head, or else that of `known_at`."""
        heads.require_one_choice(published, known_at)
        async with self.long_work():
            async with self.gateway() as gateway:
                with _not_the_callers_fault():
                    await gateway.bring_up_to_date()
                    await follower.catch_up_if_allowed(gateway.connection)
            async with self.reading(caller, at, known_at) as reader:
                book, seq = self.settings.book, reader.point.known_seq
                yield reader, await heads.chosen(reader.connection, book, published, seq)

    def signing_key(self) -> SigningKey | None:
        """Read each time, so that a rotation needs no restart."""
        path = self.settings.signing_key_file
        with _not_the_callers_fault():
            return SigningKey.read(path) if path else None

    async def what_if(
        self,
        caller: Caller,
        events: Sequence[bytes],
        without: Sequence[int],
        until: datetime | None,
        *,
        to_send: bool = False,
    ) -> WhatIf:
        """A trial of the present runs on the warm book, and waits for no replay of the past."""
        if not without:
            async with self._turn(self._warm_turn), self.reading(caller) as reader:
                connection, last = reader.connection, reader.point.known_seq
                trial = await trials.plan(connection, events, without, until, to_send=to_send)
                if trial.fork.known_seq == last:
                    return await trials.carry_out(connection, trial, self._warm)
        async with self.long_work(), self.reading(caller) as reader:
            return await trials.what_if(
                self.settings, reader.connection, events, without, until, to_send=to_send
            )

    @asynccontextmanager
    async def present(self, caller: Caller) -> AsyncIterator[tuple[Reader, BookInMemory]]:
        """The tables and the warm book at the same entry. The book must not be changed."""
        async with self._turn(self._warm_turn), self.reading(caller) as reader:
            yield reader, await self._warm.at(reader.connection, reader.point.known_seq)

    async def keep_warm(self) -> None:
        """Follows the journal until it is cancelled. Whoever needs the book takes the last step."""
        pause = FOLLOW_SECONDS
        while self.settings.warm_book:
            await asyncio.sleep(pause)
            try:
                async with self._warm_turn, self.snapshot() as (connection, point):
                    await self._warm.follow(connection, point.known_seq)
                pause = FOLLOW_SECONDS
            except Exception:  # it only saves time, so nothing that befalls it may stop the server
                logger.exception("The book in memory could not follow the journal.")
                pause = min(4 * pause, MAX_FOLLOW_SECONDS)

    async def answer(
        self, caller: Caller, entry: int, how: answers.Answer, reason: str | None
    ) -> Answered:
        """Approves, refuses or withdraws the proposal of an entry."""
        async with self.snapshot() as (connection, point):
            proposal = await approvals.proposal(connection, point, entry)
            now = await answers.present(connection, point)
        (outcome,) = await self.intake.submit([answers.answer(proposal, how, now, reason)], caller)
        async with self.snapshot() as (connection, point):
            return await answers.answered(connection, point, proposal, outcome)

    async def head(self) -> int:
        """The last entry, of a moment ago. All who watch the book share one poll."""
        async with self._polling:
            if time.monotonic() - self._polled >= POLL_SECONDS:
                async with self.snapshot() as (_, point):
                    self._head, self._polled = point.known_seq, time.monotonic()
            return self._head


async def _of_request(request: Request) -> ServedBook:
    book: ServedBook = request.state.book
    return book


Book = Annotated[ServedBook, Depends(_of_request)]
