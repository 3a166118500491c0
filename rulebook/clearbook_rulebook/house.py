"""The house's own inputs: parameters, market data, prices and the clock."""

from collections.abc import Iterator

from clearbook_schemas import events as e
from clearbook_schemas.events import Event
from clearbook_schemas.facts import MarketRecorded, ParametersChanged, PricesRecorded, WentLive
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.parameters import TIMETABLE, Parameters

from .book import Book
from .decision import Decision, Rejected, accept, in_force_from, reject_if, require_begun
from .timelines import Dated


def set_parameters(book: Book, event: Event[e.ParametersSet]) -> Decision:
    values, since = event.data.values, in_force_from(book, event.data.effective_date)
    if since == book.today and book.members and values.model_fields_set & TIMETABLE:
        message = "Today's timetable is under way: give an effective_date of tomorrow or later."
        raise Rejected(Reason("timetable", message))
    # Changes already dated for later must still make sense on top of this one.
    changes = Dated(list(book.parameter_changes.steps))
    changes.set(since, values)
    for day in sorted({day for day, _ in changes.steps if day >= since}):
        reject_if(_contradictions(Parameters.after(changes.until(day))))
    return accept([ParametersChanged(since, values)])


def _contradictions(table: Parameters) -> Iterator[Reason]:
    if table.novation_opens >= table.novation_closes:
        yield Reason("parameters", "novation_opens must be earlier than novation_closes.")
    if table.cls_cut_off >= table.prefunding_cut_off:
        yield Reason("parameters", "cls_cut_off must be earlier than prefunding_cut_off.")
    for name in ("swap_line", "penalty"):
        floors, caps = getattr(table, f"{name}_floor"), getattr(table, f"{name}_cap")
        for currency in floors:
            if floors[currency] > caps[currency]:
                yield Reason("parameters", f"{name}_floor is above {name}_cap in {currency}.")


def publish_market(book: Book, event: Event[e.MarketPublished]) -> Decision:
    if event.data.spot:
        # It would pass for the latest spot until its day came.
        require_begun(book, event.data.date)
    return accept([MarketRecorded(event.data)])


def publish_prices(book: Book, event: Event[e.PricesPublished]) -> Decision:
    data = event.data
    require_begun(book, data.date)
    needed = {
        trade: npv for trade, npv in data.npv.items() if trade in book.trades or trade in book.held
    }
    if needed and data.date <= book.last_close:
        message = (
            f"{data.date} is closed. The next close puts the margin right from its own prices."
        )
        raise Rejected(Reason("day_closed", message))
    return accept([PricesRecorded(data.date, needed)] if needed else [])


def tick(book: Book, event: Event[e.Nothing]) -> Decision:
    return accept()


def go_live(book: Book, event: Event[e.Nothing]) -> Decision:
    if book.live:
        raise Rejected(Reason("already_live", "The book is already live."))
    return accept([WentLive()])
