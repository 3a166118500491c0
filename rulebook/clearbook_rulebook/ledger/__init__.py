"""Takes a book from one event to the next: deadlines, the event's rule, and what follows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import localcontext
from itertools import chain

from clearbook_schemas.events import Event, actors
from clearbook_schemas.facts import Fact
from clearbook_schemas.facts.alerts import FollowUp
from clearbook_schemas.facts.postings import imbalance
from clearbook_schemas.frankfurt import local
from clearbook_schemas.journal import Entry, Original, by_owner
from clearbook_schemas.outcomes import Outcome, Reason
from clearbook_schemas.scalars import Model

from .. import incidents
from ..alerts import lifecycle
from ..basics import columns
from ..basics.calendars import UnknownHolidays
from ..basics.money import EXACT
from ..book import Book
from ..book.apply import apply, apply_entry, set_clock
from ..book.apply.members import reassess
from ..controls import four_eyes
from ..decision import Decision, Rejected, accept, reject
from ..limits import exposures, forecast
from ..margin import initial, securities
from . import consequences, duties, timetable
from .dispatch import RULES, Rule
from .duties import Oversight

# How far a publisher's clock may run ahead of the log's.
CLOCK_SKEW = timedelta(seconds=60)


class UnbalancedError(Exception):
    """A rule has made money appear or vanish. What it has decided must not be written."""


def inadmissible(book: Book, event: Event[Model], appended: datetime) -> Reason | None:
    """Why the event is invalid here. It then neither moves the clock nor uses up its id."""
    return four_eyes.barred(book, event) or untimely(book, event, appended)


def untimely(book: Book, event: Event[Model], appended: datetime) -> Reason | None:
    """Why the event's times cannot be true, given when the log received it."""
    recorded = None if book.live else event.recorded_time
    for name, moment in (("time", event.time), ("recordedtime", recorded)):
        if moment and moment > appended + CLOCK_SKEW:
            return Reason(
                "future_time", f"{name} {local(moment).isoformat()} is in the future.", field=name
            )
    if recorded and event.time > recorded + CLOCK_SKEW:
        return Reason("bad_value", "recordedtime is earlier than time.", field="recordedtime")
    return _jump(book, event)


def _jump(book: Book, event: Event[Model]) -> Reason | None:
    """A mistyped year would pass every deadline up to it. With no member there is none to pass."""
    if book.live or not book.members or event.type in ("clock.ticked", "book.went_live"):
        return None
    name, moment = ("recordedtime", at) if (at := event.recorded_time) else ("time", event.time)
    if moment - book.clock <= timedelta(most := book.parameters.max_clock_jump_days):
        return None
    message = (
        f"{name} {local(moment).isoformat()} would move the book's clock on from {book.today} by "
        f"more than {most:,} days, for good. If that is meant, publish clock.ticked first."
    )
    return Reason("clock_jump", message, field=name)


def clock_after(book: Book, event: Event[Model], appended: datetime) -> datetime:
    if book.live or event.type == "book.went_live":
        return max(book.clock, appended)
    return max(book.clock, event.recorded_time or event.time)


def process(
    book: Book,
    event: Event[Model],
    appended: datetime,
    original: Original,
    oversight: Oversight | None = None,
) -> list[Entry]:
    """Decides an event, brings the book up to date, and returns the entries to journal.

    If it raises, the book may be changed in any way and must not be used again.
    """
    now, oversight = clock_after(book, event, appended), oversight or Oversight()
    with localcontext(EXACT):
        run = _Run(book, oversight, event.actor and actors.TIMETABLE)
        for moment, steps in timetable.deadlines(book, now):
            # A payment at the very moment of a cut-off is in time, so it goes first.
            if moment == now and event.type == "payment.received":
                break
            set_clock(book, moment)
            run.record(duties.at_deadline(book, steps, oversight))
        set_clock(book, now)
        if book.house_alerts:
            run.record(duties.make_good(book, oversight))
        if book.controls.waiting:
            for expiry in four_eyes.expire(book):
                run.record([expiry])
        run.actor = event.actor
        decided = _carry_out(run, event, original)
        if book.proposals or book.house_alerts:
            run.record(duties.compress(book, decided == "compression.confirmed", oversight))
            run.record(incidents.end(book, incidents.over(book)))
        return run.entries


def _carry_out(run: "_Run", event: Event[Model], original: Original) -> str | None:
    """Returns the type of the event that was decided: none for a proposal, its for an approval."""
    book = run.book
    if four_eyes.applies(book, event):
        run.record(_decide(book, event, four_eyes.propose), original)
        return None
    awaited = four_eyes.answered_by(book, event)
    run.record(_decide(book, event, RULES[event.type]), original)
    if awaited is None or four_eyes.answered_by(book, event):
        return event.type
    approval = next(entry.seq for entry in run.entries if entry.original)
    run.actor = awaited.proposed_by
    run.record(_decide(book, four_eyes.proposed(awaited), RULES[awaited.type]), approval=approval)
    return awaited.type


def prepare(book: Book) -> None:
    """Builds what the first events would otherwise wait for: seconds, in a large book."""
    columns.column([])  # NumPy is imported when first needed, and an empty book does not need it
    with localcontext(EXACT):
        book.assessed()
        forecast.of_all(book)


def announce(book: Book, decision: Decision) -> list[Entry]:
    """Keeps what has befallen the engine. It does not move the clock."""
    run = _Run(book, Oversight(), actors.ENGINE)
    run.record([decision])
    return run.entries


def measure(book: Book, cut_off: timetable.Step) -> tuple[Decision, ...]:
    """What a cut-off finds in the book as it stands, fit to be booked at a later time."""
    with localcontext(EXACT):
        return tuple(replace(decision, effective=book.clock) for decision in cut_off(book))


def refuse(book: Book, outcome: Outcome, original: Original, actor: str | None = None) -> Entry:
    """Keeps an invalid event. It does not even move the clock."""
    book.seq += 1
    return Entry(
        seq=book.seq,
        kind="invalid",
        known=book.clock,
        effective=book.clock,
        facts=(),
        outcome=outcome,
        original=original,
        actor=actor,
    )


def replay(book: Book, entries: Iterable[Entry]) -> None:
    with localcontext(EXACT):
        for entry in entries:
            apply_entry(book, entry)


def _decide(book: Book, event: Event[Model], rule: Rule) -> Iterator[Decision]:
    later: Iterator[Decision] = iter(())
    try:
        first = rule(book, event)
        if not isinstance(first, Decision):
            later, first = first, next(first)
    except Rejected as rejection:
        first = reject(*rejection.reasons)
    except UnknownHolidays as error:
        first = reject(Reason("business_centre", f"It cannot be decided: {error}."))
    for decision in chain([first], later):
        yield decision if decision.kind else decision.on(event)


@dataclass(slots=True)
class _Run:
    """The entries that one event gives rise to."""

    book: Book
    oversight: Oversight
    actor: str | None  # of the entries that are being made
    entries: list[Entry] = field(default_factory=list)
    # Facts effective in the past. Reviews are about the present, so they come afterwards.
    unreviewed: list[Fact] = field(default_factory=list)

    def __post_init__(self) -> None:
        # Before any fact is recorded, so that a review can tell which figures it has changed.
        self.book.assessed()

    def record(
        self,
        decisions: Iterable[Decision],
        original: Original | None = None,
        approval: int | None = None,
    ) -> None:
        """`original` goes with the event's own decision, which is the cause of those after it.

        An event that was a proposal has arrived before, and follows from the entry `approval`.
        """
        cause = approval
        for decision in decisions:
            if decision.kind in incidents.KINDS:
                self.book.seq += 1
                apply(self.book, decision.facts, self.book.clock)
                self._append(decision, decision.facts, None)
                continue
            own = original if decision.kind in RULES else None
            entry = self._enter(decision, cause, own)
            if own or (approval and decision.kind in RULES) or not (original or cause):
                cause = entry.seq
            for consequence in consequences.follow(self.book, decision.facts, entry.effective):
                self._enter(consequence, entry.seq)
            if self.unreviewed:
                facts, self.unreviewed = self.unreviewed, []
                found, assessed = self._review(facts, entry.seq)
                if assessed or not all(isinstance(fact, FollowUp) for fact in found):
                    self.book.seq += 1
                    self._append(accept(kind="book.reviewed"), _as_stored(found), entry.seq)
                elif found:
                    # News of an alert makes no entry of its own, so it changes no entry's number.
                    place = entry.seq - self.entries[0].seq
                    self.entries[place] = replace(entry, facts=_as_stored((*entry.facts, *found)))

    def _enter(
        self, decision: Decision, cause: int | None, original: Original | None = None
    ) -> Entry:
        book = self.book
        if unbalanced := imbalance(decision.facts):
            raise UnbalancedError(f"Entry {book.seq + 1} ({decision.kind}) is out by {unbalanced}.")
        book.seq += 1
        facts = _as_stored(decision.facts)
        apply(book, facts, decision.effective or book.clock)
        if (decision.effective or book.clock) < book.clock or self.unreviewed:
            self.unreviewed += facts
        elif facts and (found := self._review(list(facts), book.seq)[0]):
            facts = _as_stored((*facts, *found))
        return self._append(decision, facts, cause, original)

    def _review(self, facts: list[Fact], cause: int) -> tuple[list[Fact], bool]:
        """Brings up to date what follows from the facts.

        Returns the further facts, and whether a limit figure has changed, which needs none.
        """
        book, count = self.book, len(facts)

        def record(following: Iterable[Fact]) -> None:
            if found := list(following):
                apply(book, found, book.clock)
                facts.extend(found)

        record(forecast.review(book, facts))
        basis, touched = exposures.review(book, facts)
        record(basis)
        assessed = reassess(book, touched)
        record(securities.review(book, facts))
        record(initial.review(book, facts))
        record(lifecycle.review(book, facts, assessed, cause))
        return facts[count:], bool(assessed)

    def _append(
        self,
        decision: Decision,
        facts: tuple[Fact, ...],
        cause: int | None,
        original: Original | None = None,
    ) -> Entry:
        book = self.book
        outcome = (
            Outcome(*decision.about, decision.status, decision.reasons) if decision.about else None
        )
        effective = decision.effective or book.clock
        entry = Entry(
            seq=book.seq,
            kind=decision.kind,
            known=book.clock,
            effective=effective,
            facts=facts,
            outcome=outcome,
            original=original,
            cause=cause,
            actor=self.actor,
        )
        self.entries.append(entry)
        if self.oversight.doing:
            self.oversight.authors[entry.seq] = self.oversight.doing
        return entry


def _as_stored(facts: Iterable[Fact]) -> tuple[Fact, ...]:
    """A replay meets them in this order, so they are applied in it the first time too."""
    return tuple(chain.from_iterable(by_owner(facts).values()))
