"""The entries that tell of a trade, so that its story is read without a search of the journal.

Nearly every trade is accepted on arrival, and gets no row here: `lineage` has that entry.
"""

from collections.abc import Collection, Iterator
from datetime import date
from typing import Any, NamedTuple

from clearbook_schemas import strict_json
from clearbook_schemas.facts import TagValued, TradeHeld, TradeReleased
from clearbook_schemas.facts.futures import HoldingSettled
from clearbook_schemas.facts.postings import Posting

from ...core.batch import Batch
from ...core.filters import range_indexes
from ...core.point import Point
from ...core.projection import Connection, Projection

MIGRATIONS = (
    """
    CREATE TABLE trade_decisions (trade text COLLATE "C", seq bigint, PRIMARY KEY (trade, seq));
    CREATE TABLE transaction_postings (
        transaction text COLLATE "C", seq bigint, PRIMARY KEY (transaction, seq)
    );
    CREATE TABLE tag_valuations (
        tag text COLLATE "C", family text COLLATE "C", day date, seq bigint,
        PRIMARY KEY (tag, family, day, seq)
    );
    """,
    range_indexes("seq", "trade_decisions", "transaction_postings", "tag_valuations"),
)

_SUBMITTED = "trade.submitted"


def _decisions(batch: Batch) -> Iterator[tuple[str, int]]:
    for entry in (sealed.entry for sealed in batch.sealed):
        rejected = entry.kind == _SUBMITTED and entry.outcome and entry.outcome.status == "rejected"
        if rejected and entry.original and entry.original.text:
            event: Any = strict_json.loads(entry.original.text.removeprefix("\ufeff"))
            yield event["data"]["trade"], entry.seq
    yield from ((held.submission.trade, entry.seq) for entry, _, held in batch.of(TradeHeld))
    yield from ((fact.trade, entry.seq) for entry, _, fact in batch.of(TradeReleased))


def _postings(batch: Batch) -> Iterator[tuple[str, int]]:
    for entry, _, posting in batch.of(Posting):
        if posting.transaction and entry.kind != _SUBMITTED:
            yield posting.transaction, entry.seq


def _valuations(batch: Batch) -> Iterator[tuple[str, str, date, int]]:
    for entry, _, valued in batch.of(TagValued):
        yield valued.tag, valued.family, valued.day, entry.seq
    for entry, _, settled in batch.of(HoldingSettled):
        if settled.member:
            yield settled.tag, "futures", settled.day, entry.seq


async def write(connection: Connection, batch: Batch) -> None:
    found = (_decisions(batch), _postings(batch), _valuations(batch))
    for table, rows in zip(PROJECTION.tables, found, strict=True):
        if records := sorted(set(rows)):
            await connection.copy_records_to_table(table, records=records)


PROJECTION = Projection(
    "trade_entries",
    ("trade_decisions", "transaction_postings", "tag_valuations"),
    MIGRATIONS,
    write,
)


async def decisions(connection: Connection, trade: str, point: Point, most: int) -> list[int]:
    """The latest entries that held, released or rejected a submission."""
    rows = await connection.fetch(
        "SELECT seq FROM trade_decisions WHERE trade = $1 AND seq <= $2 ORDER BY seq DESC LIMIT $3",
        trade,
        point.seq,
        most,
    )
    return [row["seq"] for row in rows]


class Opening(NamedTuple):
    transaction: str
    member: str
    seq: int


async def openings(connection: Connection, trade: str, point: Point) -> list[Opening]:
    """A transaction's id is its trade's, a slash and more. In the order of bytes, '0' follows."""
    rows = await connection.fetch(
        """
        SELECT transaction, member, seq FROM lineage_openings
        WHERE transaction >= $1 || '/' AND transaction < $1 || '0' AND trade = $1 AND seq <= $2
        ORDER BY seq, transaction
        """,
        trade,
        point.seq,
    )
    return [Opening(*row) for row in rows]


async def postings(
    connection: Connection, transactions: Collection[str], point: Point
) -> list[int]:
    """Beside the entry in which each was opened."""
    rows = await connection.fetch(
        "SELECT DISTINCT seq FROM transaction_postings WHERE transaction = ANY($1) AND seq <= $2",
        transactions,
        point.known_seq,
    )
    return [row["seq"] for row in rows]


class Valuation(NamedTuple):
    day: date
    seq: int


async def valuations(
    connection: Connection,
    point: Point,
    *,
    tag: str,
    family: str,
    first: date,
    last: date,
    days: int,
) -> list[Valuation]:
    """The closes of the latest `days` days from `first` to `last`, with their corrections."""
    rows = await connection.fetch(
        """
        SELECT day, seq FROM tag_valuations
        WHERE tag = $1 AND family = $2 AND seq <= $5 AND day = ANY(ARRAY(
            SELECT DISTINCT day FROM tag_valuations
            WHERE tag = $1 AND family = $2 AND day BETWEEN $3 AND $4 AND seq <= $5
            ORDER BY day DESC LIMIT $6
        ))
        """,
        tag,
        family,
        first,
        last,
        point.seq,
        days,
    )
    return [Valuation(*row) for row in rows]
