"""Holidays declared at short notice. What was due on one moves to the next business day."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime

from clearbook_schemas.events import Event, HolidayDeclared
from clearbook_schemas.facts import Fact, FlowsReplaced, HolidaySet, PrefundingCalled
from clearbook_schemas.frankfurt import moment_on
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.postings import Account, Posting
from clearbook_schemas.scalars import Channel

from .book import Book, Member
from .calendars import CENTRES
from .decision import Decision, Rejected, accept
from .novation import flow_postings
from .timelines import Timelines


def declare(book: Book, event: Event[HolidayDeclared]) -> Decision:
    centre, day = event.data.centre, event.data.date
    if centre not in CENTRES:
        raise Rejected(Reason("business_centre", f"{centre} is not one of {', '.join(CENTRES)}."))
    if not book.calendars.of(centre).is_open(day):
        raise Rejected(Reason("business_day", f"{centre} is already closed on {day}."))
    if moment_on(day, book.parameters.cls_cut_off) <= book.clock or day <= book.last_close:
        raise Rejected(Reason("past_date", f"The business of {day} has already begun."))
    calendars = book.calendars.with_holiday(centre, day)
    facts: list[Fact] = [HolidaySet(centre, day)]
    moved = {}
    for trade in book.trades.values():
        later = calendars.pair(trade.product.pair).following(day)
        if later != day and any(flow.day == day for flow in trade.flows):
            moved[trade.id] = later
            flows = tuple(
                flow._replace(day=later) if flow.day == day else flow for flow in trade.flows
            )
            facts.append(FlowsReplaced(trade.id, flows))
    for _, transaction in sorted(book.transactions.items()):
        if transaction.trade in moved:
            due = [flow for flow in book.trades[transaction.trade].flows if flow.day == day]
            for posting in flow_postings(book.tags[transaction.tag], due, transaction.share):
                facts += _move(posting, moved[transaction.trade])
    return accept(facts)


def moved_to(book: Book, channel: Channel, currency: str, day: date) -> date:
    if day not in book.holidays:
        return day
    days = book.calendars.settling(currency) if channel == "cls" else book.calendars.target
    return days.following(day)


def sweep(
    book: Book, member: Member, channel: Channel, day: date, since: datetime
) -> Decision | None:
    """Moves margin, penalties, payments and prefunding off a holiday, whenever they are booked."""
    if day not in book.holidays:
        return None
    facts: list[Fact] = []
    for posting in _balances(member, channel, day):
        if (later := moved_to(book, channel, posting.currency, day)) != day:
            facts += _move(posting, later)
    for (currency, called_on), amount in sorted(member.settlement(channel, day).calls.items()):
        if (later := moved_to(book, channel, currency, day)) != day:
            facts.append(PrefundingCalled(member.id, currency, day, called_on, -amount))
            facts.append(PrefundingCalled(member.id, currency, later, called_on, amount))
    return accept(facts, "settlement.moved", max(since, book.holidays[day])) if facts else None


def _balances(member: Member, channel: Channel, day: date) -> Iterator[Posting]:
    settlement = member.settlement(channel, day)
    for (tag, component, family, currency), amount in settlement.booked.items():
        yield Posting(member.id, component, currency, amount, channel, day, tag, family)
    accounts: dict[Account, Timelines[str]] = {
        "payments": settlement.paid,
        "prefunding": settlement.prefunding_held,
    }
    for account, balances in accounts.items():
        for currency, balance in sorted(balances.items()):
            if balance.now:
                yield Posting(member.id, account, currency, balance.now, channel, day)


def _move(posting: Posting, later: date) -> tuple[Posting, Posting]:
    return replace(posting, amount=-posting.amount), replace(posting, settlement_date=later)
