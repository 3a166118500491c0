"""When a member's entries and alerts fell: a sample of any stretch of time, at a fixed cost."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from ...core.projection import Connection


class Moments(NamedTuple):
    entry: int
    effective: datetime
    known: datetime


# The last entry that was known before a moment, or 0.
_BEFORE = (
    "coalesce((SELECT seq FROM journal WHERE known < {} ORDER BY known DESC, seq DESC LIMIT 1), 0)"
)
_STRETCHES = f"""
    SELECT start, lead(start) OVER later AS finish, after, lead(after) OVER later AS last
    FROM (SELECT start, {_BEFORE.format("start")} AS after FROM unnest($3::timestamptz[]) start) s
    WINDOW later AS (ORDER BY start)
"""


async def first(connection: Connection, member: str, head: int) -> Moments | None:
    own = "SELECT min(seq) FROM excerpts WHERE member = $1"
    return next(iter(await _of(connection, own, member, head)), None)


async def around(
    connection: Connection, member: str, head: int, moment: datetime, count: int
) -> list[Moments]:
    """So many entries known before the moment, and so many after all that were known at it."""
    own = "SELECT seq FROM excerpts WHERE member = $1"
    before, by_then = _BEFORE.format("$3"), _BEFORE.format("$3 + interval '1 microsecond'")
    near = f"""
        ({own} AND seq <= {before} ORDER BY seq DESC LIMIT $4)
        UNION ALL (SELECT max(seq) FROM ({own} AND seq <= {by_then}) last)
        UNION ALL ({own} AND seq > {by_then} ORDER BY seq LIMIT $4)
    """
    return await _of(connection, near, member, head, moment, count)


async def sampled(
    connection: Connection, member: str, head: int, bounds: Sequence[datetime]
) -> list[Moments]:
    """Between each two bounds, the first entry, and one that was back-dated."""
    some = f"""
        SELECT unnest(ARRAY[
            (SELECT min(seq) FROM excerpts WHERE member = $1 AND seq > after AND seq <= last),
            (
                SELECT seq FROM journal WHERE effective < known AND $1 = ANY(members)
                  AND tstzrange(effective, known) && tstzrange(start, finish) LIMIT 1
            )
        ]) FROM ({_STRETCHES}) s WHERE finish IS NOT NULL
    """
    return await _of(connection, some, member, head, bounds)


async def alerted(
    connection: Connection, member: str, head: int, bounds: Sequence[datetime]
) -> list[Moments]:
    """Between each two bounds, the first entry that raised an alert."""
    some = f"""
        SELECT (
            SELECT min(seq) FROM alerts
            WHERE member = $1 AND clears IS NULL AND seq > after AND seq <= last
        ) FROM ({_STRETCHES}) s
    """
    return await _of(connection, some, member, head, bounds)


async def _of(
    connection: Connection, entries: str, member: str, head: int, *more: object
) -> list[Moments]:
    rows = await connection.fetch(
        f"SELECT seq, effective, known FROM journal WHERE seq = ANY(ARRAY({entries})) "
        "AND seq <= $2 ORDER BY seq",
        member,
        head,
        *more,
    )
    return [Moments(*row) for row in rows]
