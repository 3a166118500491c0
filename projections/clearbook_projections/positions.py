"""Open transactions. A row holds from the entry `since` up to, but not at, the entry `until`."""

from collections.abc import Sequence
from typing import Any

from clearbook_schemas.facts import (
    ModelChanged,
    TransactionClosed,
    TransactionOpened,
    TransactionResized,
)
from clearbook_schemas.journal import Sealed
from clearbook_schemas.views import Position

from .view import OPEN, Connection, Point, Projection

MIGRATIONS = (
    """
    CREATE TABLE positions (
        member text NOT NULL, transaction text COLLATE "C" NOT NULL, trade text NOT NULL,
        account text NOT NULL, tag text NOT NULL, family text NOT NULL, model text NOT NULL,
        notional numeric NOT NULL, reference text, master_agreement text,
        since bigint NOT NULL, until bigint NOT NULL
    );
    CREATE INDEX ON positions (member, until, transaction);
    """,
)

FIELDS = tuple(Position.model_fields)
COLUMNS = ("member", *FIELDS, "since", "until")


async def write(connection: Connection, batch: Sequence[Sealed]) -> None:
    changes = [
        (sealed.entry.seq, fact)
        for sealed in batch
        for fact in sealed.entry.facts
        if isinstance(
            fact, TransactionOpened | ModelChanged | TransactionResized | TransactionClosed
        )
    ]
    rows = await _take(
        connection,
        {
            (fact.member, fact.transaction)
            for _, fact in changes
            if type(fact) is not TransactionOpened
        },
    )
    ended = []
    for seq, fact in changes:
        if isinstance(fact, TransactionOpened):
            row = {column: getattr(fact, column) for column in ("member", *FIELDS)}
            rows[fact.transaction] = row | {"since": seq, "until": OPEN}
            continue
        row = rows.pop(fact.transaction)
        ended.append(row | {"until": seq})
        if isinstance(fact, ModelChanged):
            rows[fact.transaction] = row | {"model": fact.model, "since": seq}
        elif isinstance(fact, TransactionResized):
            rows[fact.transaction] = row | {"notional": fact.notional, "since": seq}
    if records := [tuple(row[column] for column in COLUMNS) for row in (*ended, *rows.values())]:
        await connection.copy_records_to_table("positions", records=records, columns=COLUMNS)


async def _take(connection: Connection, keys: set[tuple[str, str]]) -> dict[str, dict[str, Any]]:
    """Removes the open rows that are about to change, to be written again with the rest."""
    if not keys:
        return {}
    rows = await connection.fetch(
        "DELETE FROM positions p USING unnest($1::text[], $2::text[]) AS k(member, transaction) "
        "WHERE p.member = k.member AND p.until = $3 AND p.transaction = "
        "k.transaction RETURNING p.*",
        *zip(*keys, strict=True),
        OPEN,
    )
    return {row["transaction"]: dict(row) for row in rows}


PROJECTION = Projection("positions", ("positions",), MIGRATIONS, write)


async def query(
    connection: Connection,
    member: str,
    point: Point,
    *,
    after: tuple[str, str] = ("", ""),
    limit: int | None = None,
) -> list[Position]:
    """In order of account and transaction, from the pair `after` on."""
    rows = await connection.fetch(
        f"SELECT {', '.join(FIELDS)} FROM positions WHERE member = $1 AND since <= $2 "
        'AND until > $2 AND (account COLLATE "C", transaction) > ($3, $4) '
        'ORDER BY account COLLATE "C", transaction LIMIT $5',
        member,
        point.seq,
        *after,
        limit,
    )
    return [Position(**row) for row in rows]
