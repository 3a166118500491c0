"""The close of a day, and what it cannot do without."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import chain

from clearbook_schemas.events import DayClosed, Event
from clearbook_schemas.facts import CloseCompleted
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.views import Need

from ..basics.calendars import ONE_DAY
from ..book import Book
from ..decision import Decision, Rejected, accept, reject_if, require_begun, some
from ..futures import settlement as futures
from ..margin import valuation
from ..post_trade import compression, netting, requests
from ..products import Convention, Horizons, rates
from ..settlement import finality
from ..trading import coupons, house_positions, transactions


def close(book: Book, event: Event[DayClosed]) -> Iterator[Decision]:
    """Payments are fixed first, so that those inside G stay with the holders of the morning."""
    day = event.data.date
    require_begun(book, day)
    if reason := objection(book, day):
        raise Rejected(reason)
    finality.require_closable(book, day)
    swaps = list(coupons.falling_due(book, day))
    reject_if(_missing(_needs(book, day, swaps, published_prices=False)))
    if fixed := list(coupons.fix(book, day, swaps)):
        yield accept(transactions.balanced(fixed), "payments.fixed")
    yield from compression.expire(book, day)
    yield from requests.decide_all(book, day)
    yield from netting.daily(book, day)
    valued = [
        *valuation.value(book, day),
        *house_positions.value(book, day),
        *futures.settle(book, day),
    ]
    yield accept([CloseCompleted(day), *transactions.balanced(valued)])


def objection(book: Book, day: date) -> Reason | None:
    if day <= book.last_close:
        return Reason("day_closed", f"The book is already closed up to {book.last_close}.")
    if not book.calendars.target.is_open(day):
        return Reason("business_day", f"{day} is no TARGET day, so it has no close.")
    return None


def next_day(book: Book) -> date:
    """The earliest business day that is not closed and has something to value, or else today."""
    first = min(
        (trade.novated_on for trade in book.trades.values() if trade.live), default=book.today
    )
    first = min([first, *futures.first_days(book, book.today).values()])
    return book.calendars.target.following(max(first, book.last_close + ONE_DAY))


def needs(book: Book, day: date, *, published_prices: bool = True) -> list[Need]:
    """What the close of a day reads, published or not. Of fixings, only those that are missing.

    There is a price for nearly every trade, so listing them takes half as much memory as the book.
    """
    return _needs(book, day, coupons.falling_due(book, day), published_prices=published_prices)


def _needs(
    book: Book, day: date, swaps: Iterable[coupons.FallingDue], *, published_prices: bool
) -> list[Need]:
    paying, inputs = set(), []
    for swap in swaps:
        for _, priced in swap.payments:
            paying.add(swap.trade.id)
            inputs += [] if isinstance(priced, coupons.Priced) else priced
    market, prices = book.market, book.market.prices.get(day, {})
    horizons = Horizons(book.calendars, day)
    since: dict[Convention, date] = {}
    # One walk does for all, since a book may have millions.
    for trade in book.trades.values():
        if trade.novated_on > day or not trade.live:
            continue
        if trade.novated_on < day and trade.novated_on < since.get(trade.convention, day):
            since[trade.convention] = trade.novated_on
        is_valued, payable = horizons[trade.convention]
        for flow in trade.flows:
            if day < flow.day <= payable:
                paying.add(trade.id)
        published = trade.id in prices
        wanted = is_valued and (published_prices or not published)
        if wanted and (trade.last_day > day or trade.id in paying):
            inputs.append(Need(kind="price", name=trade.id, date=day, published=published))
    found = [*_earlier_closes(book, since, day), *futures.needs(book, day), *inputs]
    for pair in sorted({book.trades[name].pair for name in paying} - {""}):
        if book.calendars.cls.is_open(day):
            found.append(
                Need(kind="spot", name=pair, date=day, published=(pair, day) in market.spots)
            )
    for convention in _aligned(book):
        if convention.days(book.calendars).is_open(day):
            key = (convention.currency, convention.rate_date(book.calendars, day))
            found.append(
                Need(kind="overnight", name=key[0], date=key[1], published=key in market.overnight)
            )
    return list(dict.fromkeys(found))


def _aligned(book: Book) -> list[Convention]:
    held = chain(book.transactions.values(), book.running_off.values())
    found = {each.convention for each in held if each.aligned_units}
    found.update(each.convention for each in book.house_margin.values() if each.aligned_on)
    return sorted(found, key=str)


def _earlier_closes(book: Book, since: dict[Convention, date], day: date) -> Iterator[Need]:
    """`since` has the day on which the oldest trade of each convention was novated."""
    skipped = {
        earlier
        for convention, first in since.items()
        for earlier in convention.days(book.calendars).between(
            max(first, book.last_close + ONE_DAY), day - ONE_DAY
        )
    }
    return (
        Need(kind="close", name="day.closed", date=earlier, published=False)
        for earlier in sorted(skipped)
    )


def _missing(needed: list[Need]) -> Iterator[Reason]:
    missing = [need for need in needed if not need.published]
    for kind in dict.fromkeys(need.kind for need in missing):
        of_kind = [need for need in missing if need.kind == kind]
        if kind == "close":
            days = some([str(need.date) for need in of_kind])
            yield Reason("close_missing", f"Earlier days must be closed first: {days}.")
        else:
            names = some([f"{need.name} on {need.date}" for need in of_kind])
            noun = "overnight rate" if kind == "overnight" else kind.replace("_", " ")
            message = f"No {noun} has been published for {names}.{_never_to_come(of_kind)}"
            yield Reason(f"{kind}_missing", message)


def _never_to_come(missing: list[Need]) -> str:
    for need in (need for need in missing if need.kind == "fixing"):
        if end := rates.ended(need.name, need.date):
            return (
                f" {need.name} has no fixings from {end}: name its successor with successor.set, "
                "or publish a fallback."
            )
    return ""
