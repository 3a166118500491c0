"""A TAG's settlement totals, with forecast margin (Chapter VIII 3.2.1(2)(c) and 3.3(2))."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearbook_schemas.facts import (
    Fact,
    Flow,
    FlowsReplaced,
    ForecastChanged,
    HolidaySet,
    MarketRecorded,
)

from . import products
from .book import Book, Ladder, Trade
from .money import ZERO, round_money, share_of
from .timelines import Sums


def value_of(flows: Iterable[Flow], share: Fraction, currency: str, spot: Decimal) -> Decimal:
    """G, unrounded, of a share of some flows. They have at most one other currency."""
    value = ZERO
    for flow in flows:
        amount = share_of(flow.amount, share, flow.currency)
        value += amount if flow.currency == currency else amount * spot
    return value


def forecast_values(
    book: Book, trade: Trade, flows: Sequence[Flow], share: Fraction
) -> Iterator[tuple[date, Decimal]]:
    """For each payment date, the G that the day before is expected to close with.

    It is zero before the novation day, and while the pair has no spot at all.
    """
    if trade.convention.channel != "cls":
        return
    market, pair = book.market, products.pair(trade.product)
    for day in dict.fromkeys(flow.day for flow in flows):
        eve = book.calendars.cls.add(day, -1)
        spot = market.forecasts.get((pair, eve)) or market.latest_spots.get(pair, (eve, ZERO))[1]
        if spot and eve >= trade.novated_on and eve > book.last_close:
            due = (flow for flow in flows if flow.day == day)
            yield day, round_money(value_of(due, share, "USD", spot), "USD")


def total(book: Book, ladder: Ladder, currency: str, day: date) -> Decimal:
    """Flows, and in USD the forecast margin G(S-2) - G(S-1)."""
    flows = ladder.flows[currency, day]
    if currency != "USD":
        return flows
    days = book.calendars.cls
    eve = days.add(day, -1)
    before = days.add(day, -2)
    earlier = ladder.next_flows[before] if before <= book.last_close else ladder.forecast[eve]
    later = ladder.next_flows[eve] if eve <= book.last_close else ladder.forecast[day]
    return flows + earlier - later


def market_move(book: Book, ladder: Ladder, currency: str, day: date) -> Decimal:
    """NPV(S-1) - NPV(S-2), once S-1 has closed."""
    days = book.calendars.cls
    if currency != "USD" or days.add(day, -1) > book.last_close:
        return ZERO
    return ladder.npv[days.add(day, -1)] - ladder.npv[days.add(day, -2)]


def review(book: Book, facts: Sequence[Fact]) -> Iterator[Fact]:
    """Values the ladders again after new spots, new flows or a new holiday.

    G is rounded per transaction, so a TAG's total cannot be scaled to the new spot.
    """
    if not any(_moves_forecast(book, fact) for fact in facts):
        return
    changes: Sums[tuple[str, date]] = Sums()
    for transaction in book.transactions.values():
        trade = book.trades[transaction.trade]
        for day, value in forecast_values(book, trade, trade.flows, transaction.share):
            changes.add((transaction.tag, day), value)
    for tag in book.tags.values():
        for day, value in tag.ladder.forecast.items():
            if book.calendars.cls.add(day, -1) > book.last_close:
                changes.add((tag.id, day), -value)
    for (name, day), change in sorted(changes.items()):
        yield ForecastChanged(book.tags[name].member, name, day, change)


def _moves_forecast(book: Book, fact: Fact) -> bool:
    if type(fact) is MarketRecorded:
        return bool(fact.market.spot or fact.market.forecast)
    if type(fact) is FlowsReplaced:
        return book.trades[fact.trade].convention.channel == "cls"
    return type(fact) is HolidaySet
