"""The journal, indexed for search. It also turns a pair of times into a point."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import TypeAdapter

from clearbook_schemas.facts import WentLive, owner
from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.journal import Sealed, unseal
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

_REASONS = TypeAdapter(tuple[Reason, ...])


def _row(sealed: Sealed) -> tuple[object, ...]:
    entry, outcome = sealed.entry, sealed.entry.outcome
    reasons = outcome.reasons if outcome else ()
    members = {owner(fact) for fact in entry.facts} | {reason.member for reason in reasons}
    return (
        entry.seq,
        entry.known,
        entry.effective,
        entry.kind,
        sorted(member for member in members if member),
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
    return [
        JournalLine(**dict(row) | {"reasons": _REASONS.validate_json(row["reasons"] or "[]")})
        for row in reversed(rows)
    ]


async def entry(connection: Connection, seq: int) -> Sealed:
    record = await connection.fetchval("SELECT record FROM journal WHERE seq = $1", seq)
    if record is None:
        raise NotFoundError(f"The journal has no entry {seq}.")
    return unseal(record)
