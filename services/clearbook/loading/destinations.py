"""Where `load` sends its events: to the book, or for a dry run to a copy in memory."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime
from typing import NamedTuple, Protocol

from clearbook_projections import store
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import journal, outcomes
from clearbook_projections.views.holdings import members
from clearbook_schemas.outcomes import Outcome
from clearbook_schemas.views import MemberView, OutcomeView
from clearbook_schemas.views.messages import OutcomeMessage

from ..engine import Engine
from ..engine.containment import Containment
from ..engine.decider import Decider
from ..errors import ClearbookError
from ..gateway import POLL_SECONDS, Gateway, vouchers
from ..gateway.identity import system_user
from ..gateway.patience import Patience
from ..gateway.submitter import Submitter
from ..importers import submissions
from ..importers.items import Directory, Holder
from ..storage.logs.interface import BATCH_SIZE, Actors, Record, Topic, first_batch


class Situation(NamedTuple):
    clock: datetime
    live: bool
    directory: Directory


def directory_of(found: Sequence[MemberView]) -> Directory:
    holders = {
        account: Holder(member.member, tag.tag)
        for member in found
        for tag in member.tags
        for account in tag.accounts
    }
    return Directory(submissions.registered(found), holders)


class Destination(Protocol):
    # To the book's projections. None for a dry run without a book.
    connection: Connection | None
    # How many events to submit together.
    at_once: int

    async def submit(self, events: Sequence[bytes]) -> list[OutcomeView]:
        """Each event's outcome on arrival, in order."""

    async def situation(self) -> Situation:
        """After all that has been submitted."""

    async def rejected_later(self) -> list[Outcome]:
        """Pending events that were rejected during this load."""

    async def await_payments(self) -> None:
        """Until the projections show every payment that has been published."""


class Booking:
    def __init__(self, gateway: Gateway, turn: AsyncExitStack) -> None:
        self.connection: Connection | None = gateway.connection
        # On Kafka the engine idles from its last answer until the next events come.
        self.at_once = 10 * BATCH_SIZE if gateway.settings.kafka else BATCH_SIZE
        self._gateway, self._turn = gateway, turn
        self._submitter: Submitter | None = None
        self._first: int | None = None

    async def _ready(self) -> Submitter:
        if self._submitter is None:
            self._submitter = await self._turn.enter_async_context(self._gateway.submitting())
        if self._first is None:
            async with self._gateway.reading() as point:
                self._first = point.known_seq
        return self._submitter

    async def submit(self, events: Sequence[bytes]) -> list[OutcomeView]:
        return await (await self._ready()).submit(*await vouchers.redeemed(self._gateway, events))

    async def situation(self) -> Situation:
        await self._ready()
        connection = self._gateway.connection
        if self._gateway.settings.kafka:
            # Only the end of a submission waits for the projectors.
            self._submitter = None
            await self._turn.aclose()
        async with self._gateway.reading() as point:
            found, live = await members.query(connection, point), await journal.is_live(connection)
        return Situation(point.clock, live, directory_of(found))

    async def rejected_later(self) -> list[Outcome]:
        connection, found = self._gateway.connection, []
        async with self._gateway.reading() as point:
            for seq in await outcomes.decided_later(connection, self._first or 0, point.known_seq):
                if outcome := (await journal.entry(connection, seq)).entry.outcome:
                    found.append(outcome)
        return found

    async def await_payments(self) -> None:
        # Two loads at once could each take one payment for new. The lock ends with the connection.
        await self._gateway.connection.execute(
            "SELECT pg_advisory_lock(hashtextextended(current_schema() || '/load', 0))"
        )
        await await_payments(self._gateway)


async def await_payments(gateway: Gateway) -> None:
    """A load that was stopped, or an upgrade, may have left some on their way."""
    async with gateway.reading():
        if not gateway.settings.kafka:
            return
    log, patience = await gateway.log(), Patience(gateway.settings)

    async def projected() -> int:
        return (await store.progress(gateway.connection))["payments"].next_offset

    stages: list[tuple[Topic, Callable[[], Awaitable[int]], str]] = [
        ("events", log.consumed, "engine"),
        ("journal", projected, "projector"),
    ]
    for topic, progress, role in stages:
        end, last = await log.end(topic), -1
        # A transaction's marker takes an offset, and is never read.
        while (reached := await progress()) < end and await first_batch(log, topic, reached):
            patience.check(
                reached > last,
                "Earlier events are still on their way, and may hold these payments. "
                f"Is `clearbook run {role}` running?",
            )
            last = reached
            await asyncio.sleep(POLL_SECONDS)


@asynccontextmanager
async def booking(gateway: Gateway) -> AsyncIterator[Booking]:
    async with AsyncExitStack() as turn:
        yield Booking(gateway, turn)


class Rehearsal:
    """Decides as the engine would, and throws the journal away."""

    def __init__(self, decider: Decider, gateway: Gateway | None) -> None:
        self._decider, self._gateway = decider, gateway
        self.connection = gateway.connection if gateway else None
        self.at_once = BATCH_SIZE
        self._containment = Containment()
        self._later: list[Outcome] = []

    async def submit(self, events: Sequence[bytes]) -> list[OutcomeView]:
        now, first = datetime.now(UTC), self._decider.next_event
        actors: Actors = [system_user()] * len(events)
        if self._gateway:
            events, actors = await vouchers.redeemed(self._gateway, events)
        records = [
            Record(offset, raw, now, actor=actor)
            for offset, (raw, actor) in enumerate(zip(events, actors, strict=True), first)
        ]
        # There is no journal from which a spoiled book could be read back.
        self._containment.be_wary()
        if not (output := self._containment.decide(self._decider, records)):
            raise ClearbookError("The dry run cannot go on, since a rule has failed.")
        told = output.records["outcomes"]
        found = [OutcomeMessage.model_validate_json(message).data for message in told]
        self._later += (
            Outcome(each.source, each.id, each.status, each.reasons)
            for each in found
            if each.offset is None and each.status == "rejected"
        )
        return [each for each in found if each.offset is not None]

    async def situation(self) -> Situation:
        book = self._decider.book
        holders = {account: Holder(tag.member, tag.id) for account, tag in book.accounts.items()}
        return Situation(book.clock, book.live, Directory(book.parties, holders))

    async def rejected_later(self) -> list[Outcome]:
        return self._later

    async def await_payments(self) -> None:
        if self._gateway:
            await await_payments(self._gateway)


async def replayed(gateway: Gateway) -> Decider:
    """A copy of the book in memory."""
    engine = Engine.with_checkpoints(gateway.settings)
    await engine.catch_up(await gateway.log())
    return engine.decider
