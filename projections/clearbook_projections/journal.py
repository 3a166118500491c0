"""The journal, indexed for search. It also turns a pair of times into a point."""

from collections.abc import AsyncIterator, Collection, Sequence
from datetime import datetime
from typing import NamedTuple

import asyncpg
from pydantic import TypeAdapter

from clearbook_schemas.facts import WentLive
from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.journal import Part, Sealed, house_part, unseal
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.views import JournalLine

from .view import Connection, NotFoundError, Point, Projection

MIGRATIONS = (
    """
    CREATE TABLE journal (
        seq bigint PRIMARY KEY, known timestamptz NOT NULL, effective timestamptz NOT NULL,
        kind text NOT NULL, members text[] NOT NULL, source text, id text COLLATE "C", status text,
        reasons json, cause bigint, hash text NOT NULL, went_live boolean NOT NULL,
        record bytea NOT NULL
    );
    CREATE INDEX ON journal (known, seq);
    CREATE INDEX ON journal (id) WHERE id IS NOT NULL;
    CREATE INDEX ON journal (seq, effective) WHERE effective < known;
    CREATE INDEX ON journal (seq) WHERE went_live;
    """,
)

BATCH = 500

_REASONS = TypeAdapter(tuple[Reason, ...])


def _row(sealed: Sealed) -> tuple[object, ...]:
    entry, outcome = sealed.entry, sealed.entry.outcome
    reasons = outcome.reasons if outcome else ()
    return (
        entry.seq,
        entry.known,
        entry.effective,
        entry.kind,
        sorted(sealed.members),
        *((outcome.source, outcome.id, outcome.status) if outcome else (None, None, None)),
        _REASONS.dump_json(reasons).decode() if reasons else None,
        entry.cause,
        sealed.hash,
        WentLive() in entry.facts[:1],
        sealed.record,
    )


async def write(connection: Connection, batch: Sequence[Sealed]) -> None:
    await connection.copy_records_to_table("journal", records=[_row(sealed) for sealed in batch])


PROJECTION = Projection("journal", ("journal",), MIGRATIONS, write)


async def locate(
    connection: Connection, head: int, at: datetime | None, known_at: datetime | None
) -> Point:
    """`head` is the last entry that every projection has."""
    clock = await connection.fetchval("SELECT known FROM journal WHERE seq = $1", head) or BEGINNING
    known_at = known_at or clock
    # The clock as it was known then; the present one would make a final answer change.
    at = at or min(clock, known_at)
    known_seq = await _last_known(connection, known_at, head)
    seq = min(known_seq, await _last_known(connection, at, head))
    backdated = await connection.fetchval(
        "SELECT max(seq) FROM journal WHERE effective < known AND effective <= $1 "
        "AND seq > $2 AND seq <= $3",
        at,
        seq,
        known_seq,
    )
    return Point(at, known_at, clock, seq, known_seq, backdated or seq)


async def _last_known(connection: Connection, moment: datetime, head: int) -> int:
    seq: int | None = await connection.fetchval(
        "SELECT seq FROM journal WHERE known <= $1 ORDER BY known DESC, seq DESC LIMIT 1", moment
    )
    return min(seq or 0, head)


async def is_live(connection: Connection) -> bool:
    return bool(await connection.fetchval("SELECT true FROM journal WHERE went_live LIMIT 1"))


async def query(
    connection: Connection,
    point: Point,
    *,
    member: str | None = None,
    event_id: str | None = None,
    kind: str | None = None,
    status: str | None = None,
    last: int | None = None,
) -> list[JournalLine]:
    rows = await connection.fetch(
        f"""
        SELECT {", ".join(JournalLine.model_fields)} FROM journal
        WHERE seq <= $1 AND effective <= $2
          AND ($3::text IS NULL OR $3 = ANY(members)) AND ($4::text IS NULL OR id = $4)
          AND ($5::text IS NULL OR kind = $5) AND ($6::text IS NULL OR status = $6)
        ORDER BY seq DESC LIMIT $7
        """,
        point.known_seq,
        point.at,
        member,
        event_id,
        kind,
        status,
        last,
    )
    return [_line(row) for row in reversed(rows)]


def _line(row: asyncpg.Record) -> JournalLine:
    return JournalLine(**dict(row) | {"reasons": _REASONS.validate_json(row["reasons"] or "[]")})


async def entry(connection: Connection, seq: int) -> Sealed:
    record = await connection.fetchval("SELECT record FROM journal WHERE seq = $1", seq)
    if record is None:
        raise NotFoundError(f"The journal has no entry {seq}.")
    return unseal(record)


class Told(NamedTuple):
    """An entry without its members' facts."""

    line: JournalLine
    house: Part
    # The entry's own event or, for the decision on one that was pending, that event.
    event: str | None


async def told(connection: Connection, seqs: Collection[int], last: int) -> list[Told]:
    """Those of the entries that exist up to the entry `last`, in order."""
    columns = ", ".join(f"j.{name}" for name in JournalLine.model_fields)
    rows = await connection.fetch(
        f"""
        SELECT {columns}, j.record, pending.seq AS pending_seq, pending.record AS pending_record
        FROM journal j LEFT JOIN LATERAL (
            SELECT seq, record FROM journal p
            WHERE p.id = j.id AND p.source = j.source AND p.status = 'pending' AND p.seq < j.seq
              AND j.status <> 'invalid'
            ORDER BY p.seq LIMIT 1
        ) pending ON true
        WHERE j.seq = ANY($1::bigint[]) AND j.seq <= $2 ORDER BY j.seq
        """,
        [seq for seq in seqs if 0 < seq <= last],
        last,
    )
    found = []
    for row in rows:
        house = arrival = house_part(row["seq"], row["record"])
        if row["pending_seq"]:
            arrival = house_part(row["pending_seq"], row["pending_record"])
        found.append(Told(_line(row), house, arrival.original.text if arrival.original else None))
    return found


async def inputs_of_closes(connection: Connection, seqs: Collection[int]) -> list[int]:
    """For each close among the entries, the prices and rates published since the one before."""
    rows = await connection.fetch(
        """
        SELECT input.seq FROM journal close, LATERAL (
            SELECT coalesce(max(seq), 0) AS seq FROM journal
            WHERE kind = 'day.closed' AND status = 'accepted' AND seq < close.seq
        ) previous, journal input
        WHERE close.seq = ANY($1::bigint[]) AND close.kind = 'day.closed'
          AND input.seq BETWEEN previous.seq AND close.seq AND input.status = 'accepted'
          AND input.kind IN ('prices.published', 'market.published')
        """,
        seqs,
    )
    return [row["seq"] for row in rows]


async def records(connection: Connection, first: int, last: int) -> AsyncIterator[list[bytes]]:
    """In batches, so that a long journal need not fit in memory."""
    for start in range(first, last + 1, BATCH):
        rows = await connection.fetch(
            "SELECT record FROM journal WHERE seq BETWEEN $1 AND $2 ORDER BY seq",
            start,
            min(start + BATCH - 1, last),
        )
        yield [row["record"] for row in rows]


async def arrival(connection: Connection, source: str | None, event_id: str) -> list[JournalLine]:
    """The entries in which valid events with this id arrived, from one source or from any."""
    rows = await connection.fetch(
        f"""
        SELECT DISTINCT ON (source) {", ".join(JournalLine.model_fields)} FROM journal
        WHERE id = $1 AND ($2::text IS NULL OR source = $2) AND status <> 'invalid'
        ORDER BY source, seq
        """,
        event_id,
        source,
    )
    return [_line(row) for row in rows]
