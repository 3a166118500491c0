"""The daily summary: what happened to transactions after their novation, and the day's margin."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import ClassVar, Literal

from clearbook_schemas import facts as f
from clearbook_schemas.facts.postings import COMPONENTS, Posting
from clearbook_schemas.journal import Entry
from clearbook_schemas.scalars import Channel, Family
from clearbook_schemas.views import Amount, Moment, View

from . import day
from .model import Report, Scope


class Change(View):
    time: Moment
    member: str
    transaction: str
    change: Literal["opened", "resized", "closed", "model"]
    cause: str
    """Such as `transfer` or `matured`; for a change of model, the new one."""
    account: str | None = None
    notional: Amount | None = None
    """From then on."""
    entry: int


class Valuation(View):
    member: str
    tag: str
    family: Family
    currency: str
    day: date
    payable: date
    transactions: int
    npv: Amount
    margin: Amount
    """Variation margin and STM amounts."""
    price_alignment: Amount
    correction: bool
    """Its margin is a difference from the first valuation, after a corrected price."""
    entry: int


class Booked(View):
    """The sum of the day's postings."""

    member: str
    tag: str
    channel: Channel
    currency: str
    settlement_date: date
    component: str
    amount: Amount


class DailySummary(Report):
    title: ClassVar[str] = "Daily summary"
    report: Literal["summary"] = "summary"
    changes: list[Change]
    valuations: list[Valuation]
    booked: list[Booked]


async def build(scope: Scope) -> DailySummary:
    changes: list[Change] = []
    valuations: list[Valuation] = []
    sums: dict[tuple[object, ...], Decimal] = {}
    async for entry in day.entries(scope):
        for fact in (fact for fact in entry.facts if scope.covers(f.owner(fact))):
            if type(fact) is Posting and fact.account in COMPONENTS:
                channel, due = fact.settles
                key = (fact.member, fact.tag, channel, fact.currency, due, fact.account)
                sums[key] = sums.get(key, 0) + fact.amount
            elif type(fact) is f.TagValued:
                valuations.append(_valuation(entry, fact))
            else:
                changes += _change(entry, fact)
    booked = [
        Booked.model_validate(dict(zip(Booked.model_fields, (*key, amount), strict=True)))
        for key, amount in sorted(sums.items())
        if amount
    ]
    return DailySummary(**scope.head(), changes=changes, valuations=valuations, booked=booked)


def _change(entry: Entry, fact: f.Fact) -> Iterator[Change]:
    what: dict[str, object]
    match fact:
        case f.TransactionOpened() if fact.origin != "novation":
            what = {"cause": fact.origin, "account": fact.account, "notional": fact.notional}
        case f.TransactionResized():
            what = {"cause": fact.cause, "notional": fact.notional}
        case f.TransactionClosed():
            what = {"cause": fact.cause}
        case f.ModelChanged():
            what = {"cause": fact.model}
        case _:
            return
    where = {"member": fact.member, "transaction": fact.transaction, "change": fact.fact}
    yield Change.model_validate({"time": entry.effective, "entry": entry.seq} | where | what)


def _valuation(entry: Entry, fact: f.TagValued) -> Valuation:
    rows = fact.transactions
    return Valuation(
        member=fact.member,
        tag=fact.tag,
        family=fact.family,
        currency=fact.currency,
        day=fact.day,
        payable=fact.payable,
        transactions=len(rows),
        npv=rows.money(sum(rows.npv)),
        margin=rows.money(sum(rows.amount)),
        price_alignment=rows.money(sum(rows.alignment)),
        correction=fact.corrects,
        entry=entry.seq,
    )
