"""The payments that the files of one load report. Kept on disk."""

import pickle
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, timedelta

from clearbook_schemas.frankfurt import BEGINNING

from ...errors import ClearbookError
from ..bank import messages
from ..bank.entries import is_swift
from ..bank.tally import Tally
from ..items import Choices, Fault, Found, Item, Note
from ..source import Source
from . import reading
from .reading import Arrival, BanksOwn
from .register import shape
from .sightings import Sighting

PAYMENT_TYPES = ("payment.received", "payment.sent")
# Reports of one payment are looked for this many days apart.
DAYS_APART = 7

_TICK = timedelta(microseconds=1)
_TABLES = """
PRAGMA journal_mode = OFF;
CREATE TABLE arrivals (number INTEGER PRIMARY KEY, name, place, arrival);
CREATE INDEX arrivals_by_name ON arrivals (name, place);
CREATE TABLE names (report, name, shape, number, PRIMARY KEY (name, shape, report, number))
    WITHOUT ROWID;
CREATE TABLE latest (shape, rank, known, PRIMARY KEY (shape, rank)) WITHOUT ROWID;
"""


@contextmanager
def spooled() -> Iterator["Arrivals"]:
    # With no name, SQLite keeps the database in a private file that it removes itself.
    with closing(sqlite3.connect("")) as db:
        try:
            yield Arrivals(db)
        except sqlite3.OperationalError as error:
            raise ClearbookError(
                f"The payments cannot be kept on disk: {error}. Set TMPDIR to a folder with more "
                "room."
            ) from error


def _rank(arrival: Arrival) -> int:
    """The lower, the more a report tells of when a payment was made, and by whom."""
    if not (bank := arrival.sighting.bank):
        return 0
    return 4 * (not bank.booked_at) + 2 * bank.collective + is_swift(bank.message_type)


def _shapes(sighting: Sighting) -> set[str]:
    return {shape(sighting, amount) for amount in (sighting.amount, sighting.total)}


class Arrivals:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self.from_banks = False
        self._days: set[date] = set()
        db.executescript(_TABLES)

    def read(self, source: Source, choices: Choices) -> Iterator[Fault | Note]:
        """Of a bank's file. Its payments are kept, and follow from `items`."""
        empty = True
        for message, entries in messages.read(source):
            tally = Tally(message)
            for found in reading.of_message(source.name, message, tally.count(entries), choices):
                empty = False
                if isinstance(found, Arrival):
                    self.add(found)
                else:
                    yield found.note() if isinstance(found, BanksOwn) else found
            if complaint := tally.complaint():
                yield Note(f"{source.name}, line {message.line}: {complaint}")
        if empty:
            yield Note(f"{source.name} holds nothing to load.")

    def noted(self, found: Found) -> Found:
        """Takes note of a table's payment, and lets anything else pass."""
        if isinstance(found, Item) and found.origin == "row" and found.type in PAYMENT_TYPES:
            return found._replace(arrival=self.add(reading.of_row(found)))
        return found

    def add(self, arrival: Arrival) -> int:
        seen, db = arrival.sighting, self.db
        self.from_banks |= seen.bank is not None
        self._days |= {seen.value_date, seen.made_on}
        row = (arrival.name, seen.place, pickle.dumps(arrival))
        number = db.execute("INSERT INTO arrivals VALUES (NULL, ?, ?, ?)", row).lastrowid or 0
        shapes, known = _shapes(seen), (arrival.known - BEGINNING) // _TICK
        db.executemany(
            "INSERT INTO names VALUES (?, ?, ?, ?)",
            ((arrival.report, name, each, number) for name in seen.names for each in shapes),
        )
        db.executemany(
            "INSERT INTO latest VALUES (?1, ?2, ?3) "
            "ON CONFLICT (shape, rank) DO UPDATE SET known = max(known, ?3)",
            ((each, _rank(arrival), known) for each in shapes),
        )
        return number

    def __getitem__(self, number: int) -> Arrival:
        query = "SELECT arrival FROM arrivals WHERE number = ?"
        arrival: Arrival = pickle.loads(self.db.execute(query, (number,)).fetchone()[0])
        return arrival

    def __iter__(self) -> Iterator[tuple[int, Arrival]]:
        rows = self.db.execute("SELECT number, arrival FROM arrivals")
        return ((number, pickle.loads(arrival)) for number, arrival in rows)

    def items(self) -> Iterator[Item]:
        """The banks' payments. One waits for any report like it that tells more.

        So a statement's entry takes no time from `--time` if a notification has the true one.
        """
        query = "SELECT max(known) FROM latest WHERE shape = ? AND rank < ?"
        report, not_before = "", BEGINNING
        for number, arrival in self if self.from_banks else ():
            if not arrival.sighting.bank:
                continue
            # What follows in its report waits too, since it may take the payment back.
            if arrival.report != report:
                report, not_before = arrival.report, BEGINNING
            rank = _rank(arrival)
            for each in _shapes(arrival.sighting) if rank else ():
                known = self.db.execute(query, (each, rank)).fetchone()[0]
                if known and (after := BEGINNING + (known + rank) * _TICK) > arrival.known:
                    not_before = max(not_before, after)
            yield Item(
                file=arrival.file,
                line=arrival.line,
                origin="row",
                time=max(arrival.known, not_before),
                type=PAYMENT_TYPES[arrival.sighting.amount < 0],
                event=b"",
                arrival=number,
            )

    def days(self) -> set[date]:
        """On which the book may have the same payments."""
        near = [timedelta(days) for days in range(-DAYS_APART, DAYS_APART + 1)]
        return {day + each for day in self._days for each in near}

    def names(self) -> Iterator[list[str]]:
        """Of all, some at a time."""
        rows = self.db.execute("SELECT DISTINCT name FROM arrivals")
        while some := rows.fetchmany(5000):
            yield [name for (name,) in some]

    def handle(self, arrival: Arrival) -> str:
        """The shortest name by which an option can mean this entry and no other."""
        query = (
            "SELECT 1 FROM arrivals WHERE name = ?1 AND place < ?2 "
            "UNION ALL SELECT 1 FROM arrivals WHERE name = ?1 AND place > ?2 LIMIT 1"
        )
        shared = self.db.execute(query, (arrival.name, arrival.sighting.place)).fetchone()
        return arrival.full_name if shared else arrival.name

    def rivals(self, arrival: Arrival, other: Sighting) -> Iterator[Arrival]:
        """A few that share a reference and the amount with `other`: in its report, and in any."""
        anywhere = "SELECT number FROM names WHERE name = ?1 AND shape = ?2"
        query = (
            f"SELECT * FROM ({anywhere} AND report = ?3 LIMIT 4) "
            f"UNION SELECT * FROM ({anywhere} LIMIT 8)"
        )
        numbers = {
            number
            for name in other.names
            for each in _shapes(other)
            for (number,) in self.db.execute(query, (name, each, arrival.report))
        }
        places = (arrival.sighting.place, other.place)
        found = (self[number] for number in sorted(numbers))
        return (each for each in found if each.sighting.place not in places)
