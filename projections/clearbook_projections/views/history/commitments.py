"""Where the commitments behind heads are kept. They are derived from the journal like any view.

They are no projection, because no query may wait for them: a follower fills them afterwards, and
whatever is missing or damaged is worked out again when it is needed.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from ...core.projection import Connection

MIGRATIONS = (
    """
    CREATE TABLE commitments (
        member text, seq bigint, segment bytea NOT NULL, peaks bytea NOT NULL,
        settled bytea NOT NULL, state bytea NOT NULL, PRIMARY KEY (member, seq)
    );
    ALTER TABLE commitments ALTER settled SET STORAGE EXTERNAL, ALTER state SET STORAGE EXTERNAL;
    CREATE TABLE entry_blocks (last bigint PRIMARY KEY, root bytea NOT NULL);
    """,
)

Column = Literal["segment", "peaks", "settled", "state"]


class CloseEntry(NamedTuple):
    seq: int
    known: datetime
    hash: str


async def closes(connection: Connection, last: int) -> list[CloseEntry]:
    rows = await connection.fetch(
        "SELECT seq, known, hash FROM journal "
        "WHERE kind = 'day.closed' AND status = 'accepted' AND seq <= $1 ORDER BY seq",
        last,
    )
    return [CloseEntry(*row) for row in rows]


async def read(
    connection: Connection, member: str, column: Column, first: int, last: int
) -> dict[int, bytes]:
    """By the entry of the close."""
    rows = await connection.fetch(
        f"SELECT seq, {column} FROM commitments WHERE member = $1 AND seq BETWEEN $2 AND $3",
        member,
        first,
        last,
    )
    return {row["seq"]: row[column] for row in rows}


async def reached(connection: Connection, member: str, last: int) -> int:
    """The latest close up to an entry for which the member has a row, or 0."""
    seq: int | None = await connection.fetchval(
        "SELECT max(seq) FROM commitments WHERE member = $1 AND seq <= $2", member, last
    )
    return seq or 0


async def write(connection: Connection, member: str, seq: int, row: dict[Column, bytes]) -> None:
    await connection.execute(
        "INSERT INTO commitments VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (member, seq) "
        "DO UPDATE SET segment = $3, peaks = $4, settled = $5, state = $6",
        member,
        seq,
        *(row["segment"], row["peaks"], row["settled"], row["state"]),
    )


async def entry_hashes(connection: Connection, seqs: range) -> list[str]:
    rows = await connection.fetch(
        "SELECT hash FROM journal WHERE seq >= $1 AND seq < $2 ORDER BY seq", seqs.start, seqs.stop
    )
    return [row["hash"] for row in rows]


async def blocks(connection: Connection, lasts: Sequence[int]) -> list[tuple[str, bytes | None]]:
    """For the last entry of each block, its hash and what is stored of the block."""
    rows = await connection.fetch(
        "SELECT hash, root FROM journal LEFT JOIN entry_blocks ON last = seq "
        "WHERE seq = ANY($1::bigint[]) ORDER BY seq",
        lasts,
    )
    return [(row["hash"], row["root"]) for row in rows]


async def last_block(connection: Connection) -> int:
    last: int | None = await connection.fetchval("SELECT max(last) FROM entry_blocks")
    return last or 0


async def write_block(connection: Connection, last: int, root: bytes) -> None:
    await connection.execute(
        "INSERT INTO entry_blocks VALUES ($1, $2) ON CONFLICT (last) DO UPDATE SET root = $2",
        last,
        root,
    )


async def clear(connection: Connection) -> None:
    await connection.execute("DELETE FROM commitments; DELETE FROM entry_blocks")
