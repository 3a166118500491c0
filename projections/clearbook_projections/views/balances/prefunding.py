"""The prefunding ledger: required, called, applied and held, per currency and settlement date."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from clearbook_schemas.facts import Exposure, Fact, PrefundingCalled
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.formulas.ladders import Key
from clearbook_schemas.views import Prefunding

from ...core.point import Point
from ...core.projection import Connection
from ...core.totals import Change, Totals, projection
from ...core.totals_tables import from_v1_to_v2, history_tables_v1
from . import ladders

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
    from_v1_to_v2("prefunding") + from_v1_to_v2("prefunding_required"),
)


def fold(fact: Fact) -> Change | None:
    if type(fact) is PrefundingCalled:
        return fact.member, (fact.settlement_date, fact.currency), (fact.amount, 0, 0)
    if type(fact) is Posting:
        if fact.account == "prefunding_applied":
            return fact.member, (fact.settlement_date, fact.currency), (0, fact.amount, 0)
        if fact.account == "prefunding":
            return fact.member, (fact.settlement_date, fact.currency), (0, 0, fact.amount)
    return None


def fold_required(fact: Fact) -> Change | None:
    if type(fact) is Exposure:
        return fact.member, (fact.settlement_date, fact.currency), (fact.prefunding_required or 0,)
    return None


KEY = ("settlement_date", "currency")
LEDGER = Totals(
    name="prefunding",
    key=KEY,
    amounts=("called", "applied", "held"),
    facts=(PrefundingCalled, Posting),
    fold=fold,
    dated=True,
    outstanding="held",
)
REQUIRED = Totals(
    name="prefunding_required",
    key=KEY,
    amounts=("required",),
    facts=(Exposure,),
    fold=fold_required,
    dated=True,
    replaces=True,
)
PROJECTION = projection("prefunding", MIGRATIONS, LEDGER, REQUIRED)


async def query(
    connection: Connection,
    member: str,
    point: Point,
    since: date | None = None,
    derived: Mapping[Key, Exposure] | None = None,
) -> list[Prefunding]:
    """From `since` or else the day of `at` on, and older dates with something still held."""
    since = since or point.day
    ledger = await LEDGER.read(connection, member, point, since)
    older = [row["settlement_date"] for row in ledger if row["held"]]
    if derived is None:
        derived = await ladders.exposures(connection, member, point.seq)
    required = [
        row
        for row in await REQUIRED.read(connection, member, point, since, older)
        if (row["currency"], row["settlement_date"]) not in derived
    ]
    required += (
        {"settlement_date": day, "currency": currency, "required": use.prefunding_required}
        for (currency, day), use in sorted(derived.items())
        if use.prefunding_required
    )
    nothing = dict.fromkeys(REQUIRED.amounts + LEDGER.amounts, Decimal(0))
    rows: dict[tuple[date, str], dict[str, Any]] = {}
    for row in ledger + required:
        rows.setdefault((row["settlement_date"], row["currency"]), dict(nothing)).update(row)
    return [Prefunding(**row) for (day, _), row in rows.items() if day >= since or row["held"]]
