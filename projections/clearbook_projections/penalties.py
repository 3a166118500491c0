"""Penalties, net of reversals."""

from clearbook_schemas.facts import Fact, PenaltyBooked
from clearbook_schemas.views import Penalty

from .totals import Change, Totals, history_tables_v1
from .view import Connection, Point, Projection

MIGRATIONS = (
    """
    CREATE TABLE penalties (
        member text, date date, kind text, currency text,
        seq bigint NOT NULL, amount numeric NOT NULL
    );"""
    + history_tables_v1("penalties", "member, date, kind, currency"),
)


def fold(fact: Fact) -> Change | None:
    if type(fact) is PenaltyBooked:
        return (fact.member, fact.charged_on, fact.kind, fact.currency), {"amount": fact.amount}
    return None


TOTALS = Totals(
    "penalties", {"date": "date", "kind": "text", "currency": "text"}, ("amount",), fold
)
PROJECTION = Projection("penalties", TOTALS.tables, MIGRATIONS, TOTALS.write)


async def query(connection: Connection, member: str, point: Point) -> list[Penalty]:
    return [Penalty(**row) for row in await TOTALS.read(connection, member, point)]
