"""The daily margin of the whole book, worked out in columns of exact integers.

`daily.row` says what one transaction's figures are, and this gives the same for a TAG's at once.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, time
from fractions import Fraction
from typing import NamedTuple

from clearbook_schemas import facts as f
from clearbook_schemas.facts.valuations import Valuations, in_units
from clearbook_schemas.frankfurt import moment_on
from clearbook_schemas.scalars import MarginModel, minor_unit

from ..basics.columns import column, multiply, subtract, times_ratio
from ..book import Book, Transaction
from ..members.elections import model_for
from ..products import Convention, Horizons
from . import daily

Ratio = tuple[int, int]


class _Group(NamedTuple):
    """The transactions of one TAG and convention, in the order of their names."""

    transactions: list[Transaction]
    # Of each that is an ordinary share of a running trade. The plain rule values the others.
    prices: list[Ratio | None]


def value(book: Book, day: date) -> Iterator[f.Fact]:
    prices, held, running_off = _ordinary_prices(book, day), book.transactions, book.running_off
    groups: dict[tuple[str, Convention], _Group] = defaultdict(lambda: _Group([], []))
    everything, matured = held | running_off if running_off else held, []
    for name in sorted(everything):
        transaction = everything[name]
        price = prices.get(transaction.trade)
        if price is None or transaction.pricing is not None or name in running_off:
            price, trade = None, book.trades[transaction.trade] if name in held else None
            if not transaction.convention.days(book.calendars).is_open(day) or (
                trade and trade.novated_on > day
            ):
                continue
            if trade and trade.last_day <= day:
                member = book.tags[transaction.tag].member
                matured.append(f.TransactionClosed(member, name, "matured"))
        group = groups[transaction.tag, transaction.convention]
        group.transactions.append(transaction)
        group.prices.append(price)
    for (tag, convention), group in groups.items():
        valued = daily.heading(book, book.tags[tag], convention, day)
        # As of the day itself, which for a late close is not today.
        model = model_for(book, book.tags[tag], convention.family, moment_on(day, time.max))
        rows = _rows(book, group, day, daily.accrual(valued), model)
        yield from daily.booked(valued, convention, rows)
    yield from matured


def _ordinary_prices(book: Book, day: date) -> dict[str, Ratio]:
    """Of the trades that the day values, that go on after it, and whose G is zero."""
    horizons, found = Horizons(book.calendars, day), {}
    for name, price in book.market.prices.get(day, {}).items():
        if (trade := book.trades.get(name)) is None or trade.novated_on > day:
            continue
        is_valued, payable = horizons[trade.convention]
        if not is_valued:
            continue
        goes_on = False
        for flow in trade.flows:
            if flow.day > day:
                if flow.day <= payable:
                    break
                goes_on = True
        else:
            if trade.schedule.last_day > day if trade.schedule else goes_on:
                found[name] = price.as_integer_ratio()
    return found


def _rows(
    book: Book, group: _Group, day: date, accrual: Fraction, model: MarginModel
) -> Valuations:
    transactions, convention = group.transactions, group.transactions[0].convention
    decimals = -minor_unit(convention.currency).adjusted()
    prices = [price or (0, 1) for price in group.prices]
    shares = [each.share.as_integer_ratio() for each in transactions]
    npv = times_ratio(
        multiply(column([top for top, _ in prices]), 10**decimals),
        column([top for top, _ in shares]),
        multiply(column([low for _, low in prices]), column([low for _, low in shares])),
    ).tolist()
    next_flows = [0] * len(transactions)
    for at in (at for at, price in enumerate(group.prices) if price is None):
        npv[at], next_flows[at] = in_units(daily.worth(book, transactions[at], day), decimals)
    margined = in_units([each.margined for each in transactions], decimals)
    aligned_on = margined
    if convention.lag != 1:
        aligned_on = in_units([each.aligned_on for each in transactions], decimals)
    return Valuations(
        decimals=decimals,
        transaction=[each.id for each in transactions],
        npv=npv,
        next_flows=next_flows,
        amount=subtract(subtract(column(npv), column(next_flows)), column(margined)).tolist(),
        alignment=times_ratio(column(aligned_on), *(-accrual).as_integer_ratio()).tolist(),
        model=[model] * len(transactions),
        aligned_on=aligned_on,
    )
