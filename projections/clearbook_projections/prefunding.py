"""The prefunding ledger: required, called, applied and held, per currency and settlement date."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from clearbook_schemas.facts import Exposure, Fact, PrefundingCalled
from clearbook_schemas.journal import Sealed
from clearbook_schemas.postings import Posting
from clearbook_schemas.views import Prefunding

from .totals import Change, Totals, history_tables_v1
from .view import Connection, Point, Projection

MIGRATIONS = (
    """
    CREATE TABLE prefunding (
        member text, settlement_date date, currency text,
        seq bigint NOT NULL, called numeric NOT NULL, applied numeric NOT NULL,
        held numeric NOT NULL
    );
    CREATE TABLE prefunding_required (
        member text, settlement_date date, currency text,
        seq bigint NOT NULL, required numeric NOT NULL
    );"""
    + history_tables_v1("prefunding", "member, settlement_date, currency")
    + history_tables_v1("prefunding_required", "member, settlement_date, currency"),
)


def fold(fact: Fact) -> Change | None:
    if type(fact) is PrefundingCalled:
        return (fact.member, fact.settlement_date, fact.currency), {"called": fact.amount}
    if type(fact) is Posting and fact.account in ("prefunding", "prefunding_applied"):
        column = "held" if fact.account == "prefunding" else "applied"
        return (fact.member, fact.settlement_date, fact.currency), {column: fact.amount}
    return None


def fold_required(fact: Fact) -> Change | None:
    if type(fact) is Exposure:
        return (fact.member, fact.settlement_date, fact.currency), {
            "required": fact.prefunding_required
        }
    return None


KEY = {"settlement_date": "date", "currency": "text"}
LEDGER = Totals("prefunding", KEY, ("called", "applied", "held"), fold)
REQUIRED = Totals("prefunding_required", KEY, ("required",), fold_required, replaces=True)


async def write(connection: Connection, batch: Sequence[Sealed]) -> None:
    await LEDGER.write(connection, batch)
    await REQUIRED.write(connection, batch)


PROJECTION = Projection("prefunding", LEDGER.tables + REQUIRED.tables, MIGRATIONS, write)


async def query(connection: Connection, member: str, point: Point) -> list[Prefunding]:
    """From the day of `at` on, and older dates for which something is still held."""
    where = "k.settlement_date >= $5 OR k.held <> 0 OR k.seq > $2"
    ledger = await LEDGER.read(connection, member, point, where, point.day)
    older = [row["settlement_date"] for row in ledger if row["held"]]
    where = "k.settlement_date >= $5 OR k.settlement_date = ANY($6)"
    required = await REQUIRED.read(connection, member, point, where, point.day, older)
    nothing = dict.fromkeys(REQUIRED.amounts + LEDGER.amounts, Decimal(0))
    rows: dict[tuple[date, str], dict[str, Any]] = {}
    for row in ledger + required:
        rows.setdefault((row["settlement_date"], row["currency"]), dict(nothing)).update(row)
    return [Prefunding(**row) for (day, _), row in rows.items() if day >= point.day or row["held"]]
