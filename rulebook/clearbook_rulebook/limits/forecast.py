"""The forecast of G, the USD value of a date's flows (Chapter VIII 3.2.1(2)(c) and 3.3(2))."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearbook_schemas.facts import Fact, Flow, FlowsReplaced, HolidaySet, MarketRecorded
from clearbook_schemas.facts.limits import ForecastChanged, ForecastRevalued
from clearbook_schemas.formulas.exposure import Window
from clearbook_schemas.scalars import LimitCurrency

from ..basics import caches
from ..basics.calendars import PAIR_CENTRES, BusinessDays
from ..basics.money import ZERO, payment_share, round_money
from ..basics.timelines import Sums
from ..book import Book, Member, Tag, Trade

_MAY_MOVE = {MarketRecorded, FlowsReplaced, HolidaySet}
_CENT = Decimal("0.01")

# By TAG and date.
Forecasts = Mapping[str, Sums[date]]


def value_of(flows: Iterable[Flow], share: Fraction, currency: str, spot: Decimal) -> Decimal:
    """G, unrounded, of a share of some flows. They have at most one other currency."""
    value = ZERO
    for flow in flows:
        amount = payment_share(flow, share)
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
    pair, days = trade.pair, book.calendars.cls
    for day in {flow.day: None for flow in flows}:
        eve = days.add(day, -1)
        spot = _expected(book, pair, eve)
        if spot and eve >= trade.novated_on and eve > book.last_close:
            due = [flow for flow in flows if flow.day == day]
            yield day, round_money(value_of(due, share, "USD", spot), "USD")


def _expected(book: Book, pair: str, day: date) -> Decimal:
    market = book.market
    return market.forecasts.get((pair, day)) or market.latest_spots.get(pair, (day, ZERO))[1]


def of_all(book: Book) -> Forecasts:
    """The sum of `forecast_values` over the open transactions, worked out in columns."""
    columns, days = book.flow_columns(), book.calendars.cls
    forecasts: defaultdict[str, Sums[date]] = defaultdict(Sums)
    for pair, day in columns.rows:
        eve = days.add(day, -1)
        if eve > book.last_close and (spot := _expected(book, pair, eve)):
            for tag, cents in columns.values(pair, day, spot, eve).items():
                forecasts[tag].add(day, cents * _CENT)
    return forecasts


@caches.windows
def window(days: BusinessDays, currency: LimitCurrency, day: date) -> Window:
    valued_on = (days.add(day, -2), days.add(day, -1)) if currency == "USD" else ()
    return Window(currency=currency, day=day, valued_on=valued_on, settles=days.is_open(day))


def review(book: Book, facts: Sequence[Fact]) -> Iterator[Fact]:
    """Values the ladders again after new spots, new flows or a new holiday.

    G is rounded per transaction, so a TAG's total cannot be scaled to the new spot.
    """
    causes = [fact for fact in facts if type(fact) in _MAY_MOVE and _moves_forecast(book, fact)]
    if not causes:
        return
    forecasts, closed = of_all(book), book.last_close
    after = closed if closed == date.min else book.calendars.cls.add(closed, 1)
    new_rates = any(type(fact) is MarketRecorded for fact in causes)
    for _, member in sorted(book.members.items()):
        changes = (
            change
            for tag in member.tags.values()
            for change in _changes(tag, forecasts[tag.id], after)
        )
        if not new_rates:
            yield from changes
        elif any(changes):
            yield from _revalued(book, member, forecasts, after)


def _changes(tag: Tag, forecast: Sums[date], after: date) -> Iterator[ForecastChanged]:
    for day in sorted(forecast.keys() | tag.ladder.forecast.keys()):
        if day > after and (change := forecast[day] - tag.ladder.forecast[day]):
            yield ForecastChanged(member=tag.member, tag=tag.id, settlement_date=day, change=change)


def _revalued(book: Book, member: Member, forecasts: Forecasts, after: date) -> Iterator[Fact]:
    """New rates move every date. Readers have the totals, so they lack only the rounding."""
    spots, published = _rates(book, member, after)
    rounding: dict[str, tuple[int, ...]] = {}
    others: list[Fact] = []
    for tag in member.tags.values():
        forecast, values = forecasts[tag.id], tag.ladder.valued(after, spots, published)
        if values:
            rounding[tag.id] = tuple(int((forecast[day] - values[day]) * 100) for day in values)
        # Flows that add up to nothing can still leave a cent.
        others += (
            ForecastChanged(member=member.id, tag=tag.id, settlement_date=day, change=forecast[day])
            for day in sorted(forecast.keys() - values.keys())
        )
    yield ForecastRevalued(
        member=member.id, after=after, spots=spots, forecasts=published, rounding=rounding
    )
    yield from others


def _rates(
    book: Book, member: Member, after: date
) -> tuple[dict[str, Decimal], dict[date, dict[str, Decimal]]]:
    """By currency: the latest spots, and the forecasts for the dates of the member's flows."""
    market, days = book.market, book.calendars.cls
    latest = market.latest_spots
    spots = {pair[:3]: latest[pair][1] for pair in PAIR_CENTRES if pair in latest}
    published: dict[date, dict[str, Decimal]] = {}
    if market.forecasts:
        due = {key for tag in member.tags.values() for key in tag.ladder.flows if key[1] > after}
        for currency, day in sorted(due):
            if rate := market.forecasts.get((f"{currency}/USD", days.add(day, -1))):
                published.setdefault(day, {})[currency] = rate
    return spots, published


def _moves_forecast(book: Book, fact: Fact) -> bool:
    if type(fact) is MarketRecorded:
        return bool(fact.market.spot or fact.market.forecast)
    if type(fact) is FlowsReplaced:
        return book.trades[fact.trade].convention.channel == "cls"
    return True
