"""A member's use of its limits, per currency and date."""

from clearbook_schemas.facts import Exposure, Fact
from clearbook_schemas.views import LimitUse

from .totals import Change, Totals, history_tables_v1
from .view import Connection, Point, Projection

MIGRATIONS = (
    """
    CREATE TABLE limits (
        member text, settlement_date date, currency text,
        seq bigint NOT NULL,
        total numeric NOT NULL, total_with_market_move numeric NOT NULL, pay_in numeric NOT NULL,
        pay_out_excess numeric NOT NULL, swap_line numeric NOT NULL, pay_in_limit numeric NOT NULL,
        buffer numeric NOT NULL
    );"""
    + history_tables_v1("limits", "member, settlement_date, currency"),
)

FIGURES = (
    "total",
    "total_with_market_move",
    "pay_in",
    "pay_out_excess",
    "swap_line",
    "pay_in_limit",
    "buffer",
)


def fold(fact: Fact) -> Change | None:
    if type(fact) is Exposure:
        key = (fact.member, fact.settlement_date, fact.currency)
        return key, {figure: getattr(fact, figure) for figure in FIGURES}
    return None


TOTALS = Totals(
    "limits", {"settlement_date": "date", "currency": "text"}, FIGURES, fold, replaces=True
)
PROJECTION = Projection("limits", TOTALS.tables, MIGRATIONS, TOTALS.write)


async def query(connection: Connection, member: str, point: Point) -> list[LimitUse]:
    rows = await TOTALS.read(connection, member, point, "k.settlement_date >= $5", point.day)
    return [LimitUse(**row) for row in rows]
