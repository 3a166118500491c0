"""The settlement and prefunding statement: what is due, what was paid, and what is open."""

from datetime import date, timedelta
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from clearbook_projections import member_state
from clearbook_projections.views.balances import prefunding, settlements, tag_balances
from clearbook_schemas.facts import PaymentRecorded, PaymentUndone
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.journal import Entry
from clearbook_schemas.scalars import Channel
from clearbook_schemas.views import Amount, Moment, Prefunding, TagBalance, View

from . import day
from .model import OfMember, Report, Scope

_PURPOSES = {"prefunding": "prefunding", "margin_claim": "margin"}


class Due(OfMember):
    channel: Channel
    currency: str
    settlement_date: date
    due: Amount
    paid: Amount
    """Received, less sent, plus prefunding applied."""
    open: Amount


class Prefunded(Prefunding, OfMember):
    pass


class TagDue(TagBalance, OfMember):
    pass


class Paid(View):
    time: Moment
    reported: Moment
    member: str
    id: str
    """Of the payment's event, also where this is its reversal."""
    direction: Literal["received", "sent", "reversed"]
    purpose: str
    currency: str
    settlement_date: date | None
    amount: Amount
    """Positive where it adds to what the house has from the member."""
    reference: str | None
    entry: int


class SettlementStatement(Report):
    title: ClassVar[str] = "Settlement and prefunding statement"
    report: Literal["settlement"] = "settlement"
    settlements: list[Due]
    prefunding: list[Prefunded]
    payments: list[Paid]
    tag_balances: Annotated[list[TagDue], Field(title="TAG balances")]


def _in_order(row: Due | Prefunded | TagDue) -> tuple[object, ...]:
    where = (getattr(row, "channel", ""), row.currency, getattr(row, "tag", ""))
    return row.member, row.settlement_date, *where


async def build(scope: Scope) -> SettlementStatement:
    connection, point = scope.connection, scope.point
    due: list[Due] = []
    held: list[Prefunded] = []
    tags: list[TagDue] = []
    past = {point.day - timedelta(n + 1) for n in range((point.day - scope.first_day).days)}
    for member in await day.member_ids(scope):
        rows = await settlements.query(connection, member, point, scope.since)
        due += (Due(member=member, paid=row.open - row.due, **dict(row)) for row in rows)
        held += (
            Prefunded(member=member, **dict(row))
            for row in await prefunding.query(connection, member, point, scope.since)
        )
        days = sorted(past | {row.settlement_date for row in rows})
        balances = await tag_balances.query(connection, member, point, days)
        shown = set(member_state.current(balances, rows, point))
        tags += (
            TagDue(member=member, **dict(row))
            for row in balances
            if row in shown or row.settlement_date in past
        )
    payments = [row async for entry in day.entries(scope, r"^payment\.") for row in _paid(entry)]
    return SettlementStatement(
        **scope.head(),
        settlements=sorted(due, key=_in_order),
        prefunding=sorted(held, key=_in_order),
        payments=sorted(
            (row for row in payments if scope.covers(row.member)), key=lambda row: row.time
        ),
        tag_balances=sorted(tags, key=_in_order),
    )


def _paid(entry: Entry) -> list[Paid]:
    """None if it was rejected. The figures are the posting's, since a reversal states none."""
    found = [fact for fact in entry.facts if isinstance(fact, PaymentRecorded | PaymentUndone)]
    if not found:
        return []
    (fact,) = found
    posting = next(each for each in entry.facts if type(each) is Posting and each.member)
    return [
        Paid(
            time=entry.effective,
            reported=entry.known,
            member=fact.member,
            id=fact.id,
            direction=fact.direction if isinstance(fact, PaymentRecorded) else "reversed",
            purpose=_PURPOSES.get(posting.account) or posting.channel or posting.account,
            currency=posting.currency,
            settlement_date=posting.settlement_date,
            amount=posting.amount,
            reference=fact.payment.reference if isinstance(fact, PaymentRecorded) else None,
            entry=entry.seq,
        )
    ]
