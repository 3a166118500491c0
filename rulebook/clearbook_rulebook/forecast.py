"""A TAG's settlement totals, with forecast margin (Chapter VIII 3.2.1(2)(c) and 3.3(2))."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from clearbook_schemas.facts import Fact, Flow, ForecastChanged, HolidaySet, MarketRecorded

from .book import Book, Ladder, Trade
from .money import ZERO, round_money
from .timelines import Sums


def usd_value(flows: Iterable[Flow], day: date, spot: Decimal) -> Decimal:
    """G, unrounded, of one trade's flows on a day. A trade has one currency besides USD."""
    due = (flow for flow in flows if flow.day == day)
    return sum((flow.amount * (1 if flow.currency == "USD" else spot) for flow in due), ZERO)


def forecast_values(book: Book, trade: Trade, share: Decimal) -> Iterator[tuple[date, Decimal]]:
    """For each payment date, the G that the day before is expected to close with.

    It is zero before the novation day, and while the pair has no spot at all.
    """
    market, pair = book.market, trade.product.pair
    for day in dict.fromkeys(flow.day for flow in trade.flows):
        eve = book.calendars.cls.add(day, -1)
        spot = market.forecasts.get((pair, eve)) or market.latest_spots.get(pair, (eve, ZERO))[1]
        if spot and eve >= trade.novated_on and eve > book.last_close:
            yield day, round_money(share * usd_value(trade.flows, day, spot), "USD")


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
    """Values the ladders again after new spots or a new holiday.

    G is rounded per transaction, so a TAG's total cannot be scaled to the new spot.
    """
    if not any(_moves_forecast(fact) for fact in facts):
        return
    changes: Sums[tuple[str, date]] = Sums()
    for transaction in book.transactions.values():
        for day, value in forecast_values(book, book.trades[transaction.trade], transaction.share):
            changes.add((transaction.tag, day), value)
    for tag in book.tags.values():
        for day, value in tag.ladder.forecast.items():
            if book.calendars.cls.add(day, -1) > book.last_close:
                changes.add((tag.id, day), -value)
    for (name, day), change in sorted(changes.items()):
        yield ForecastChanged(book.tags[name].member, name, day, change)


def _moves_forecast(fact: Fact) -> bool:
    if type(fact) is MarketRecorded:
        return bool(fact.market.spot or fact.market.forecast)
    return type(fact) is HolidaySet
