"""The logs as tables, for a book without Kafka."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from itertools import groupby

from clearbook_projections.core.projection import Connection
from clearbook_schemas.events.actors import DATABASE

from . import packs
from .interface import BATCH_SIZE, Actors, Backlog, Batches, Output, Record, Topic

MIGRATIONS = (
    """
    CREATE TABLE log_events (
        "offset" bigint PRIMARY KEY, value bytea NOT NULL,
        appended timestamptz NOT NULL DEFAULT statement_timestamp()
    );
    CREATE TABLE log_journal (LIKE log_events INCLUDING ALL);
    CREATE TABLE log_alerts (LIKE log_events INCLUDING ALL);
    CREATE TABLE log_outcomes (LIKE log_events INCLUDING ALL);
    CREATE TABLE log_consumed (consumed bigint NOT NULL);
    INSERT INTO log_consumed VALUES (0);
    """,
    """
    ALTER TABLE log_events ADD sizes integer[];
    ALTER TABLE log_journal ADD sizes integer[];
    ALTER TABLE log_alerts ADD sizes integer[];
    ALTER TABLE log_outcomes ADD sizes integer[];
    """,
    """
    ALTER TABLE log_events ADD actor text;
    """,
)

POLL_SECONDS = 0.02
_LOCK = "hashtextextended(current_schema() || '/' || $1, 0)"


class TableLog:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def publish(self, events: Sequence[bytes], actors: Actors = ()) -> list[int]:
        async with self._connection.transaction():
            # A sequence's numbers can commit out of order, and a reader would skip the late one.
            await self._connection.execute(f"SELECT pg_advisory_xact_lock({_LOCK})", "publish")
            return await _append_events(self._connection, events, actors or [None] * len(events))

    async def consumed(self) -> int:
        offset: int = await self._connection.fetchval("SELECT consumed FROM log_consumed")
        return offset

    async def start(self, topic: Topic) -> int:
        return 0

    async def end(self, topic: Topic) -> int:
        return await _end(self._connection, topic)

    async def received(self) -> int:
        return await self.end("events")

    async def uncommitted(self) -> Backlog:
        return Backlog(0, 0)  # publishers take turns, so nothing is committed behind one

    async def replaced(self) -> list[Topic]:
        return []

    async def read(self, topic: Topic, start: int, wait: float = 0) -> Batches:
        deadline = asyncio.get_running_loop().time() + wait
        while (
            end := await self.end(topic)
        ) <= start and asyncio.get_running_loop().time() < deadline:
            await asyncio.sleep(POLL_SECONDS)
        for first in range(start, end, BATCH_SIZE):
            if records := await self._records(topic, range(first, min(first + BATCH_SIZE, end))):
                yield records

    async def _records(self, topic: Topic, offsets: range) -> list[Record]:
        actor = f"coalesce(actor, '{DATABASE}')" if topic == "events" else "NULL"
        rows = await self._connection.fetch(
            f"""
            SELECT appended, {actor}, "offset", value, sizes FROM log_{topic}
            WHERE "offset" < $2 AND "offset" >= (
                SELECT coalesce(max("offset"), 0) FROM log_{topic} WHERE "offset" <= $1
            ) ORDER BY "offset"
            """,
            offsets.start,
            offsets.stop,
        )
        return [
            Record(offset, value, appended, (), sender)
            for appended, sender, *row in rows
            for offset, value in enumerate(packs.unpack(topic, packs.Row(*row)), row[0])
            if offset in offsets
        ]

    @asynccontextmanager
    async def writer(self) -> AsyncIterator["_Writer"]:
        async with self.turn("writer"):
            yield _Writer(self._connection, await self.consumed())

    @asynccontextmanager
    async def turn(self, purpose: str) -> AsyncIterator[None]:
        """Waits for other processes. The lock goes with the connection, so the dead hold none."""
        await self._connection.execute(f"SELECT pg_advisory_lock({_LOCK})", purpose)
        try:
            yield
        finally:
            if not self._connection.is_closed():
                await self._connection.execute(f"SELECT pg_advisory_unlock({_LOCK})", purpose)


@dataclass(slots=True)
class _Writer:
    connection: Connection
    consumed: int

    async def commit(self, output: Output) -> int | None:
        async with self.connection.transaction():
            offsets = {
                topic: await _append(self.connection, topic, values)
                for topic, values in output.records.items()
            }
            await self.connection.execute("UPDATE log_consumed SET consumed = $1", output.consumed)
        self.consumed = output.consumed
        return offsets["journal"][-1] + 1 if offsets["journal"] else None


async def _end(connection: Connection, topic: Topic) -> int:
    end: int | None = await connection.fetchval(
        f'SELECT "offset" + coalesce(cardinality(sizes), 1) FROM log_{topic} '
        'ORDER BY "offset" DESC LIMIT 1'
    )
    return end or 0


async def _append(connection: Connection, topic: Topic, values: Sequence[bytes]) -> list[int]:
    if not values:
        return []
    start = await _end(connection, topic)
    await connection.copy_records_to_table(
        f"log_{topic}", records=packs.pack(start, values), columns=packs.Row._fields
    )
    return list(range(start, start + len(values)))


async def _append_events(
    connection: Connection, events: Sequence[bytes], actors: Actors
) -> list[int]:
    """A row has one actor, however many events it holds."""
    start = offset = await _end(connection, "events")
    rows: list[tuple[object, ...]] = []
    for actor, run in groupby(zip(actors, events, strict=True), key=lambda pair: pair[0]):
        values = [event for _, event in run]
        rows += ((*row, actor) for row in packs.pack(offset, values))
        offset += len(values)
    await connection.copy_records_to_table(
        "log_events", records=rows, columns=(*packs.Row._fields, "actor")
    )
    return list(range(start, offset))
