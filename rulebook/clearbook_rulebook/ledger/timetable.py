"""The deadlines of a day, in Frankfurt time."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time

from clearbook_schemas.facts import DeadlinePassed, Fact
from clearbook_schemas.frankfurt import day_of, moment_on

from ..basics import caches
from ..basics.calendars import ONE_DAY
from ..book import Book
from ..decision import Decision, accept
from ..failure import lines
from ..failure.lines import bounds
from ..futures import integrity
from ..margin import initial
from ..members import elections
from ..settlement import cut_offs
from ..trading import coupons, novation

# A step that gets stuck is journaled by the name of its function, so none may be renamed.
Step = Callable[[Book], Iterator[Decision]]
Moments = list[tuple[datetime, list[Step]]]


def _start_of_day(book: Book) -> Iterator[Decision]:
    yield accept([DeadlinePassed(), *bounds.review(book)], "deadline.start_of_day")
    yield from coupons.fix_unclosed(book)
    yield from elections.take_effect(book)
    yield from lines.take_effect(book)
    yield from integrity.lapse(book)


def _cls_cut_off(book: Book) -> Iterator[Decision]:
    yield accept(
        [DeadlinePassed(), *cut_offs.pay_ins(book), *cut_offs.pay_outs(book)],
        "deadline.cls_cut_off",
    )


def _prefunding_calls(book: Book) -> Iterator[Decision]:
    if calls := tuple(cut_offs.prefunding_calls(book)):
        yield accept(calls, "prefunding.called")


def _novation_opens(book: Book) -> Iterator[Decision]:
    if book.last_deadline != book.clock:
        yield accept([DeadlinePassed()], "deadline.novation_opens")
    yield from novation.decide_held(book)


def _prefunding_cut_off(book: Book) -> Iterator[Decision]:
    yield accept([DeadlinePassed(), *cut_offs.prefunding_due(book)], "deadline.prefunding_cut_off")


def _if_any(facts: Iterable[Fact], kind: str) -> Iterator[Decision]:
    """Most days nothing is due at these deadlines, and nothing is journaled."""
    if found := tuple(facts):
        yield accept([DeadlinePassed(), *found], kind)


def _preliminary_margin_call(book: Book) -> Iterator[Decision]:
    return _if_any(initial.preliminary_calls(book), "deadline.preliminary_margin_call")


def _final_margin_call(book: Book) -> Iterator[Decision]:
    return _if_any(initial.final_calls(book), "deadline.final_margin_call")


def _backloading(book: Book) -> Iterator[Decision]:
    if any(
        held.waits_for == "backloading" and held.day <= book.today for held in book.held.values()
    ):
        yield accept([DeadlinePassed()], "deadline.backloading")
        yield from novation.backload(book)


# How a step is made good after a fault. A cut-off is one decision, which records how things stood
# at its moment. Any other step must take up what its last run has left. Some need not wait for
# that, while a late call for prefunding could leave a member too little time to pay.
CUT_OFFS = (_cls_cut_off, _prefunding_cut_off)
MAY_BE_LATE = (
    _start_of_day,
    _novation_opens,
    _backloading,
    _preliminary_margin_call,
    _final_margin_call,
)


def _in_order(day: date, steps: Iterable[tuple[time, Step]]) -> Moments:
    """Steps that share a moment keep their order."""
    by_moment: dict[datetime, list[Step]] = {}
    for wall_time, step in [(time(0), _start_of_day), *steps]:
        by_moment.setdefault(moment_on(day, wall_time), []).append(step)
    return sorted(by_moment.items())


@caches.timetables
def _business_day(
    day: date, fixed: tuple[time, ...], preliminary: tuple[time, ...], final: tuple[time, ...]
) -> Moments:
    cls_cut_off, novation_opens, prefunding_cut_off, backloading_novates = fixed
    steps: list[tuple[time, Step]] = [
        (cls_cut_off, _cls_cut_off),
        (cls_cut_off, _prefunding_calls),
        (novation_opens, _novation_opens),
        (prefunding_cut_off, _prefunding_cut_off),
        (backloading_novates, _backloading),
        *((wall_time, _preliminary_margin_call) for wall_time in preliminary),
        *((wall_time, _final_margin_call) for wall_time in final),
    ]
    return _in_order(day, steps)


def _day(book: Book, day: date) -> Moments:
    if not book.calendars.target.is_open(day):
        return _in_order(day, ())
    table = book.parameters_on(day)
    fixed = (
        table.cls_cut_off,
        table.novation_opens,
        table.prefunding_cut_off,
        table.backloading_novates,
    )
    return _business_day(day, fixed, table.preliminary_margin_calls, table.final_margin_calls)


def deadlines(book: Book, until: datetime) -> Iterator[tuple[datetime, list[Step]]]:
    """Those from the clock up to and including `until` that have not been journaled."""
    if book.last_deadline is None:
        return
    day, last_day = book.today, day_of(until)
    while day <= last_day:
        for moment, steps in _day(book, day):
            if book.clock <= moment <= until and moment > book.last_deadline:
                yield moment, steps
        day += ONE_DAY
