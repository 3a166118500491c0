"""What the engine, the projector and the commands ask of a log."""

from collections import Counter
from collections.abc import AsyncGenerator, Sequence
from contextlib import AbstractAsyncContextManager, aclosing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal, NamedTuple, Protocol, get_args

from clearbook_schemas.events.bindings import from_kafka

Topic = Literal["events", "journal", "alerts", "outcomes"]
TOPICS: tuple[Topic, ...] = get_args(Topic)

BATCH_SIZE = 1000
# Entries name their events' offsets, and new events must come after those. Kafka cannot be told
# where to start, so a restore uses the offsets up with this.
FILLER = b"restored"


class Record(NamedTuple):
    offset: int  # rises, but not always by one
    value: bytes
    appended: datetime
    # Names and values as they were sent, so neither need be text. Only Kafka has any.
    headers: tuple[tuple[bytes, bytes | None], ...] = ()
    # Of an event: who sent it, as far as the log can vouch for that.
    actor: str | None = None

    @property
    def event(self) -> bytes:
        """Of a record in the events log: one JSON object, in whichever mode it was sent."""
        return from_kafka(self.value, self.headers)


# One for each event, or none at all.
Actors = Sequence[str | None]
Batches = AsyncGenerator[list[Record], None]


@dataclass(slots=True)
class Output:
    """What the engine made of some events."""

    consumed: int  # the offset after the last of them
    records: dict[Topic, list[bytes]] = field(
        default_factory=lambda: {"journal": [], "alerts": [], "outcomes": []}
    )
    statuses: Counter[str] = field(default_factory=Counter)  # of the outcomes

    def extend(self, later: "Output") -> None:
        self.consumed = max(self.consumed, later.consumed)
        self.statuses += later.statuses
        for topic, values in later.records.items():
            self.records[topic] += values


class Backlog(NamedTuple):
    offsets: int
    seconds: float


class Writer(Protocol):
    # As of the last commit by any writer.
    consumed: int

    async def commit(self, output: Output) -> int | None:
        """All becomes visible, durably, or none. Returns the offset after its journal records.

        It also binds the book to its topics as they were when this writer began.
        """


class Log(Protocol):
    async def publish(self, events: Sequence[bytes], actors: Actors = ()) -> list[int]:
        """Appends events in order, durably, and returns their offsets."""

    async def consumed(self) -> int:
        """The offset after the last event that an engine has answered."""

    async def start(self, topic: Topic) -> int:
        """The offset before which records have been deleted."""

    async def end(self, topic: Topic) -> int:
        """The offset after all that is committed."""

    async def received(self) -> int:
        """The offset after every event, whether or not its publisher has committed it."""

    async def uncommitted(self) -> Backlog:
        """The events from the first of a publisher's open transaction on. None can be read."""

    async def replaced(self) -> list[Topic] | None:
        """The topics that are not those to which the book is bound. None if it is not bound."""

    def read(self, topic: Topic, start: int, wait: float = 0) -> Batches:
        """Batches up to the present end. If there are none, it waits up to `wait` seconds."""

    def writer(self) -> AbstractAsyncContextManager[Writer]:
        """The sole right to write. Once it is held, no earlier writer can commit."""


async def first_batch(log: Log, topic: Topic, start: int, wait: float = 0) -> list[Record]:
    async with aclosing(log.read(topic, start, wait)) as batches:
        return await anext(batches, [])


async def backlog(log: Log, topic: Topic, start: int, wait: float = 0) -> Backlog:
    """From the oldest record waiting, since a transaction's marker would look like one."""
    if not (batch := await first_batch(log, topic, start, wait)):
        return Backlog(0, 0)
    return waiting(batch[0], await log.end(topic))


def waiting(oldest: Record, end: int) -> Backlog:
    age = (datetime.now(UTC) - oldest.appended).total_seconds()
    return Backlog(end - oldest.offset, max(age, 0))
