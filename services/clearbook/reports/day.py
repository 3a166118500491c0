"""The journal entries of a report's days, and the book as it stood after one of them."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace

from clearbook_projections.core.point import Point
from clearbook_projections.views.history import journal
from clearbook_projections.views.holdings import members
from clearbook_schemas.journal import Entry, unseal

from .model import Scope

BATCH = 200


async def entries(scope: Scope, kinds: str = "") -> AsyncIterator[Entry]:
    """Those effective from the first day up to `at`, whose kind matches the pattern."""
    point = scope.point
    # No entry is known before it is effective, so none that was known before the day counts.
    cursor = await scope.connection.cursor(
        """
        SELECT record, packed FROM journal
        WHERE seq >= (SELECT seq FROM journal WHERE known >= $1 ORDER BY known, seq LIMIT 1)
          AND seq <= $3 AND effective BETWEEN $1 AND $2 AND kind ~ $4
          AND cardinality(members) > 0 AND ($5::text IS NULL OR $5 = ANY(members))
        ORDER BY seq
        """,
        scope.start,
        point.at,
        point.last_reflected,
        kinds,
        scope.member,
    )
    while rows := await cursor.fetch(BATCH):
        # In a thread, since a server has other requests to answer meanwhile.
        for entry in await asyncio.to_thread(_read, [journal.unpack(*row) for row in rows]):
            yield entry


def _read(records: Sequence[bytes]) -> list[Entry]:
    return [unseal(record).entry for record in records]


def after(point: Point, entry: Entry) -> Point:
    seq, known = entry.seq, entry.known
    return replace(point, at=known, known_at=known, seq=seq, known_seq=seq, last_reflected=seq)


async def member_ids(scope: Scope) -> list[str]:
    if scope.member:
        return [scope.member]
    return [row.member for row in await members.query(scope.connection, scope.point)]
