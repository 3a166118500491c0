"""A member's use of its limits, per currency and date.

These tables hold the figures that are journaled: all of format 1, and those of past dates. The rest
are derived in `ladders`.
"""

from collections.abc import Mapping
from operator import attrgetter

from clearbook_schemas.facts import Exposure, Fact
from clearbook_schemas.formulas.ladders import Key
from clearbook_schemas.views import LimitUse

from ...core.point import Point
from ...core.projection import Connection
from ...core.totals import Change, Totals, projection
from ...core.totals_tables import from_v1_to_v2, history_tables_v1
from . import ladders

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
    from_v1_to_v2("limits"),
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
figures = attrgetter(*FIGURES)


def fold(fact: Fact) -> Change | None:
    if type(fact) is Exposure:
        return fact.member, (fact.settlement_date, fact.currency), figures(fact)
    return None


KEY = ("settlement_date", "currency")
TOTALS = Totals(
    name="limits", key=KEY, amounts=FIGURES, facts=(Exposure,), fold=fold, dated=True, replaces=True
)
PROJECTION = projection("limits", MIGRATIONS, TOTALS)


async def query(
    connection: Connection,
    member: str,
    point: Point,
    derived: Mapping[Key, Exposure] | None = None,
) -> list[LimitUse]:
    """From the day of `at` on. A caller that has read the `derived` figures may pass them."""
    if derived is None:
        derived = await ladders.exposures(connection, member, point.seq)
    today = point.day
    rows = {
        (row["settlement_date"], row["currency"]): row
        for row in await TOTALS.read(connection, member, point, today)
        if (row["currency"], row["settlement_date"]) not in derived
    }
    for (currency, day), use in derived.items():
        if day >= today and any(amounts := figures(use)):
            rows[day, currency] = dict(zip(KEY + FIGURES, (day, currency, *amounts), strict=True))
    return [LimitUse(**rows[key]) for key in sorted(rows)]
