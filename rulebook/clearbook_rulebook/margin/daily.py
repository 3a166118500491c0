"""Daily margin and price alignment (Chapter VIII 2.1.7, 2.2.1(5), 3.1.7, 3.2.1(4) and 4.1.7).

    A(t)      = NPV(t) - G(t), where G(t) is what falls due before the margin is paid
    amount(t) = A(t) - A(t-1)
    align(t)  = -A(t-1) x rate x days(t, t+1) / basis, or A(t-2) where margin is paid on t+2

NPV and G are rounded per transaction before the difference is taken, so that a transaction's
amounts add up to exactly zero over its life.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearbook_schemas import facts as f
from clearbook_schemas.facts.postings import Component, Posting
from clearbook_schemas.facts.trades import Shares
from clearbook_schemas.facts.valuations import Valuations
from clearbook_schemas.scalars import MarginModel

from ..basics.money import ZERO, round_money, share_of
from ..basics.timelines import Sums
from ..book import Book, Tag, Transaction
from ..limits.forecast import value_of
from ..products import Convention


def npv(book: Book, shares: Shares, currency: str, day: date) -> Decimal:
    """Zero, with no price needed, once nothing is left to pay."""
    prices = book.market.prices.get(day, {})
    parts = [(prices[name], share) for name, share in shares if book.trades[name].last_day > day]
    if len(parts) == 1:
        return share_of(*parts[0], currency)
    return round_money(
        sum((Fraction(price) * share for price, share in parts), Fraction(0)), currency
    )


def next_flows(book: Book, shares: Shares, convention: Convention, day: date) -> Decimal:
    """G. In currency products, other currencies count at the day's spot."""
    payable, value = convention.payable(book.calendars, day), ZERO
    for name, share in shares:
        trade = book.trades[name]
        if flows := [flow for flow in trade.flows if day < flow.day <= payable]:
            pair = trade.pair
            value += value_of(
                flows, share, convention.currency, book.market.spots[pair, day] if pair else ZERO
            )
    return round_money(value, convention.currency)


def cash_posting(
    tag: Tag, name: str, convention: Convention, amount: Decimal, payable: date
) -> Posting:
    family, channel, currency = convention[:3]
    return Posting(
        member=tag.member,
        account="cash_settlement",
        currency=currency,
        amount=amount,
        channel=channel,
        settlement_date=payable,
        tag=tag.id,
        family=family,
        transaction=name,
    )


def heading(book: Book, tag: Tag, convention: Convention, day: date) -> f.TagValued:
    calendars = book.calendars
    return f.TagValued(
        member=tag.member,
        tag=tag.id,
        family=convention.family,
        currency=convention.currency,
        day=day,
        payable=convention.payable(calendars, day),
        overnight_rate=book.market.overnight.get(
            (convention.currency, convention.rate_date(calendars, day))
        ),
        days=(convention.days(calendars).add(day, 1) - day).days,
        basis=convention.basis,
        transactions=Valuations.of(),
    )


def accrual(valued: f.TagValued) -> Fraction:
    return Fraction(valued.overnight_rate or 0) * valued.days / valued.basis


def worth(book: Book, transaction: Transaction, day: date) -> tuple[Decimal, Decimal]:
    """NPV and G. One that has ended early is worth nothing, so its margin goes back."""
    convention = transaction.convention
    shares = transaction.shares if transaction.id in book.transactions else ()
    return npv(book, shares, convention.currency, day), next_flows(book, shares, convention, day)


def row(
    book: Book, transaction: Transaction, day: date, accrued: Fraction, model: MarginModel
) -> f.Valued:
    """The definition. A close gets the same figures sooner, from `valuation`."""
    price, flows = worth(book, transaction, day)
    return f.Valued(
        transaction=transaction.id,
        npv=price,
        next_flows=flows,
        amount=price - flows - transaction.margined,
        alignment=share_of(-transaction.aligned_on, accrued, transaction.convention.currency),
        model=model,
        aligned_on=transaction.aligned_on,
    )


def booked(valued: f.TagValued, convention: Convention, rows: Valuations) -> Iterator[f.Fact]:
    """Margin is posted per TAG, with the transactions' detail beside it."""
    yield replace(valued, transactions=rows)
    by_model = zip(rows.model, rows.amount, strict=True)
    settled = sum([amount for model, amount in by_model if model == "stm"])
    totals: Sums[Component] = Sums()
    totals.add("stm_amount", rows.money(settled))
    totals.add("variation_margin", rows.money(sum(rows.amount) - settled))
    totals.add("price_alignment", rows.money(sum(rows.alignment)))
    for component, amount in sorted(totals.items()):
        yield Posting(
            member=valued.member,
            account=component,
            currency=valued.currency,
            amount=amount,
            channel=convention.channel,
            settlement_date=valued.payable,
            tag=valued.tag,
            family=valued.family,
        )
