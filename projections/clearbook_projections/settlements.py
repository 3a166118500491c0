"""A member's net per channel, currency and date, and how much of it is still open."""

from clearbook_schemas.facts import Fact
from clearbook_schemas.postings import COMPONENTS, Posting
from clearbook_schemas.views import Settlement

from .totals import Change, Totals, history_tables_v1
from .view import Connection, Point, Projection

MIGRATIONS = (
    """
    CREATE TABLE settlements (
        member text, settlement_date date, channel text, currency text,
        seq bigint NOT NULL, due numeric NOT NULL, open numeric NOT NULL
    );"""
    + history_tables_v1("settlements", "member, settlement_date, channel, currency"),
)


def fold(fact: Fact) -> Change | None:
    if type(fact) is not Posting:
        return None
    key = (fact.member, fact.settlement_date, fact.channel, fact.currency)
    if fact.account in COMPONENTS:
        return key, {"due": fact.amount, "open": fact.amount}
    if fact.account in ("payments", "prefunding_applied"):
        return key, {"open": fact.amount}
    return None


TOTALS = Totals(
    "settlements",
    {"settlement_date": "date", "channel": "text", "currency": "text"},
    ("due", "open"),
    fold,
)
PROJECTION = Projection("settlements", TOTALS.tables, MIGRATIONS, TOTALS.write)


async def query(connection: Connection, member: str, point: Point) -> list[Settlement]:
    # An older row was open then only if it still is or has changed since.
    where = "k.settlement_date >= $5 OR k.open <> 0 OR k.seq > $2"
    rows = await TOTALS.read(connection, member, point, where, point.day)
    return [Settlement(**row) for row in rows if row["settlement_date"] >= point.day or row["open"]]
