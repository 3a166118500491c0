"""All projections, and how far each has come, which is stored together with its rows."""

from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from datetime import datetime
from typing import NamedTuple

from clearbook_schemas.journal import NO_HASH, Sealed, require_link

from .core.batch import Batch
from .core.point import Point
from .core.projection import Connection, Projection
from .views.balances import (
    claims_in_kind,
    ladders,
    ledger_accounts,
    limits,
    margin,
    penalties,
    prefunding,
    redelivery_claims,
    security_cover,
    settlements,
    tag_balances,
)
from .views.history import alerts, approvals, excerpts, journal, lineage, payments, trade_entries
from .views.holdings import close_outs, members, positions, requests, unmatched

_MODULES = (
    journal,
    excerpts,
    members,
    positions,
    tag_balances,
    settlements,
    ladders,
    limits,
    prefunding,
    redelivery_claims,
    penalties,
    margin,
    claims_in_kind,
    security_cover,
    requests,
    lineage,
    trade_entries,
    payments,
    ledger_accounts,
    unmatched,
    close_outs,
    alerts,
    approvals,
)
PROJECTIONS: dict[str, Projection] = {
    module.PROJECTION.name: module.PROJECTION for module in _MODULES
}

MIGRATIONS = {
    "progress": (
        """
        CREATE TABLE progress (
            projection text PRIMARY KEY, seq bigint NOT NULL, hash text NOT NULL,
            next_offset bigint NOT NULL
        );
        """,
    ),
    **{name: projection.migrations for name, projection in PROJECTIONS.items()},
}


class Progress(NamedTuple):
    seq: int = 0
    hash: str = NO_HASH
    next_offset: int = 0  # in the journal's log


async def progress(connection: Connection) -> dict[str, Progress]:
    """A transaction that starts with this has all its tables from before a rebuild, or after."""
    if not connection.is_closed() and connection.is_in_transaction():
        # A SELECT would take its snapshot before it waits, and so miss the new tables' rows.
        await connection.execute("LOCK progress IN ACCESS SHARE MODE")
    rows = await connection.fetch("SELECT projection, seq, hash, next_offset FROM progress")
    stored = {name: Progress(*rest) for name, *rest in rows}
    return {name: stored.get(name, Progress()) for name in PROJECTIONS}


async def head(connection: Connection) -> int:
    """The last entry that every projection has."""
    return min(reached.seq for reached in (await progress(connection)).values())


async def lock(connection: Connection, names: Sequence[str]) -> None:
    """Until the transaction ends, so that two projectors or a rebuild take turns."""
    await connection.execute(
        "SELECT pg_advisory_xact_lock(hashtextextended(current_schema() || '/' || name, 0)) "
        "FROM unnest($1::text[]) AS name",
        sorted(names),
    )


async def project(
    connection: Connection, names: Sequence[str], batch: Sequence[Sealed], next_offset: int
) -> None:
    """Entries that a projection already has are passed over; a gap is an error."""
    async with connection.transaction():
        await lock(connection, names)
        reached = await progress(connection)
        level: defaultdict[tuple[int, str], list[str]] = defaultdict(list)
        for name in names:
            level[reached[name].seq, reached[name].hash].append(name)
        for (seq, last_hash), together in level.items():
            if new := [sealed for sealed in batch if sealed.entry.seq > seq]:
                for sealed in new:
                    require_link(sealed, seq, last_hash)
                    seq, last_hash = sealed.entry.seq, sealed.hash
                await _advance(
                    connection, together, Batch(new), Progress(seq, last_hash, next_offset)
                )


async def _advance(connection: Connection, names: list[str], batch: Batch, to: Progress) -> None:
    for name in names:
        await PROJECTIONS[name].write(connection, batch)
    await connection.execute(
        "INSERT INTO progress SELECT unnest($1::text[]), $2, $3, $4 ON CONFLICT (projection) "
        "DO UPDATE SET seq = $2, hash = $3, next_offset = $4",
        names,
        *to,
    )


@asynccontextmanager
async def reading(
    connection: Connection, at: datetime | None = None, known_at: datetime | None = None
) -> AsyncIterator[Point]:
    """One snapshot, read at the last entry that every projection has."""
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        yield await journal.locate(connection, await head(connection), at, known_at)
