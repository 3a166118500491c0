"""Records facts in the book. Nothing here decides, so no later rule can change the past."""

from collections.abc import Iterable
from datetime import datetime

from clearbook_schemas import facts as f
from clearbook_schemas.frankfurt import day_of
from clearbook_schemas.journal import Entry

from .. import Book
from . import (
    defaults,
    failures,
    futures,
    house,
    market,
    members,
    requests,
    securities,
    settlements,
    trades,
)
from .registry import RECORDERS

__all__ = [
    "RECORDERS",
    "apply",
    "apply_entry",
    "defaults",
    "failures",
    "futures",
    "house",
    "market",
    "members",
    "requests",
    "securities",
    "set_clock",
    "settlements",
    "trades",
]


def set_clock(book: Book, moment: datetime) -> None:
    if moment == book.clock:
        return
    book.clock = moment
    if (today := day_of(moment)) != book.today:
        book.today = today
        house.refresh_parameters(book)
        members.drop_stated(book)


def apply(book: Book, facts: Iterable[f.Fact], effective: datetime) -> None:
    for fact in facts:
        RECORDERS[type(fact)](book, fact, effective)


def apply_entry(book: Book, entry: Entry) -> None:
    # No review follows, so the figures are derived again when they are next needed.
    book.seq, book.last_assessed = entry.seq, None
    set_clock(book, entry.known)
    apply(book, entry.facts, entry.effective)
