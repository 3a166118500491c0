"""A member's net per channel, currency and date, and how much of it is still open."""

from datetime import date

from clearbook_schemas.facts import Fact
from clearbook_schemas.facts.postings import COMPONENTS, Posting
from clearbook_schemas.views import Settlement

from ...core.point import Point
from ...core.projection import Connection
from ...core.totals import Change, Totals, projection
from ...core.totals_tables import from_v1_to_v2, history_tables_v1

MIGRATIONS = (
    """
    CREATE TABLE settlements (
        member text, settlement_date date, channel text, currency text,
        seq bigint NOT NULL, due numeric NOT NULL, open numeric NOT NULL
    );"""
    + history_tables_v1("settlements", "member, settlement_date, channel, currency"),
    from_v1_to_v2("settlements"),
)


def fold(fact: Fact) -> Change | None:
    if type(fact) is not Posting:
        return None
    key = (fact.settlement_date, fact.channel, fact.currency)
    if fact.account in COMPONENTS:
        return fact.member, key, (fact.amount, fact.amount)
    if fact.account in ("payments", "prefunding_applied"):
        return fact.member, key, (0, fact.amount)
    return None


KEY = ("settlement_date", "channel", "currency")
TOTALS = Totals(
    name="settlements",
    key=KEY,
    amounts=("due", "open"),
    facts=(Posting,),
    fold=fold,
    dated=True,
    outstanding="open",
)
PROJECTION = projection("settlements", MIGRATIONS, TOTALS)


async def query(
    connection: Connection, member: str, point: Point, since: date | None = None
) -> list[Settlement]:
    """From `since` or else the day of `at` on, and older ones that are still open."""
    rows = await TOTALS.read(connection, member, point, since or point.day)
    return [Settlement(**row) for row in rows]
