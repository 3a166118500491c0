"""Daily margin and price alignment (Chapter VIII 3.1.7 and 3.2.1(4)).

    A(t)      = NPV(t) - G(t), where G(t) is what falls due on t+1
    amount(t) = A(t) - A(t-1)
    align(t)  = -A(t-1) x rate x days(t, t+1) / basis

NPV and G are rounded per transaction before the difference is taken, so that a transaction's
amounts add up to exactly zero over its life.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearbook_schemas import facts as f
from clearbook_schemas.postings import Component, Posting
from clearbook_schemas.scalars import Family

from .book import Book, Trade, Transaction
from .forecast import usd_value
from .money import ZERO, round_money
from .timelines import Sums

USD_BASIS = 360


def last_payment(trade: Trade) -> date:
    return max(flow.day for flow in trade.flows)


def rate_date(book: Book, day: date) -> date:
    """USD's overnight rate is published a day late, so the previous one is used."""
    return book.calendars.of("USNY").add(day, -1)


def value(book: Book, day: date) -> Iterator[f.Fact]:
    days = book.calendars.cls
    if not days.is_open(day):
        return
    payable = days.add(day, 1)
    rate = book.market.overnight.get(("USD", rate_date(book, day)))
    accrual = Fraction(rate or 0) * (payable - day).days / USD_BASIS
    by_tag: dict[tuple[str, Family], list[tuple[Transaction, f.Valued]]] = {}
    matured = []
    for name, transaction in sorted((book.transactions | book.running_off).items()):
        npv = next_flows = ZERO
        if name in book.transactions:
            trade = book.trades[transaction.trade]
            if trade.novated_on > day:
                continue
            if last_payment(trade) > day:
                npv, next_flows = _marks(book, trade, transaction.share, day, payable)
            else:
                matured.append(
                    f.TransactionClosed(book.tags[transaction.tag].member, name, "matured")
                )
        amount = npv - next_flows - transaction.margined
        alignment = round_money(-Fraction(transaction.margined) * accrual, "USD")
        row = f.Valued(name, npv, next_flows, amount, alignment)
        by_tag.setdefault((transaction.tag, transaction.family), []).append((transaction, row))

    for (tag, family), rows in sorted(by_tag.items()):
        member = book.tags[tag].member
        yield f.TagValued(
            member, tag, family, "USD", day, payable, rate, tuple(row for _, row in rows)
        )
        totals: Sums[Component] = Sums()
        for transaction, row in rows:
            totals.add(
                "stm_amount" if transaction.model == "stm" else "variation_margin", row.amount
            )
            totals.add("price_alignment", row.alignment)
        for component, amount in sorted(totals.items()):
            yield Posting(member, component, "USD", amount, "cls", payable, tag, family)
    yield from matured


def _marks(
    book: Book, trade: Trade, share: Decimal, day: date, payable: date
) -> tuple[Decimal, Decimal]:
    # Without flows on the next day there need be no spot, and G is zero at any.
    spot = book.market.spots.get((trade.product.pair, day), ZERO)
    return (
        round_money(share * book.market.prices[day][trade.id], "USD"),
        round_money(share * usd_value(trade.flows, payable, spot), "USD"),
    )
