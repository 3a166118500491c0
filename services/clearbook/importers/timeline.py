"""Puts what was read in order of time, and keeps the book's clock from being moved by mistake."""

import pickle
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from clearbook_rulebook.ledger import CLOCK_SKEW
from clearbook_schemas.frankfurt import BEGINNING, day_of, local
from clearbook_schemas.products.parameters import Parameters

from ..errors import ClearbookError
from ..own_events import event
from .items import Choices, Fault, Found, Item, Note, reason

# A mistyped year would pass every deadline up to it, for good.
MAX_JUMP = timedelta(days=90)
_NEEDS_A_TICK = timedelta(Parameters().max_clock_jump_days)

# At one moment, who trades and on what figures comes before the trade, and its price after it.
_RANKS = {
    "member.admitted": 0,
    "security.listed": 1,
    "securities.priced": 1,
    "trade.submitted": 3,
    "prices.published": 4,
}


def _key(found: Found) -> tuple[int, int]:
    if not isinstance(found, Item):
        return -1, 0
    rank = 1 if found.origin == "event" else _RANKS.get(found.type, 2)
    return (found.time - BEGINNING) // timedelta(microseconds=1), rank


@contextmanager
def in_order(found: Iterable[Found]) -> Iterator[Iterator[Found]]:
    """Faults and notes first. All is read before any is given, and is sorted on disk."""
    # With no name, SQLite keeps the database in a private file that it removes itself.
    with closing(sqlite3.connect("")) as spool:
        try:
            spool.execute("CREATE TABLE found (time, rank, value)")
            spool.executemany(
                "INSERT INTO found VALUES (?, ?, ?)",
                ((*_key(each), pickle.dumps(each)) for each in found),
            )
            rows = spool.execute("SELECT value FROM found ORDER BY time, rank, rowid")
        except sqlite3.OperationalError as error:
            raise ClearbookError(
                f"The rows cannot be sorted on disk: {error}. Set TMPDIR to a folder with more "
                "room."
            ) from error
        yield (pickle.loads(value) for (value,) in rows)


@dataclass(slots=True)
class Gate:
    """Follows the clock through items in order of time, and says which may pass.

    Market history never moves the clock of its own accord. It goes as far as the book, the other
    files or `--until` go.
    """

    choices: Choices
    now: datetime
    clock: datetime
    live: bool
    # Without members no deadline costs anything, and history may start where it likes.
    has_members: bool
    _waiting: list[Item] = field(default_factory=list)
    _left_out: Counter[tuple[str, str]] = field(default_factory=Counter)

    def admit(self, item: Item) -> Iterator[Item | Fault]:
        since, until = self.choices.since, self.choices.until
        if until and item.time > until:
            self._left_out[item.file, "after --until"] += 1
        elif item.origin == "feed":
            if since and day_of(item.time) < since:
                self._left_out[item.file, "before --since"] += 1
            elif item.time <= (self.now if self.live or until else self.clock):
                yield from self._leap(item)
                self.clock = max(self.clock, item.time)
                yield item
            else:
                self._waiting.append(item)
        elif fault := self._untimely(item):
            yield fault
        else:
            yield from self._waiting
            self._waiting.clear()
            yield from self._leap(item)
            self.clock = max(self.clock, item.time)
            self.has_members |= item.type == "member.admitted"
            self.live |= item.type == "book.went_live"
            yield item

    def _leap(self, item: Item) -> Iterator[Item]:
        """`--until` says that a long gap is meant, and only a tick may take the clock over one."""
        meant = self.choices.until and self.has_members and not self.live
        if meant and item.time - self.clock > _NEEDS_A_TICK:
            # A tick at the item's own moment would pass a cut-off before a payment made at it.
            moment = item.time - timedelta(minutes=1)
            tick = event("clearbook/load", moment.isoformat(), "clock.ticked", moment)
            yield item._replace(origin="event", time=moment, type="clock.ticked", event=tick)

    def _untimely(self, item: Item) -> Fault | None:
        guarded = (
            item.origin == "row" and self.has_members and not (self.live or self.choices.until)
        )
        if item.time > self.now + CLOCK_SKEW:
            code, complaint = (
                "future_time",
                "is in the future. Correct it or, if the file states no time, give --time",
            )
        elif guarded and item.time - self.clock > MAX_JUMP:
            code, complaint = (
                "clock_jump",
                f"would move the book's clock on by {(item.time - self.clock).days:,} days, for "
                "good. If that is meant, give --until with the last day to load",
            )
        else:
            return None
        message = f"Its time, {local(item.time):%Y-%m-%d %H:%M}, {complaint}."
        return Fault(item.file, item.line, (reason(code, message),))

    def notes(self) -> Iterator[Note]:
        if self._waiting and self.clock == BEGINNING:
            raise ClearbookError(
                "Market history would move the clock of this empty book for good, and nothing "
                "earlier could then be booked at its own time. Load it together with your other "
                "files, or give --until with the day before they start (or --until now)."
            )
        later = "after the book's clock. Load the file again when it has moved on, or give --until"
        counts = self._left_out + Counter((item.file, later) for item in self._waiting)
        for (file, why), count in counts.items():
            yield Note(f"{file}: left out {count:,} event{'s' * (count != 1)} dated {why}.")
