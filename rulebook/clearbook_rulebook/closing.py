"""The close of a day, and what it cannot do without."""

from collections.abc import Iterator
from datetime import date

from clearbook_schemas import facts as f
from clearbook_schemas.events import DayClosed, Event
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.postings import Posting, imbalance
from clearbook_schemas.views import Need

from .book import Book
from .calendars import ONE_DAY
from .decision import Decision, Rejected, accept, reject_if, require_begun, some
from .valuation import last_payment, rate_date, value


def close(book: Book, event: Event[DayClosed]) -> Decision:
    day = event.data.date
    require_begun(book, day)
    if reason := objection(book, day):
        raise Rejected(reason)
    reject_if(_missing(needs(book, day)))
    facts = list(value(book, day))
    facts += (
        Posting(None, "rounding", currency, -rest) for currency, rest in imbalance(facts).items()
    )
    return accept([f.CloseCompleted(day), *facts])


def objection(book: Book, day: date) -> Reason | None:
    if day <= book.last_close:
        return Reason("day_closed", f"The book is already closed up to {book.last_close}.")
    if not book.calendars.target.is_open(day):
        return Reason("business_day", f"{day} is no TARGET day, so it has no close.")
    return None


def next_day(book: Book) -> date:
    """The earliest business day that is not closed and has something to value, or else today."""
    first = min((trade.novated_on for trade in book.trades.values()), default=book.today)
    return book.calendars.target.following(max(first, book.last_close + ONE_DAY))


def needs(book: Book, day: date) -> list[Need]:
    """Everything that the close of a day reads, published or not."""
    days, market = book.calendars.cls, book.market
    trades = [trade for trade in book.trades.values() if trade.novated_on <= day]
    found = []
    if trades:
        first = max(min(trade.novated_on for trade in trades), book.last_close + ONE_DAY)
        found += [
            Need(kind="close", name="day.closed", date=earlier, published=False)
            for earlier in days.between(first, day - ONE_DAY)
        ]
    if not days.is_open(day):
        return found
    prices, payable = market.prices.get(day, {}), days.add(day, 1)
    found += [
        Need(kind="price", name=trade.id, date=day, published=trade.id in prices)
        for trade in trades
        if last_payment(trade) > day
    ]
    pairs = {
        trade.product.pair for trade in trades if any(flow.day == payable for flow in trade.flows)
    }
    found += [
        Need(kind="spot", name=pair, date=day, published=(pair, day) in market.spots)
        for pair in sorted(pairs)
    ]
    if book.running_off or any(transaction.margined for transaction in book.transactions.values()):
        dated = rate_date(book, day)
        found.append(
            Need(
                kind="overnight",
                name="USD",
                date=dated,
                published=("USD", dated) in market.overnight,
            )
        )
    return found


def _missing(needed: list[Need]) -> Iterator[Reason]:
    missing = [need for need in needed if not need.published]
    for kind in dict.fromkeys(need.kind for need in missing):
        of_kind = [need for need in missing if need.kind == kind]
        if kind == "close":
            days = some([str(need.date) for need in of_kind])
            yield Reason("close_missing", f"Earlier days must be closed first: {days}.")
        else:
            names = some([f"{need.name} on {need.date}" for need in of_kind])
            noun = "overnight rate" if kind == "overnight" else kind
            yield Reason(f"{kind}_missing", f"No {noun} has been published for {names}.")
