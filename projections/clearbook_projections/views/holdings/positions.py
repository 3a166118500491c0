"""Open transactions. A row holds from the entry `since`.

One that has ended or changed moves to `positions_ended`, and held up to, but not at, `until`.
"""

from operator import attrgetter, itemgetter
from typing import Any, NamedTuple, get_args

from clearbook_schemas.facts import (
    ModelChanged,
    TransactionClosed,
    TransactionOpened,
    TransactionResized,
)
from clearbook_schemas.views import Position

from ...core.batch import Batch
from ...core.filters import range_indexes
from ...core.lifetimes import holding, lifetime
from ...core.point import Point
from ...core.projection import Connection, Projection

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
    """
    CREATE TABLE positions_ended (LIKE positions);
    INSERT INTO positions_ended SELECT * FROM positions WHERE until < 9223372036854775807;
    DELETE FROM positions WHERE until < 9223372036854775807;
    ALTER TABLE positions DROP until, ADD PRIMARY KEY (transaction);
    CREATE INDEX ON positions (member, account COLLATE "C", transaction, since);
    CREATE INDEX ON positions (member, since);
    CREATE INDEX ON positions_ended (member, until, since);
    """,
    f"""
    DROP INDEX IF EXISTS positions_ended_member_until_since_idx;
    CREATE INDEX ON positions_ended (member, {lifetime()}, since, until);
    """,
    range_indexes("until", "positions_ended"),
)

# So many rows are sorted faster than they are found among all that were opened later.
FEW = 1000

FIELDS = tuple(Position.model_fields)
COLUMNS = ("member", *FIELDS, "since")
_opening = attrgetter("member", *FIELDS)

Change = TransactionOpened | ModelChanged | TransactionResized | TransactionClosed
Row = tuple[Any, ...]


async def write(connection: Connection, batch: Batch) -> None:
    changes = batch.of(*get_args(Change))
    rows = await _take(
        connection,
        {fact.transaction for _, _, fact in changes if type(fact) is not TransactionOpened},
    )
    ended = []
    for entry, _, fact in changes:
        if isinstance(fact, TransactionOpened):
            rows[fact.transaction] = (*_opening(fact), entry.seq)
            continue
        row = rows.pop(fact.transaction)
        ended.append((*row, entry.seq))
        if isinstance(fact, ModelChanged):
            rows[fact.transaction] = _with(row, model=fact.model, since=entry.seq)
        elif isinstance(fact, TransactionResized):
            rows[fact.transaction] = _with(row, notional=fact.notional, since=entry.seq)
    if rows:
        # A member's rows side by side, so that a query reads few pages.
        records = sorted(rows.values(), key=itemgetter(0))
        await connection.copy_records_to_table("positions", records=records, columns=COLUMNS)
    if ended:
        await connection.copy_records_to_table(
            "positions_ended", records=ended, columns=(*COLUMNS, "until")
        )


def _with(row: Row, **changed: object) -> Row:
    return tuple(changed.get(column, value) for column, value in zip(COLUMNS, row, strict=True))


async def _take(connection: Connection, transactions: set[str]) -> dict[str, Row]:
    """Removes the open rows that are about to change, to be written again with the rest."""
    if not transactions:
        return {}
    rows = await connection.fetch(
        f"DELETE FROM positions WHERE transaction = ANY($1) RETURNING {', '.join(COLUMNS)}",
        transactions,
    )
    return {row["transaction"]: tuple(row) for row in rows}


PROJECTION = Projection("positions", ("positions", "positions_ended"), MIGRATIONS, write)

_SHOWN = ", ".join(FIELDS)
_HELD = f"SELECT {_SHOWN} FROM positions WHERE member = $1 AND since <= $2"
_EARLIEST = f"{_HELD} ORDER BY since LIMIT (SELECT {FEW})"
_ENDED = f"SELECT {_SHOWN} FROM ({holding('positions_ended', '$2', 'member = $1')}) ended"


async def query(
    connection: Connection,
    member: str,
    point: Point,
    *,
    after: tuple[str, str] = ("", ""),
    limit: int | None = None,
) -> list[Position]:
    """In order of account and transaction, from the pair `after` on."""
    count = await connection.fetchval(f"SELECT count(*) FROM ({_EARLIEST}) r", member, point.seq)
    rows = await connection.fetch(
        _page(f"({_page(_EARLIEST if count < FEW else _HELD)}) UNION ALL ({_page(_ENDED)})"),
        member,
        point.seq,
        *after,
        limit,
    )
    return [Position(**row) for row in rows]


class Count(NamedTuple):
    account: str
    tag: str
    family: str
    model: str
    transactions: int


async def counts(connection: Connection, member: str, point: Point) -> list[Count]:
    rows = await connection.fetch(
        f'SELECT account COLLATE "C", tag, family, model, count(*) '
        f"FROM ({_HELD} UNION ALL {_ENDED}) r GROUP BY 1, 2, 3, 4 ORDER BY 1, 3, 4",
        member,
        point.seq,
    )
    return [Count(*row) for row in rows]


def _page(rows: str) -> str:
    # A limit that the planner cannot see makes it follow the index, even without statistics.
    return (
        f'SELECT * FROM ({rows}) r WHERE (account COLLATE "C", transaction) > ($3, $4) '
        'ORDER BY account COLLATE "C", transaction LIMIT (SELECT $5::bigint)'
    )
