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

from ..basics.columns import Column, column, multiply, rows_by_group, subtract, times_ratio
from ..basics.money import decimals_of
from ..book import Book, Transaction
from ..members.elections import model_for
from ..products import Convention, Horizons
from . import daily

_NOT_VALUED = -1


class _Prices(NamedTuple):
    """Of the trades that the day values, that go on after it, and whose G is zero."""

    places: dict[str, int]
    # Place 0 has a price of zero, and stands for every other trade.
    numerators: list[int]
    denominators: list[int]


class _Table(NamedTuple):
    """A row for each transaction. Its unrounded NPV is numerator / denominator."""

    transactions: list[Transaction]
    names: list[str]
    # It is a plain share of a trade in `_Prices`. `daily.worth` gives NPV and G of the others.
    is_ordinary: Column
    numerator: Column
    denominator: Column
    margined: Column
    margined_before: Column


def value(book: Book, day: date) -> Iterator[f.Fact]:
    if not (book.transactions or book.running_off):
        return
    table, horizons = _table(book, day), Horizons(book.calendars, day)
    numbers: dict[tuple[str, Convention], int] = defaultdict(count().__next__)
    groups = [numbers[each.tag, each.convention] for each in table.transactions]
    matured = []
    for at in (~table.is_ordinary).nonzero()[0].tolist():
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


def _prices(book: Book, day: date) -> _Prices:
    horizons, published = Horizons(book.calendars, day), book.market.prices.get(day, {})
    places, numerators, denominators = prices = _Prices({}, [0], [1])
    for name, trade in book.trades.items():
        is_valued, payable = horizons[trade.convention]
        if not is_valued or trade.novated_on > day or (price := published.get(name)) is None:
            continue
        goes_on = False
        for flow in trade.flows:
            if day < flow.day <= payable:
                break
            goes_on = goes_on or flow.day > day
        else:
            if trade.schedule.last_day > day if trade.schedule else goes_on:
                places[name] = len(numerators)
                numerator, denominator = price.as_integer_ratio()
                numerators.append(numerator)
                denominators.append(denominator)
    return prices


def _table(book: Book, day: date) -> _Table:
    """In the order of the names, which is near enough that of the memory to be quick to walk."""
    prices, ended = _prices(book, day), book.running_off
    everything = book.transactions | ended if ended else book.transactions
    held = sorted(everything.values(), key=attrgetter("id"))
    place = prices.places.get
    places = column(
        [
            place(each.trade, 0) if each.pricing is None and each.id not in ended else 0
            for each in held
        ]
    )
    return _Table(
        transactions=held,
        names=[each.id for each in held],
        is_ordinary=places > 0,
        numerator=multiply(
            column(prices.numerators)[places], column([each.share.numerator for each in held])
        ),
        denominator=multiply(
            column(prices.denominators)[places], column([each.share.denominator for each in held])
        ),
        margined=column([each.margined_units for each in held]),
        margined_before=column([each.margined_before_units for each in held]),
    )


def _valuations(
    book: Book, table: _Table, rows: Column, day: date, accrual: Fraction, model: MarginModel
) -> Valuations:
    """Of the rows of one TAG and convention."""
    convention = table.transactions[rows[0]].convention
    decimals = decimals_of(convention.currency)
    npv = times_ratio(table.numerator[rows], 10**decimals, table.denominator[rows]).tolist()
    next_flows = [0] * len(rows)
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
