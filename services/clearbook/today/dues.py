"""Who has still to pay what, and by when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.balances import prefunding, settlements
from clearbook_rulebook.book import Book, Member
from clearbook_rulebook.settlement.cut_offs import CALL_DAYS
from clearbook_rulebook.settlement.dates import is_over
from clearbook_schemas.events import Payment, Purpose
from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.frankfurt import day_of, moment_on
from clearbook_schemas.scalars import LIMIT_CURRENCIES
from clearbook_schemas.views import Settlement, plain
from clearbook_schemas.views.controls import Proposal
from clearbook_schemas.views.today import PaymentDue

from .actions import review, send

ZERO = Decimal(0)


class Balances(NamedTuple):
    """A member's, as its state shows them. The settlements go up to the `horizon`."""

    settlements: list[Settlement]
    prefunding_held: dict[tuple[str, date], Decimal]  # by currency and settlement date


@dataclass(frozen=True, slots=True, kw_only=True)
class Due:
    member: str
    purpose: Purpose
    currency: str
    day: date
    amount: Decimal  # positive where the member pays
    tag: str | None = None
    by: datetime | None = None


def horizon(book: Book) -> date:
    """The CLS cut-off is early in the morning, so its pay-ins are arranged the day before."""
    return book.calendars.cls.add(book.today, 1)


async def balances(connection: Connection, member: str, point: Point, last: date) -> Balances:
    """From the totals, since a member has years of dates ahead, and the limits are not needed."""
    due = await settlements.TOTALS.read(connection, member, point, point.day)
    ledger = await prefunding.LEDGER.read(connection, member, point, point.day)
    return Balances(
        [Settlement(**row) for row in due if row["settlement_date"] <= last],
        {(row["currency"], row["settlement_date"]): row["held"] for row in ledger},
    )


def of_all(book: Book, found: dict[str, Balances]) -> list[Due]:
    """Those to be paid today first, then those ahead, and then older ones from the latest back."""
    dues = [due for name, own in found.items() for due in _of(book, book.members[name], own)]

    def urgency(due: Due) -> tuple[object, ...]:
        day = min(due.day, max(day_of(due.by), book.today)) if due.by else due.day
        return day < book.today, abs(day - book.today), due.by is None, -abs(due.amount)

    return sorted(dues, key=urgency)


def _of(book: Book, member: Member, own: Balances) -> Iterator[Due]:
    calls = list(_prefunding_calls(book, member))
    yield from calls
    yield from _margin_calls(book, member)
    called = {(call.currency, call.day): call.amount for call in calls}
    held = own.prefunding_held
    for row in own.settlements:
        key, day, amount, by = (
            (row.currency, row.settlement_date),
            row.settlement_date,
            -row.open,
            None,
        )
        if amount > 0 and row.channel == "cls":
            amount = max(amount - held.get(key, ZERO) - called.get(key, ZERO), ZERO)
            by = book.cls_cut_off(day)
        elif day > book.today:
            continue
        if amount:
            yield Due(
                member=member.id,
                purpose=row.channel,
                currency=row.currency,
                day=day,
                amount=amount,
                by=by,
            )
    for (currency, day), amount in held.items():
        # What the confirmation has not applied goes back (Chapter VIII 3.2.1(2)(d)).
        if amount > 0 and ("cls", day) in book.confirmed:
            yield Due(
                member=member.id, purpose="prefunding", currency=currency, day=day, amount=-amount
            )


def _prefunding_calls(book: Book, member: Member) -> Iterator[Due]:
    """On the settlement date itself, what is missing is simply part of the pay-in."""
    for currency in LIMIT_CURRENCIES:
        last = book.calendars.settling(currency).add(book.today, max(CALL_DAYS))
        for ahead in range(1, (last - book.today).days + 1):
            day = book.today + timedelta(ahead)
            settlement = member.settlement("cls", day)
            made = [on for called, on in settlement.calls if called == currency]
            if not made or is_over(book, day):
                continue
            missing = settlement.called(currency) - settlement.towards_calls(currency, book.clock)
            if missing > 0:
                yield Due(
                    member=member.id,
                    purpose="prefunding",
                    currency=currency,
                    day=day,
                    amount=missing,
                    by=moment_on(max(made), book.parameters_on(max(made)).prefunding_cut_off),
                )


def _margin_calls(book: Book, member: Member) -> Iterator[Due]:
    for tag in member.tags.values():
        if (position := tag.margin_position) and position.called:
            yield Due(
                member=member.id,
                purpose="margin",
                currency=position.currency,
                day=book.today,
                amount=position.called,
                tag=tag.id,
            )


# The entry of each proposal, by its type, member, purpose, currency and date.
Proposed = dict[tuple[str, str, str, str, date], int]


def proposed(proposals: list[Proposal]) -> Proposed:
    """Payments that await approval are still due, and must not be recorded a second time."""
    found: Proposed = {}
    for proposal in (each for each in proposals if each.type.startswith("payment.")):
        read = read_event(proposal.event.encode())
        if isinstance(read, Valid) and isinstance(paid := read.event.data, Payment):
            key = (proposal.type, paid.member, paid.purpose, paid.currency, paid.settlement_date)
            found[key] = proposal.entry
    return found


def line(due: Due, point: Point, waiting: Proposed) -> PaymentDue:
    fields = {
        "member": due.member,
        "purpose": due.purpose,
        **({"tag": due.tag} if due.tag else {}),
        "currency": due.currency,
        "settlement_date": due.day,
        "amount": plain(abs(due.amount)),
    }
    event_type = "payment.received" if due.amount > 0 else "payment.sent"
    if entry := waiting.get((event_type, due.member, due.purpose, due.currency, due.day)):
        action = review("A payment awaits approval", entry)
    else:
        action = send("Record payment", event_type, fields, once_at=point.known_seq)
    return PaymentDue(
        member=due.member,
        purpose=due.purpose,
        tag=due.tag,
        currency=due.currency,
        settlement_date=due.day,
        amount=abs(due.amount),
        by=due.by,
        overdue=due.by <= point.clock if due.by else due.day < point.day,
        actions=[action],
    )
