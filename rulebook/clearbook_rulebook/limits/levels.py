"""Pay-in and pay-out limits: those in force, and how they are set."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearbook_schemas.events import Event, LimitsSet
from clearbook_schemas.facts import LimitSet
from clearbook_schemas.facts.limits import LimitsInForce
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.scalars import LimitCurrency

from ..basics.calendars import add_months
from ..basics.money import ZERO, money, round_money
from ..book import Book, Member
from ..decision import Decision, accept, in_force_from, known_member, reject_if


def in_force(
    book: Book, member: Member, currency: LimitCurrency, day: date | None = None
) -> LimitsInForce:
    """Today's limits apply to every settlement date, however far off."""
    day = day or book.today
    line = pay_in_limit = None
    if member.limits:
        line = _set(member, "swap_line", currency, day)
        pay_in_limit = _set(member, "pay_in_limit", currency, day)
    floor, cap = _bounds(book, member, currency, book.today)
    line = floor if line is None else min(max(line, floor), cap)
    buffer = _buffer(book, line) if currency == "USD" else ZERO
    return LimitsInForce(
        member=member.id,
        currency=currency,
        swap_line=line,
        pay_in_limit=line if pay_in_limit is None else pay_in_limit,
        buffer=buffer,
    )


def _bounds(
    book: Book, member: Member, currency: LimitCurrency, day: date
) -> tuple[Decimal, Decimal]:
    """The line's floor and cap. New ones wait for a hedge to end (Chapter VIII 3.4.3.1(2))."""
    if day == book.today and (held := book.failures.line_bounds.get(member.id)):
        return held.floor[currency], held.cap[currency]
    table = book.parameters_on(day)
    return table.swap_line_floor[currency], table.swap_line_cap[currency]


def _set(member: Member, limit: str, currency: str, day: date) -> Decimal | None:
    figures = member.limits.get((limit, currency))
    return figures.on(day) if figures else None


def _buffer(book: Book, line: Decimal) -> Decimal:
    table = book.parameters
    if table.alternative_liquidity is not None and table.nostro_cover_2_members is not None:
        return round_money(
            Fraction(table.alternative_liquidity) / table.nostro_cover_2_members, "USD"
        )
    return round_money(line * table.buffer_factor, "USD")


def set_limits(book: Book, event: Event[LimitsSet]) -> Decision:
    data = event.data
    member, since = known_member(book, data.member), in_force_from(book, data.effective_date)
    reject_if(_objections(book, member, data, since))
    facts = []
    if data.swap_line is not None:
        facts.append(
            LimitSet(
                member=member.id,
                since=since,
                limit="swap_line",
                currency=data.currency,
                amount=data.swap_line,
            )
        )
    if data.pay_in_limit is not None:
        facts.append(
            LimitSet(
                member=member.id,
                since=since,
                limit="pay_in_limit",
                currency=data.currency,
                amount=data.pay_in_limit,
            )
        )
    return accept(facts)


def out_of_range(
    book: Book, member: Member, currency: LimitCurrency, line: Decimal, since: date
) -> Iterator[Reason]:
    floor, cap = _bounds(book, member, currency, since)
    if not floor <= line <= cap:
        message = (
            f"A swap line of {money(line, currency)} is not between "
            f"{money(floor, currency)} and {money(cap, currency)}."
        )
        yield Reason("swap_line_range", message, "Chapter VIII 3.4.3.1", member.id)


def _objections(book: Book, member: Member, data: LimitsSet, since: date) -> Iterator[Reason]:
    table, currency = book.parameters_on(since), data.currency
    if data.swap_line is not None:
        yield from out_of_range(book, member, currency, data.swap_line, since)
    if data.pay_in_limit is None or data.notice_date is None or data.exceptional:
        return
    earliest = add_months(data.notice_date, table.pay_in_cut_notice_months)
    if (
        data.pay_in_limit < in_force(book, member, currency, since).pay_in_limit
        and since < earliest
    ):
        message = (
            f"A cut notified on {data.notice_date} takes effect on {earliest} at the "
            "earliest, unless exceptional."
        )
        yield Reason("notice_period", message, "Chapter VIII 3.2.1(2)(a)", member.id)
