"""Where each transaction came from, and what became of it.

A compression is a step of its own between what it ended for a member and what it created, so that
a large one needs as many links as transactions, not their square.
"""

from clearbook_schemas.facts import TransactionClosed, TransactionOpened, TransactionResized
from clearbook_schemas.views import Lineage, Relative

from ...core.batch import Batch
from ...core.filters import range_indexes
from ...core.point import Point
from ...core.projection import Connection, NotFoundError, Projection

MIGRATIONS = (
    """
    CREATE TABLE lineage_openings (
        transaction text COLLATE "C" PRIMARY KEY, member text NOT NULL, account text NOT NULL,
        trade text NOT NULL, notional numeric NOT NULL, origin text NOT NULL,
        opened timestamptz NOT NULL, seq bigint NOT NULL
    );
    CREATE TABLE lineage_changes (
        transaction text COLLATE "C", seq bigint,
        cause text NOT NULL, notional numeric,  -- null where it ended
        PRIMARY KEY (transaction, seq)
    );
    CREATE TABLE lineage_links (
        parent text COLLATE "C" NOT NULL, child text COLLATE "C" NOT NULL, seq bigint NOT NULL
    );
    CREATE INDEX ON lineage_links (parent);
    CREATE INDEX ON lineage_links (child);
    """,
    range_indexes("seq", "lineage_openings", "lineage_changes", "lineage_links"),
)


def _step(member: str, compression: str) -> str:
    # No id holds a line break.
    return f"{compression}\n{member}"


async def write(connection: Connection, batch: Batch) -> None:
    rows: dict[str, list[tuple[object, ...]]] = {table: [] for table in PROJECTION.tables}
    openings, changes, links = rows.values()
    for entry, _, opened in batch.of(TransactionOpened):
        name, member = opened.transaction, opened.member
        terms = opened.account, opened.trade, opened.notional, opened.origin
        openings.append((name, member, *terms, entry.known, entry.seq))
        parents = (_step(member, opened.compression),) if opened.compression else opened.parents
        for parent in parents:
            links.append((parent, name, entry.seq))
    for entry, _, resized in batch.of(TransactionResized):
        changes.append((resized.transaction, entry.seq, resized.cause, resized.notional))
    for entry, _, closed in batch.of(TransactionClosed):
        changes.append((closed.transaction, entry.seq, closed.cause, None))
        if closed.compression:
            links.append((closed.transaction, _step(closed.member, closed.compression), entry.seq))
    for table, records in rows.items():
        if records:
            await connection.copy_records_to_table(table, records=records)


PROJECTION = Projection(
    "lineage", ("lineage_openings", "lineage_changes", "lineage_links"), MIGRATIONS, write
)


async def query(
    connection: Connection, transaction: str, point: Point, member: str | None = None
) -> Lineage:
    """With `member`, the tree stops where a transaction is another member's."""
    ancestors = await _relatives(connection, transaction, point, member, "child", "parent")
    if not ancestors:
        raise NotFoundError(
            f"There is no transaction {transaction}. A trade's two are TRADE/a and TRADE/b."
        )
    descendants = await _relatives(connection, transaction, point, member, "parent", "child")
    return Lineage(transaction=transaction, ancestors=ancestors, descendants=descendants[1:])


async def _relatives(
    connection: Connection, transaction: str, point: Point, member: str | None, near: str, far: str
) -> list[Relative]:
    rows = await connection.fetch(
        f"""
        WITH RECURSIVE reached(name) AS (
            SELECT transaction FROM lineage_openings
            WHERE transaction = $1 AND seq <= $2 AND ($3::text IS NULL OR member = $3)
            UNION
            SELECT l.{far} FROM reached JOIN lineage_links l ON l.{near} = name AND l.seq <= $2
            LEFT JOIN lineage_openings o ON o.transaction = l.{far}
            WHERE $3::text IS NULL OR coalesce(o.member, $3) = $3
        )
        SELECT o.*, last.cause, last.seq AS changed, last.notional AS resized,
            ARRAY(
                SELECT p.transaction FROM lineage_links l
                LEFT JOIN lineage_links step
                    ON step.child = l.parent AND strpos(l.parent, E'\\n') > 0
                JOIN lineage_openings p ON p.transaction = coalesce(step.parent, l.parent)
                WHERE l.child = o.transaction AND ($3::text IS NULL OR p.member = $3) ORDER BY 1
            ) AS parents
        FROM reached JOIN lineage_openings o ON o.transaction = name
        LEFT JOIN LATERAL (
            SELECT * FROM lineage_changes c WHERE c.transaction = name AND c.seq <= $2
            ORDER BY c.seq DESC LIMIT 1
        ) last ON true
        ORDER BY o.seq, o.transaction
        """,
        transaction,
        point.seq,
        member,
    )
    relatives = []
    for row in rows:
        ended = row["cause"] is not None and row["resized"] is None
        relatives.append(
            Relative(
                **row,
                opened_entry=row["seq"],
                ended=row["cause"] if ended else None,
                ended_entry=row["changed"] if ended else None,
                live_notional=row["resized"] if row["cause"] else row["notional"],
            )
        )
    return relatives
