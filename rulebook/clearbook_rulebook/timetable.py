"""The deadlines of a day, in Frankfurt time."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from functools import lru_cache

from clearbook_schemas.facts import DeadlinePassed
from clearbook_schemas.frankfurt import day_of, moment_on

from . import cut_offs, elections, novation
from .book import Book
from .calendars import ONE_DAY
from .decision import Decision, accept

Step = Callable[[Book], Iterator[Decision]]


def _start_of_day(book: Book) -> Iterator[Decision]:
    yield accept([DeadlinePassed()], "deadline.start_of_day")
    yield from elections.take_effect(book)


def _cls_cut_off(book: Book) -> Iterator[Decision]:
    yield accept(
        [DeadlinePassed(), *cut_offs.pay_ins(book), *cut_offs.pay_outs(book)],
        "deadline.cls_cut_off",
    )
    if calls := tuple(cut_offs.prefunding_calls(book)):
        yield accept(calls, "prefunding.called")


def _novation_opens(book: Book) -> Iterator[Decision]:
    if book.last_deadline != book.clock:
        yield accept([DeadlinePassed()], "deadline.novation_opens")
    yield from novation.decide_held(book)


def _prefunding_cut_off(book: Book) -> Iterator[Decision]:
    yield accept([DeadlinePassed(), *cut_offs.prefunding_due(book)], "deadline.prefunding_cut_off")


_moment_on = lru_cache(maxsize=64)(moment_on)


def _steps(book: Book, day: date) -> list[tuple[datetime, Step]]:
    """Steps that share a moment run in this order."""
    steps: list[tuple[time, Step]] = [(time(0), _start_of_day)]
    if book.calendars.target.is_open(day):
        table = book.parameters_on(day)
        steps += [
            (table.cls_cut_off, _cls_cut_off),
            (table.novation_opens, _novation_opens),
            (table.prefunding_cut_off, _prefunding_cut_off),
        ]
    return [(_moment_on(day, wall_time), step) for wall_time, step in steps]


def next_deadline(book: Book) -> tuple[datetime, list[Step]] | None:
    if book.last_deadline is None:
        return None
    day = day_of(book.last_deadline)
    ahead = [(moment, step) for moment, step in _steps(book, day) if moment > book.last_deadline]
    ahead = ahead or [(_moment_on(day + ONE_DAY, time(0)), _start_of_day)]
    first = min(moment for moment, _ in ahead)
    return first, [step for moment, step in ahead if moment == first]
