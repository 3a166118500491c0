"""Pending events. A row holds from the entry `since` up to, but not at, the entry `until`."""

from typing import get_args

from clearbook_schemas.facts import RequestEnded, RequestPending
from clearbook_schemas.views import Request

from ...core.batch import Batch
from ...core.lifetimes import holding, lifetime
from ...core.point import Point
from ...core.projection import OPEN, Connection, Projection

MIGRATIONS = (
    """
    CREATE TABLE requests (
        member text NOT NULL, entry bigint NOT NULL, request json NOT NULL,
        since bigint NOT NULL, until bigint NOT NULL
    );
    CREATE INDEX ON requests (member, until, entry);
    """,
    f"CREATE INDEX ON requests (member, {lifetime()}, since);",
)

# Ends the row that stands, and starts another unless the request has ended.
_CHANGE = f"""
    WITH ended AS (
        UPDATE requests SET until = $4
        WHERE member = $1 AND until = {OPEN} AND entry = $2
    )
    INSERT INTO requests SELECT $1, $2, $3::json, $4, {OPEN} WHERE $3::json IS NOT NULL
"""


def _json(fact: RequestPending | RequestEnded) -> str | None:
    if isinstance(fact, RequestEnded):
        return None
    return Request.model_validate(fact, from_attributes=True).model_dump_json()


async def write(connection: Connection, batch: Batch) -> None:
    changes = [
        (fact.member, fact.entry, _json(fact), entry.seq)
        for entry, _, fact in batch.of(*get_args(RequestPending | RequestEnded))
    ]
    if changes:
        await connection.executemany(_CHANGE, changes)


PROJECTION = Projection("requests", ("requests",), MIGRATIONS, write)


async def query(connection: Connection, member: str, point: Point) -> list[Request]:
    rows = await connection.fetch(
        f"SELECT request FROM ({holding('requests', '$2', 'member = $1')}) r ORDER BY entry",
        member,
        point.seq,
    )
    return [Request.model_validate_json(row["request"]) for row in rows]
