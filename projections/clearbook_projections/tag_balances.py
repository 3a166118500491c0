"""What each TAG is due, per channel, currency and date."""

from datetime import date

from clearbook_schemas.facts import Fact
from clearbook_schemas.postings import COMPONENTS, Posting
from clearbook_schemas.views import TagBalance

from .totals import Change, Totals, history_tables_v1
from .view import Connection, Point, Projection

MIGRATIONS = (
    """
    CREATE TABLE tag_balances (
        member text, settlement_date date, tag text, channel text, currency text,
        seq bigint NOT NULL,
        flows numeric NOT NULL, variation_margin numeric NOT NULL, stm_amount numeric NOT NULL,
        price_alignment numeric NOT NULL, cash_settlement numeric NOT NULL,
        penalties numeric NOT NULL
    );"""
    + history_tables_v1("tag_balances", "member, settlement_date, tag, channel, currency"),
)


def fold(fact: Fact) -> Change | None:
    if type(fact) is Posting and fact.account in COMPONENTS:
        key = (fact.member, fact.settlement_date, fact.tag, fact.channel, fact.currency)
        return key, {fact.account: fact.amount}
    return None


TOTALS = Totals(
    "tag_balances",
    {"settlement_date": "date", "tag": "text", "channel": "text", "currency": "text"},
    COMPONENTS,
    fold,
)
PROJECTION = Projection("tag_balances", TOTALS.tables, MIGRATIONS, TOTALS.write)


async def query(
    connection: Connection, member: str, point: Point, older: list[date]
) -> list[TagBalance]:
    """From the day of `at` on, and on the older dates given."""
    where = "k.settlement_date >= $5 OR k.settlement_date = ANY($6)"
    rows = await TOTALS.read(connection, member, point, where, point.day, older)
    return [TagBalance(**row, net=sum(row[component] for component in COMPONENTS)) for row in rows]
