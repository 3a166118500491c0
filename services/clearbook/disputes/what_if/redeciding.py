"""Decides past events again with this release's rules, and lists those that would now differ.

Each is decided on the book as the journal has it, so one difference does not drag others along.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import dropwhile

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.balances import limits
from clearbook_projections.views.history import journal
from clearbook_rulebook import incidents, ledger
from clearbook_rulebook.book import Book
from clearbook_schemas import facts as f
from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.facts.alerts import Alert, FollowUp
from clearbook_schemas.facts.limits import is_bookkeeping
from clearbook_schemas.journal import REWOUND, Entry, unseal
from clearbook_schemas.views.disputes import Redecided, Redecision, Verdict

from ...engine import past
from ...formatting.amounts import number
from ...formatting.progress import OnProgress
from ...settings import Settings
from .. import diff
from ..effects import Running
from . import gist
from .books import ProjectedJournal

# Each costs a copy of the book.
MAX_DIFFERING = 100
MAX_DIFFERENCES = 20

# As journaled, and by today's rules.
Sides = tuple[list[f.Exposure], list[f.Exposure]]


class Redecider:
    def __init__(self, book: Book | None = None, after: int = 0) -> None:
        """`book` stands at the end of an event. Events up to the entry `after` are left out."""
        self._after = after
        self.events = 0
        self.differing: list[Redecided] = []
        self._journaled = book or Book()
        self._today = deepcopy(self._journaled)
        # Entries not yet compared. They hold the last arrival, and may reach into the next run.
        self._waiting: list[Entry] = []
        self._arrival: Entry | None = None

    @property
    def full(self) -> bool:
        return len(self.differing) >= MAX_DIFFERING

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if entry.kind == REWOUND:
                self._take_as_it_is(entry)
                continue
            if self._arrival and entry.original:
                # Only deciding an event tells where its entries end and the next event's begin.
                self._decide(self._arrival, last=False, needless=entry.seq <= self._after)
            if self.full:
                return
            self._waiting.append(entry)
            if entry.original:
                self._arrival = entry

    def _take_as_it_is(self, entry: Entry) -> None:
        """No event caused it, so there is nothing to decide."""
        if self._arrival:
            self._decide(self._arrival, last=True)
        for book in (self._journaled, self._today):
            ledger.replay(book, [entry])

    def result(self) -> Redecision:
        complete = not self.full
        if self._arrival:
            self._decide(self._arrival, last=True)
        return Redecision(events=self.events, differing=tuple(self.differing), complete=complete)

    def _take_run(self, arrival: Entry, again: Sequence[Entry], *, last: bool) -> list[Entry]:
        """The event's entry, with what went before it and what followed from it.

        An entry with no cause starts the next event's run, unless today's rules put it in this one.
        """
        following = Counter(entry.kind for entry in dropwhile(lambda e: not e.original, again))
        count = 0
        for entry in self._waiting:
            if entry.seq > arrival.seq and entry.cause is None and not last:
                if entry.known > arrival.known or not following[entry.kind]:
                    break
                following[entry.kind] -= 1
            count += 1
        run, self._waiting, self._arrival = self._waiting[:count], self._waiting[count:], None
        ledger.replay(self._journaled, run)
        return run

    def _decide(self, arrival: Entry, *, last: bool, needless: bool = False) -> None:
        original, outcome = arrival.original, arrival.outcome
        # An invalid event changed nothing, and the journal may have only its start. Nor can the
        # rules give again what an engine wrote of a fault.
        disturbed = any(entry.kind in incidents.OF_THE_ENGINE for entry in self._waiting)
        if not original or not original.text or not outcome or disturbed or needless:
            ledger.replay(self._today, self._take_run(arrival, (), last=last))
            return
        self.events += arrival.seq > self._after
        read = read_event(original.text.encode(), arrival.actor)
        if isinstance(read, Valid):
            again = ledger.process(self._today, read.event, arrival.known, original)
            would_be = next(_verdict(entry) for entry in again if entry.original)
        else:
            again, would_be = [], Verdict(status="invalid", reasons=read.outcome.reasons)
        run = self._take_run(arrival, again, last=last)
        # Format 1 did not follow alerts, so what has been announced is taken from the journal.
        self._today.alert_figures = dict(self._journaled.alert_figures)
        self._today.alert_growth = dict(self._journaled.alert_growth)
        if list(map(_substance, again)) == list(map(_substance, run)):
            return
        # Format 1 journals the same limit figures in another way, so it is those that must agree.
        members = {f.owner(fact) or "" for entry in (*run, *again) for fact in entry.facts}
        assessed = _differing_exposures(self._journaled, self._today, members)
        run, again = _decisions(run), _decisions(again)
        if not any(assessed) and list(map(_substance, again)) == list(map(_substance, run)):
            return
        self._today = deepcopy(self._journaled)
        if arrival.seq <= self._after:
            return
        self.differing.append(
            Redecided(
                source=outcome.source,
                id=outcome.id,
                type=arrival.kind,
                entry=arrival.seq,
                was=_verdict(arrival),
                would_be=would_be,
                differences=_differences(run, again, assessed),
            )
        )


def _verdict(entry: Entry) -> Verdict | None:
    told = entry.outcome
    return Verdict(status=told.status, reasons=told.reasons) if told else None


def _unworded(fact: f.Fact) -> f.Fact:
    return replace(fact, message="") if type(fact) is Alert else fact


def _substance(entry: Entry) -> tuple[object, ...]:
    """New wording is no new decision."""
    verdict, facts = _verdict(entry), list(map(_unworded, entry.facts))
    return entry.kind, entry.known, entry.effective, verdict and gist(verdict), facts


def _decisions(run: Sequence[Entry]) -> list[Entry]:
    return [replace(entry, facts=tuple(filter(_is_decided, entry.facts))) for entry in run]


def _is_decided(fact: f.Fact) -> bool:
    return not (is_bookkeeping(fact) or isinstance(fact, FollowUp))


def _differing_exposures(was: Book, now: Book, members: set[str]) -> Sides:
    old, new = list[f.Exposure](), list[f.Exposure]()
    for name in sorted(members):
        # A book that only replays has no figures at hand, and all members' would take long.
        member = was.members.get(name)
        then = {key: member.exposure(key) for key in member.limit_basis.dates()} if member else {}
        today = now.exposures(name) if name in now.members else {}
        old += (use for key, use in then.items() if _gist(use) != _gist(today.get(key)))
        new += (use for key, use in today.items() if _gist(use) != _gist(then.get(key)))
    return old, new


def _gist(use: f.Exposure | None) -> object:
    return use and (limits.figures(use), use.prefunding_required)


def _differences(was: Sequence[Entry], now: Sequence[Entry], assessed: Sides) -> tuple[str, ...]:
    found = list(_figures(was, now, assessed))
    if not found:
        old, new = ([_substance(entry) for entry in run] for run in (was, now))
        found += (
            f"Entry {entry.seq} ({entry.kind}) would differ, though in no figure of a state."
            for entry, substance in zip(was, old, strict=True)
            if substance not in new
        )
        found += (f"An entry {entry.kind} would be added." for entry in now[len(was) :])
    more = len(found) - MAX_DIFFERENCES
    return (*found[:MAX_DIFFERENCES], *([f"And {more:,} more."] if more > 0 else []))


def _figures(was: Sequence[Entry], now: Sequence[Entry], assessed: Sides) -> Iterator[str]:
    members: dict[str, tuple[Running, Running]] = {}
    for side, run in enumerate((was, now)):
        for fact in (*(fact for entry in run for fact in entry.facts), *assessed[side]):
            if member := f.owner(fact):
                members.setdefault(member, (Running(), Running()))[side].record(fact)
    for member, (old, new) in sorted(members.items()):
        for _, change in diff.changed(old, new, old.figures.keys() | new.figures.keys()):
            yield (
                f"{member}, {change.title}: recorded {number(change.before)}, "
                f"now {number(change.after)}."
            )


async def redecide(
    settings: Settings, connection: Connection, point: Point, progress: OnProgress, after: int = 0
) -> Redecision:
    """The events that came after an entry, beginning at the nearest checkpoint."""
    decider, _ = await past.nearest(settings, ProjectedJournal(connection), entry=after)
    redecider = Redecider(decider.book, after)
    async for records in journal.records(connection, decider.book.seq + 1, point.known_seq):
        redecider.add(unseal(record).entry for record in records)
        progress(len(records))
        if redecider.full:
            break
    return redecider.result()
