"""The house's own records."""

from datetime import date, datetime, timedelta

from clearbook_schemas import facts as f
from clearbook_schemas.products.parameters import Parameters

from .. import Book
from . import staying
from .market import remember_cut_off
from .registry import records

# Older settlements go to the archive. This decides only how quickly they are read.
SETTLEMENTS_AT_HAND = timedelta(days=7)


def refresh_parameters(book: Book) -> None:
    book.parameters = Parameters.after(book.parameter_changes.until(book.today))


@records
def _parameters(book: Book, fact: f.ParametersChanged, at: datetime) -> None:
    book.parameter_changes.set(fact.since, fact.values)
    refresh_parameters(book)


@records
def _holiday(book: Book, fact: f.HolidaySet, at: datetime) -> None:
    book.calendars = book.calendars.with_holiday(fact.centre, fact.day)
    book.holidays[fact.day] = at
    for _, coupon in book.coupons.values():
        staying.keep_periods(book, coupon, lambda day: day == fact.day)


@records
def _deadline(book: Book, fact: f.DeadlinePassed, at: datetime) -> None:
    book.last_deadline = at
    if book.today not in book.as_seen and at == book.cls_cut_off(book.today):
        remember_cut_off(book, at)


@records
def _close(book: Book, fact: f.CloseCompleted, at: datetime) -> None:
    book.last_close = fact.day
    # On its currency's holiday, a trade's last settlement price is that of an earlier close.
    markets = {trade.convention.centres for trade in book.trades.values()}
    closes = (book.calendars.of(*centres).preceding(fact.day) for centres in markets)
    first = min(closes, default=fact.day)
    book.market.prices = {day: npv for day, npv in book.market.prices.items() if day >= first}
    settled_today: set[str] = set()
    for tag in book.tags.values():
        tag.cash_settled = [settled for settled in tag.cash_settled if settled.day == fact.day]
        settled_today.update(name for settled in tag.cash_settled for name, _ in settled.shares)
    for name in [
        name for name, trade in book.trades.items() if not trade.live and name not in settled_today
    ]:
        del book.trades[name]
        book.ended_trades[name] = book.seq
    for payment, (_, coupon) in list(book.coupons.items()):
        if (fact.day - coupon.flow.day).days > book.parameters.correction_days:
            del book.coupons[payment]
            book.market.spent_fixings.update((name, day) for name, day, _ in coupon.fixings)
    staying.at_close(book, fact.day)
    for tag in book.tags.values():
        tag.ladder.forget(fact.day)
    if book.columns:
        book.columns.forget(fact.day)
    _archive_settlements(book, fact.day - SETTLEMENTS_AT_HAND)


def _archive_settlements(book: Book, before: date) -> None:
    for member in book.members.values():
        for channel, day in member.settlements:
            # A date is looked at again and again for as long as it has an alert.
            if day < before and day not in member.alerts:
                member.settlements.put_away((channel, day))


@records
def _live(book: Book, fact: f.WentLive, at: datetime) -> None:
    book.live = True


@records
def _resumed(book: Book, fact: f.ImportResumed, at: datetime) -> None:
    book.live = False
