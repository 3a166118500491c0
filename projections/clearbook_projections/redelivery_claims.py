"""Claims to have collateral delivered back, per TAG, family and currency."""

from clearbook_schemas.facts import Fact
from clearbook_schemas.postings import Posting
from clearbook_schemas.views import RedeliveryClaim

from .totals import Change, Totals, history_tables_v1
from .view import Connection, Point, Projection

MIGRATIONS = (
    """
    CREATE TABLE redelivery_claims (
        member text, kind text, tag text,
        family text,  -- empty where the claim belongs to none
        currency text, seq bigint NOT NULL, amount numeric NOT NULL
    );"""
    + history_tables_v1("redelivery_claims", "member, kind, tag, family, currency"),
)


def fold(fact: Fact) -> Change | None:
    if type(fact) is Posting and fact.account.endswith("_claim"):
        kind = fact.account.removesuffix("_claim")
        return (fact.member, kind, fact.tag, fact.family or "", fact.currency), {
            "amount": fact.amount
        }
    return None


TOTALS = Totals(
    "redelivery_claims",
    {"kind": "text", "tag": "text", "family": "text", "currency": "text"},
    ("amount",),
    fold,
)
PROJECTION = Projection("redelivery_claims", TOTALS.tables, MIGRATIONS, TOTALS.write)


async def query(connection: Connection, member: str, point: Point) -> list[RedeliveryClaim]:
    rows = await TOTALS.read(connection, member, point)
    return [RedeliveryClaim(**row | {"family": row["family"] or None}) for row in rows]
