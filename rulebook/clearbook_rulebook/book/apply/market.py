"""Market data and prices, and what is remembered for their correction."""

from bisect import insort
from datetime import date, datetime, timedelta
from decimal import Decimal

from clearbook_schemas import facts as f

from .. import Book, Market, Series
from ..as_seen import AsSeen
from .registry import records

# Calls reach two business days ahead; this spans any run of holidays.
_CALLS_AHEAD = timedelta(days=10)
# Only a book that has stopped closing its days has more cut-offs since the last close.
_CUT_OFFS_KEPT = 30


@records
def _market(book: Book, fact: f.MarketRecorded, at: datetime) -> None:
    market, day = book.market, fact.market.date
    for pair, rate in fact.market.spot.items():
        if day >= market.latest_spots.get(pair, (day,))[0]:
            market.latest_spots[pair] = (day, rate)
    _add(market, "spot", market.spots, day, fact.market.spot)
    _add(market, "overnight", market.overnight, day, fact.market.overnight)
    _add(market, "fixing", market.fixings, day, fact.market.fixings)
    market.fallbacks.update({(name, day): rate for name, rate in fact.market.fallbacks.items()})
    for later, spots in fact.market.forecast.items():
        market.forecasts.update({(pair, later): rate for pair, rate in spots.items()})


def _add(
    market: Market,
    series: Series,
    table: dict[tuple[str, date], Decimal],
    day: date,
    rates: dict[str, Decimal],
) -> None:
    for name, rate in rates.items():
        if (name, day) not in table:
            insort(market.dates.setdefault((series, name), []), day)
        table[name, day] = rate


@records
def _prices(book: Book, fact: f.PricesRecorded, at: datetime) -> None:
    book.market.prices.setdefault(fact.day, {}).update(fact.npv)


@records
def _successor(book: Book, fact: f.SuccessorSet, at: datetime) -> None:
    book.market.successors[fact.successor.index] = fact.successor


@records
def _spot_corrected(book: Book, fact: f.SpotCorrected, at: datetime) -> None:
    for name, margined in book.margined.items():
        if name in book.trades and book.trades[name].pair == fact.pair:
            book.margined[name] = margined._replace(spot=fact.rate)


def remember_cut_off(book: Book, at: datetime) -> None:
    market = book.market
    seen = AsSeen(
        day=book.today,
        moment=at,
        entry=book.seq,
        last_close=book.last_close,
        closing_spots={
            pair: market.spots[pair, book.last_close]
            for pair in market.latest_spots
            if (pair, book.last_close) in market.spots
        },
        latest_spots=dict(market.latest_spots),
        exposures={
            (member.id, day): member.exposure((currency, day))
            for member in book.members.values()
            for currency, day in member.limit_basis.dates()
            if currency == "USD" and book.today <= day <= book.today + _CALLS_AHEAD
        },
    )
    recent = [each for each in book.as_seen.values() if each.day >= book.last_close]
    book.as_seen = {each.day: each for each in [*recent[-_CUT_OFFS_KEPT:], seen]}
