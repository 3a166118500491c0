"""The house's controls, and the events that await approval under them.

A proposal holds from its `entry` up to, but not at, the entry `until`.
"""

from clearbook_schemas.events.controls import ControlsSet
from clearbook_schemas.facts.requests import ApprovalAwaited, ApprovalEnded, ControlsChanged
from clearbook_schemas.views.controls import ControlsView, Proposal

from ...core.batch import Batch
from ...core.point import Point
from ...core.projection import OPEN, Connection, NotFoundError, Projection

MIGRATIONS = (
    """
    CREATE TABLE controls (entry bigint PRIMARY KEY, controls json NOT NULL);
    CREATE TABLE proposals (
        entry bigint PRIMARY KEY, source text NOT NULL, id text NOT NULL, type text NOT NULL,
        event text NOT NULL, digest text NOT NULL, proposed_by text NOT NULL,
        proposed timestamptz NOT NULL, expires timestamptz NOT NULL, until bigint NOT NULL
    );
    CREATE INDEX ON proposals (until);
    """,
)


async def write(connection: Connection, batch: Batch) -> None:
    for entry, _, changed in batch.of(ControlsChanged):
        await connection.execute(
            "INSERT INTO controls VALUES ($1, $2)", entry.seq, changed.controls.model_dump_json()
        )
    if proposals := [
        (e.seq, f.source, f.id, f.type, f.event, f.digest, f.proposed_by, e.known, f.expires, OPEN)
        for e, _, f in batch.of(ApprovalAwaited)
    ]:
        await connection.copy_records_to_table("proposals", records=proposals)
    if ended := [(fact.source, fact.id, entry.seq) for entry, _, fact in batch.of(ApprovalEnded)]:
        await connection.executemany(
            f"UPDATE proposals SET until = $3 WHERE until = {OPEN} AND source = $1 AND id = $2",
            ended,
        )


PROJECTION = Projection("approvals", ("controls", "proposals"), MIGRATIONS, write)


async def controls(connection: Connection, point: Point) -> ControlsView:
    row = await connection.fetchrow(
        "SELECT entry, controls FROM controls WHERE entry <= $1 ORDER BY entry DESC LIMIT 1",
        point.seq,
    )
    if row is None:
        return ControlsView(controls=ControlsSet(), entry=None)
    terms = ControlsSet.model_validate_json(row["controls"])
    return ControlsView(controls=terms, entry=row["entry"])


async def waiting(connection: Connection, point: Point) -> list[Proposal]:
    """The oldest first."""
    rows = await connection.fetch(
        f"SELECT {', '.join(Proposal.model_fields)} FROM proposals "
        "WHERE until > $1 AND entry <= $1 AND expires > $2 ORDER BY entry",
        point.seq,
        min(point.at, point.known_at),
    )
    return [Proposal(**row) for row in rows]


async def proposed_payments(connection: Connection) -> list[int]:
    """The entries of those that wait now."""
    rows = await connection.fetch(
        f"SELECT entry FROM proposals WHERE until = {OPEN} AND type LIKE 'payment.%' ORDER BY entry"
    )
    return [row["entry"] for row in rows]


async def proposal(connection: Connection, point: Point, entry: int) -> Proposal:
    row = await connection.fetchrow(
        f"SELECT {', '.join(Proposal.model_fields)} FROM proposals "
        "WHERE entry = $1 AND entry <= $2",
        min(entry, OPEN),
        point.seq,
    )
    if row is None:
        raise NotFoundError(f"Entry {entry} is no proposal.")
    return Proposal(**row)
