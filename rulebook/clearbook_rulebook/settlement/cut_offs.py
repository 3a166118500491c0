"""What the house demands at its daily deadlines. `penalties` decides whether it was met."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from clearbook_schemas.facts import CutOff, Fact, PrefundingCalled
from clearbook_schemas.products.parameters import PenaltyKind
from clearbook_schemas.scalars import LIMIT_CURRENCIES, LimitCurrency

from ..book import Book, Member
from . import penalties

# Prefunding is due two business days before settlement, and any increase one day before.
CALL_DAYS = (1, 2)


def _bound(book: Book) -> Iterator[Member]:
    """A terminated member is neither called nor penalised (Chapter VIII 3.6)."""
    return (member for member in book.members.values() if member.standing != "terminated")


def pay_ins(book: Book) -> Iterator[Fact]:
    """The CLS cut-off (Chapter VIII 3.4.2). The penalty is on the whole net pay-in."""
    for member in _bound(book):
        for currency, due in sorted(member.settlement("cls", book.today).due.items()):
            # An investment loss or an indemnity comes with the pay-in, but carries no penalty.
            owed = -due.now - book.failures.shortages[member.id, currency, book.today]
            if owed > 0:
                yield _cut_off(
                    book,
                    member=member,
                    kind="late_payment",
                    currency=currency,
                    day=book.today,
                    owed=owed,
                    base=owed,
                )


def pay_outs(book: Book) -> Iterator[Fact]:
    """Chapter VIII 3.3(2) to (4)."""
    for member in _bound(book):
        for currency in LIMIT_CURRENCIES:
            exposure = book.exposures(member.id).get((currency, book.today))
            if exposure and (excess := exposure.pay_out_excess):
                yield _cut_off(
                    book,
                    member=member,
                    kind="pay_out",
                    currency=currency,
                    day=book.today,
                    owed=None,
                    base=excess,
                )


def prefunding_calls(book: Book) -> Iterator[Fact]:
    """Chapter VIII 3.2.1(2). A fall in the amount returns nothing early."""
    for member, currency, day in _callable(book):
        if exposure := book.exposures(member.id).get((currency, day)):
            increase = exposure.prefunding_required - member.settlement("cls", day).called(currency)
            if increase > 0:
                yield PrefundingCalled(
                    member=member.id,
                    currency=currency,
                    settlement_date=day,
                    called_on=book.today,
                    amount=increase,
                )


def prefunding_due(book: Book) -> Iterator[Fact]:
    """Chapter VIII 3.4.1. All that was called is owed; the penalty is on today's call."""
    for member, currency, day in _callable(book):
        settlement = member.settlement("cls", day)
        if call := settlement.calls[currency, book.today]:
            yield _cut_off(
                book,
                member=member,
                kind="prefunding",
                currency=currency,
                day=day,
                owed=settlement.called(currency),
                base=call,
            )


def _callable(book: Book) -> Iterator[tuple[Member, LimitCurrency, date]]:
    for member in _bound(book):
        for currency in LIMIT_CURRENCIES:
            days = book.calendars.settling(currency)
            if days.is_open(book.today):
                yield from ((member, currency, days.add(book.today, count)) for count in CALL_DAYS)


def _cut_off(
    book: Book,
    member: Member,
    kind: PenaltyKind,
    currency: str,
    day: date,
    owed: Decimal | None,
    base: Decimal,
) -> CutOff:
    penalty = penalties.workings(book, member, kind, base, currency, book.today)
    return CutOff(
        member=member.id,
        kind=kind,
        currency=currency,
        settlement_date=day,
        day=book.today,
        owed=owed,
        penalty_base=base,
        penalty=penalty,
    )
