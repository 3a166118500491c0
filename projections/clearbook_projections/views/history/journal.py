"""The journal, indexed for search. It also turns a pair of times into a point."""

from collections.abc import AsyncIterator, Collection
from datetime import datetime
from typing import NamedTuple

import asyncpg
from cramjam import DecompressionError, lz4
from pydantic import TypeAdapter

from clearbook_schemas.events import actors
from clearbook_schemas.facts import WentLive
from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.journal import REWOUND, JournalError, Part, Sealed, house_part, unseal
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.views import JournalLine

from ...core.batch import Batch
from ...core.filters import equal_to
from ...core.point import Point
from ...core.projection import Connection, NotFoundError, Projection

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
    """
    ALTER TABLE journal ADD packed boolean NOT NULL DEFAULT false, SET (toast_tuple_target = 8160);
    """,
    """
    DROP INDEX IF EXISTS journal_seq_effective_idx;
    CREATE INDEX ON journal USING gist (tstzrange(effective, known)) WHERE effective < known;
    CREATE INDEX ON journal (kind, seq) WHERE kind <> 'trade.submitted';
    CREATE INDEX ON journal (status, seq) WHERE status <> 'accepted';
    """,
    """
    ALTER TABLE journal ADD actor text COLLATE "C";
    CREATE INDEX ON journal (actor, seq) WHERE actor IS NOT NULL;
    """,
)

BATCH = 500
# A record of format 2 is compressed already, and stored as it is. Those of format 1 are packed with
# LZ4, except the larger ones, such as a day's close, from which PostgreSQL cuts out one part.
MAX_PACKED_BYTES = 64_000
# The header and the house's part of nearly every record lie within so many bytes of its start.
FRONT_BYTES = 64_000

# A member that has long been quiet is found faster by its own parts than in every entry since.
_OWN = "JOIN (SELECT member, seq FROM excerpts WHERE seq <= $1) own USING (seq)"

_REASONS = TypeAdapter(tuple[Reason, ...])


def _row(sealed: Sealed) -> tuple[object, ...]:
    entry, outcome = sealed.entry, sealed.entry.outcome
    reasons = outcome.reasons if outcome else ()
    packed = sealed.format == 1 and len(sealed.record) <= MAX_PACKED_BYTES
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
        # It marks every entry that changes whether the book is live.
        WentLive() in entry.facts[:1] or entry.kind == REWOUND,
        bytes(lz4.compress_block(sealed.record)) if packed else sealed.record,
        packed,
        entry.actor,
    )


async def write(connection: Connection, batch: Batch) -> None:
    await connection.copy_records_to_table("journal", records=map(_row, batch.sealed))


# `verify` compares the records themselves, since LZ4 may pack the same bytes in more than one way.
_CONTENTS = f"SELECT {', '.join(JournalLine.model_fields)}, went_live FROM {{table}}"
PROJECTION = Projection(
    name="journal",
    tables=("journal",),
    migrations=MIGRATIONS,
    write=write,
    contents={"journal": _CONTENTS},
)


def unpack(record: bytes, packed: bool) -> bytes:
    """From the two columns of these names."""
    try:
        return bytes(lz4.decompress_block(record)) if packed else record
    except DecompressionError as error:
        raise JournalError(
            f"A record in the table journal is damaged: {error}. Run `clearbook rebuild journal`."
        ) from error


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
        # OFFSET keeps the planner from walking the journal back from its end.
        "SELECT max(seq) FROM (SELECT seq FROM journal WHERE effective < known "
        "AND tstzrange(effective, known) @> $1::timestamptz OFFSET 0) late "
        "WHERE seq > $2 AND seq <= $3",
        at,
        seq,
        known_seq,
    )
    return Point(
        at=at,
        known_at=known_at,
        clock=clock,
        seq=seq,
        known_seq=known_seq,
        last_reflected=backdated or seq,
    )


async def _last_known(connection: Connection, moment: datetime, head: int) -> int:
    seq: int | None = await connection.fetchval(
        "SELECT seq FROM journal WHERE known <= $1 ORDER BY known DESC, seq DESC LIMIT 1", moment
    )
    return min(seq or 0, head)


async def is_live(connection: Connection) -> bool:
    last = await connection.fetchval(
        "SELECT kind FROM journal WHERE went_live ORDER BY seq DESC LIMIT 1"
    )
    return last not in (None, REWOUND)


async def query(
    connection: Connection,
    point: Point,
    *,
    member: str | None = None,
    event_id: str | None = None,
    kind: str | None = None,
    status: str | None = None,
    actor: str | None = None,
    last: int | None = None,
) -> list[JournalLine]:
    equal, values = equal_to(4, member=member, id=event_id, kind=kind, status=status)
    # Most entries are accepted trades, which the indexes leave out.
    if kind not in (None, "trade.submitted"):
        equal += " AND kind <> 'trade.submitted'"
    if status not in (None, "accepted"):
        equal += " AND status <> 'accepted'"
    own = "" if member is None else _OWN
    select = f"""
        SELECT {", ".join(JournalLine.model_fields)} FROM journal {own}
        WHERE seq <= $1 AND effective <= $2 AND {equal}
    """
    given = (min(point.known_seq, point.last_reflected), point.at, last, *values)
    if actor is None:
        rows = await connection.fetch(f"{select} ORDER BY seq DESC LIMIT $3", *given)
    else:
        # Given `actor =`, the planner would walk the whole journal for one who has done little.
        name = f"${len(given) + 1}"
        select += f"AND actor >= {name} AND (actor, seq) <= ({name}, $1) "
        select += "ORDER BY actor DESC, seq DESC LIMIT $3"
        rows = [
            row
            for each in actors.called(actor)
            for row in await connection.fetch(select, *given, each)
        ]
        rows = sorted(rows, key=lambda row: -row["seq"])[:last]
    return [_line(row) for row in reversed(rows)]


def _line(row: asyncpg.Record) -> JournalLine:
    return JournalLine(**dict(row) | {"reasons": _REASONS.validate_json(row["reasons"] or "[]")})


async def entry(connection: Connection, seq: int) -> Sealed:
    row = await connection.fetchrow("SELECT record, packed FROM journal WHERE seq = $1", seq)
    if row is None:
        raise NotFoundError(f"The journal has no entry {seq}.")
    return unseal(unpack(*row))


async def house_parts(connection: Connection, seqs: Collection[int]) -> dict[int, Part]:
    """Of a large entry, such as a close, the members' parts are not even fetched."""
    rows = await connection.fetch(
        f"""
        SELECT seq, packed, CASE
            WHEN packed OR length(record) <= {FRONT_BYTES} THEN record
            -- The second line end is that of the house's part.
            WHEN substring(front FROM position('\\x0a' IN front) + 1) LIKE '%\\012%' THEN front
            ELSE record END
        FROM journal, substring(record FOR {FRONT_BYTES}) AS front WHERE seq = ANY($1::bigint[])
        """,
        seqs,
    )
    return {seq: house_part(seq, unpack(stored, packed)) for seq, packed, stored in rows}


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
        SELECT {columns}, pending.seq AS pending_seq
        FROM journal j LEFT JOIN LATERAL (
            SELECT seq FROM journal p
            WHERE p.id = j.id AND p.source = j.source AND p.status = 'pending' AND p.seq < j.seq
              AND j.status <> 'invalid'
            ORDER BY p.seq LIMIT 1
        ) pending ON true
        WHERE j.seq = ANY($1::bigint[]) AND j.seq <= $2 ORDER BY j.seq
        """,
        [seq for seq in seqs if 0 < seq <= last],
        last,
    )
    wanted = {seq for row in rows for seq in (row["seq"], row["pending_seq"]) if seq}
    houses, found = await house_parts(connection, wanted), []
    for row in rows:
        house, arrival = houses[row["seq"]], houses[row["pending_seq"] or row["seq"]]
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
            "SELECT record, packed FROM journal WHERE seq BETWEEN $1 AND $2 ORDER BY seq",
            start,
            min(start + BATCH - 1, last),
        )
        yield [unpack(*row) for row in rows]


async def arrival(connection: Connection, source: str | None, event_id: str) -> list[JournalLine]:
    """The entries in which valid events with this id arrived, from one source or from any."""
    rows = await connection.fetch(
        f"""
        SELECT DISTINCT ON (source COLLATE "C") {", ".join(JournalLine.model_fields)} FROM journal
        WHERE id = $1 AND ($2::text IS NULL OR source = $2) AND status <> 'invalid'
        ORDER BY source COLLATE "C", seq
        """,
        event_id,
        source,
    )
    return [_line(row) for row in rows]
