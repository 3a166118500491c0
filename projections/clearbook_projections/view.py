"""What every projection is, and the point in the journal at which all are read."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import TYPE_CHECKING, TypeAlias

import asyncpg

from clearbook_schemas.frankfurt import day_of

from .batch import Batch

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.Connection[asyncpg.Record]
else:
    Connection = asyncpg.Connection

# The `until` of a row that still holds.
OPEN = 2**63 - 1


@dataclass(frozen=True, slots=True)
class Projection:
    name: str
    # Its own tables, which no other projection writes.
    tables: tuple[str, ...]
    # Run once each, in order. A released one is never edited: add another.
    migrations: tuple[str, ...]
    write: Callable[[Connection, Batch], Awaitable[None]]
    # For a table that one journal can fill in several ways: what `verify` selects from `{table}`.
    contents: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Point:
    """A pair of times as positions in the journal.

    Known times never fall and no entry is effective later than it is known. So the entries that
    count are all those up to `seq`, and those back-dated to `at` or earlier up to `known_seq`.
    """

    at: datetime
    known_at: datetime
    clock: datetime
    seq: int
    known_seq: int
    last_reflected: int

    @property
    def day(self) -> date:
        return day_of(self.at)

    @property
    def final(self) -> bool:
        """No later entry can be known by then."""
        return self.known_at < self.clock

    @property
    def beyond_clock(self) -> bool:
        return not self.final and max(self.at, self.known_at) > self.clock


class NotFoundError(Exception):
    pass
