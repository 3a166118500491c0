"""What the engine, the projector and the commands ask of a log."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple, Protocol, get_args

Topic = Literal["events", "journal", "alerts", "outcomes"]
TOPICS: tuple[Topic, ...] = get_args(Topic)

BATCH_SIZE = 1000


class Record(NamedTuple):
    offset: int  # rises, but not always by one
    value: bytes
    appended: datetime


@dataclass(slots=True)
class Output:
    """What the engine made of some events."""

    consumed: int  # the offset after the last of them
    records: dict[Topic, list[bytes]] = field(
        default_factory=lambda: {"journal": [], "alerts": [], "outcomes": []}
    )


class Writer(Protocol):
    # As of the last commit by any writer.
    consumed: int

    async def commit(self, output: Output) -> int | None:
        """All becomes visible, durably, or none. Returns the offset after its journal records."""


class Log(Protocol):
    async def publish(self, events: Sequence[bytes]) -> list[int]:
        """Appends events in order, durably, and returns their offsets."""

    async def end(self, topic: Topic) -> int:
        """The offset after all that is committed."""

    def read(self, topic: Topic, start: int, wait: float = 0) -> AsyncIterator[list[Record]]:
        """Batches up to the present end. If there are none, it waits up to `wait` seconds."""

    def writer(self) -> AbstractAsyncContextManager[Writer]:
        """The sole right to write. Once it is held, no earlier writer can commit."""
