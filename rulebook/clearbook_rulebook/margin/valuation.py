"""The daily margin of the whole book, worked out in columns of exact integers.

`daily.row` says what one transaction's figures are, and this gives the same for a TAG's at once.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, time
from fractions import Fraction
from itertools import count
from operator import attrgetter
from typing import NamedTuple

from clearbook_schemas import facts as f
from clearbook_schemas.facts.valuations import Valuations, in_units
from clearbook_schemas.frankfurt import moment_on
from clearbook_schemas.scalars import MarginModel

from ..basics.columns import (
    Column,
    add,
    column,
    multiply,
    rows_by_group,
    subtract,
    times_ratio,
    totals,
)
from ..basics.money import ZERO, decimals_of
from ..book import Book, Trade, Transaction
from ..members.elections import model_for
from ..products import Convention, Horizons
from . import daily

Ratio = tuple[int, int]

_NOT_VALUED = -1


class _Payments(NamedTuple):
    """A trade's payments inside G, in cents, as ratios: one in its currency, and one in another."""

    own: Ratio = (0, 1)
    other: Ratio = (0, 1)
    spot: Ratio = (0, 1)


class _Trades(NamedTuple):
    """Columns of the trades that the day values. Place 0 is all zeros, and stands for the rest."""

    places: dict[str, int]
    price_numerator: list[int]
    price_denominator: list[int]
    paying: list[int]  # the place among `payments`, of which the first is none
    payments: list[_Payments]
    ending: list[int]  # the places of those that have nothing left to pay


class _Table(NamedTuple):
    """A row for each transaction. Its unrounded NPV is numerator / denominator."""

    transactions: list[Transaction]
    names: list[str]
    # It is a plain share of one of `_Trades`. `daily.worth` gives NPV and G of the others.
    is_ordinary: Column
    ends: Column
    numerator: Column
    denominator: Column
    next_flows: Column
    margined: Column
    margined_before: Column


def value(book: Book, day: date) -> Iterator[f.Fact]:
    if not (book.transactions or book.running_off):
        return
    table, horizons = _table(book, day), Horizons(book.calendars, day)
    numbers: dict[tuple[str, Convention], int] = defaultdict(count().__next__)
    groups = [numbers[each.tag, each.convention] for each in table.transactions]
    matured = []
    for at in (~table.is_ordinary | table.ends).nonzero()[0].tolist():
        each = table.transactions[at]
        trade = book.trades[each.trade] if each.id in book.transactions else None
        if not horizons[each.convention].is_valued or (trade and trade.novated_on > day):
            groups[at] = _NOT_VALUED
        elif trade and trade.last_day <= day:
            matured.append(f.TransactionClosed(book.tags[each.tag].member, each.id, "matured"))
    for rows in rows_by_group(column(groups)):
        first = table.transactions[rows[0]]
        tag, convention = book.tags[first.tag], first.convention
        valued = daily.heading(book, tag, convention, day)
        # As of the day itself, which for a late close is not today.
        model = model_for(book, tag, convention.family, moment_on(day, time.max))
        found = _valuations(book, table, rows, day, daily.accrual(valued), model)
        yield from daily.booked(valued, convention, found)
    yield from matured


def _trades(book: Book, day: date) -> _Trades:
    horizons, prices = Horizons(book.calendars, day), book.market.prices.get(day, {})
    found = _Trades({}, [0], [1], [0], [_Payments()], [])
    places, numerators, denominators, paying, payments, ending = found
    for name, trade in book.trades.items():
        is_valued, payable = horizons[trade.convention]
        if not (is_valued and trade.holders and trade.novated_on <= day):
            continue
        goes_on = pays = False
        for flow in trade.flows:
            if flow.day > day:
                goes_on, pays = True, pays or flow.day <= payable
        if trade.schedule:
            goes_on = trade.schedule.last_day > day
        # One that netting has just made has no price: its holders are priced as their parents.
        if (price := prices.get(name) if goes_on else ZERO) is None:
            continue
        if pays:
            if (inside := _payments(book, trade, day, payable)) is None:
                continue
            payments.append(inside)
        places[name] = len(numerators)
        if not goes_on:
            ending.append(len(numerators))
        numerator, denominator = price.as_integer_ratio()
        numerators.append(numerator)
        denominators.append(denominator)
        paying.append(len(payments) - 1 if pays else 0)
    return found


def _payments(book: Book, trade: Trade, day: date, payable: date) -> _Payments | None:
    """None where they do not fit: there are more, or one is in yen or is rounded down."""
    found: dict[bool, Ratio] = {}
    for flow in trade.flows:
        if day < flow.day <= payable:
            is_own = flow.currency == trade.convention.currency
            if is_own in found or type(flow) is not f.Flow or decimals_of(flow.currency) != 2:
                return None
            numerator, denominator = flow.amount.as_integer_ratio()
            found[is_own] = 100 * numerator, denominator
    if False not in found:
        return _Payments(own=found[True])
    if (spot := book.market.spots.get((trade.pair, day))) is None:
        return None
    return _Payments(own=found.get(True, (0, 1)), other=found[False], spot=spot.as_integer_ratio())


def _table(book: Book, day: date) -> _Table:
    """In the order of the names, which is near enough that of the memory to be quick to walk."""
    trades, ended = _trades(book, day), book.running_off
    everything = book.transactions | ended if ended else book.transactions
    held = sorted(everything.values(), key=attrgetter("id"))
    place = trades.places.get
    places = column(
        [
            place(each.trade, 0) if each.pricing is None and each.id not in ended else 0
            for each in held
        ]
    )
    share = (
        column([each.share.numerator for each in held]),
        column([each.share.denominator for each in held]),
    )
    ends = column([0] * len(trades.paying))
    ends[trades.ending] = 1
    return _Table(
        transactions=held,
        names=[each.id for each in held],
        is_ordinary=places > 0,
        ends=ends[places] > 0,
        numerator=multiply(column(trades.price_numerator)[places], share[0]),
        denominator=multiply(column(trades.price_denominator)[places], share[1]),
        next_flows=_next_flows(trades.payments, column(trades.paying)[places], share),
        margined=column([each.margined_units for each in held]),
        margined_before=column([each.margined_before_units for each in held]),
    )


def _next_flows(payments: list[_Payments], places: Column, share: tuple[Column, Column]) -> Column:
    """G. The share of each payment is rounded, and then their value at the spot."""
    (rows,) = places.nonzero()

    def ratios(name: str) -> tuple[Column, Column]:
        numerators, denominators = zip(*map(attrgetter(name), payments), strict=True)
        return column(numerators)[places[rows]], column(denominators)[places[rows]]

    own, other = (
        times_ratio(numerator, share[0][rows], multiply(denominator, share[1][rows]))
        for numerator, denominator in (ratios("own"), ratios("other"))
    )
    numerator, denominator = ratios("spot")
    value = add(multiply(own, denominator), multiply(other, numerator))
    return totals(times_ratio(value, 1, denominator), rows, len(places))


def _valuations(
    book: Book, table: _Table, rows: Column, day: date, accrual: Fraction, model: MarginModel
) -> Valuations:
    """Of the rows of one TAG and convention."""
    convention = table.transactions[rows[0]].convention
    decimals = decimals_of(convention.currency)
    npv = times_ratio(table.numerator[rows], 10**decimals, table.denominator[rows]).tolist()
    next_flows = table.next_flows[rows].tolist()
    for at in (~table.is_ordinary[rows]).nonzero()[0].tolist():
        worth = daily.worth(book, table.transactions[rows[at]], day)
        npv[at], next_flows[at] = in_units(worth, decimals)
    margined = table.margined[rows]
    aligned_on = margined if convention.lag == 1 else table.margined_before[rows]
    return Valuations(
        decimals=decimals,
        transaction=list(map(table.names.__getitem__, rows.tolist())),
        npv=npv,
        next_flows=next_flows,
        amount=subtract(subtract(column(npv), column(next_flows)), margined).tolist(),
        alignment=times_ratio(aligned_on, *(-accrual).as_integer_ratio()).tolist(),
        model=[model] * len(rows),
        aligned_on=aligned_on.tolist(),
    )
