"""Takes a book through events with today's rules, and notes what a trial compares."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Self

from clearbook_rulebook import ledger
from clearbook_rulebook.book import Book
from clearbook_rulebook.ledger import timetable
from clearbook_schemas import facts as f
from clearbook_schemas.events import Event, Nothing
from clearbook_schemas.facts.alerts import Alert
from clearbook_schemas.facts.limits import ForecastRevalued, WindowSet
from clearbook_schemas.formulas import ladders
from clearbook_schemas.journal import Original
from clearbook_schemas.views import AlertView
from clearbook_schemas.views.disputes import Verdict
from clearbook_schemas.views.messages import alert_view

from .amendments import SOURCE, Arrival

# Enough for the novation window to open after any run of holidays.
_PATIENCE = timedelta(days=10)

# There are many, and the postings and the last limit figures say all that they do.
_NOT_COMPARED = (f.TagValued, WindowSet, ForecastRevalued)

Key = tuple[str | None, str | None]


@dataclass(slots=True)
class Run:
    """It holds no book, since it is sent back from another process."""

    clock: datetime
    verdicts: dict[Key, Verdict] = field(default_factory=dict)
    facts: dict[str, list[f.Fact]] = field(default_factory=dict)  # by member
    raised: list[AlertView] = field(default_factory=list)
    # At the end, by member. Until the run is completed, only those that it has changed.
    exposures: dict[str, dict[ladders.Key, f.Exposure]] = field(default_factory=dict)
    passed: dict[str, set[ladders.Key]] = field(default_factory=dict)

    def completed_from(self, book: Book) -> Self:
        """With the figures that it has left as they are in the book from which it started."""
        for name in book.members:
            standing = book.exposures(name).items()
            kept = {key: use for key, use in standing if key not in self.passed[name]}
            self.exposures[name] = kept | self.exposures[name]
        return self

    def forget_idle_dates(self, earlier: "Run") -> None:
        """A date that has only come into view since the earlier run is no change of its limits."""

        def idle(fact: f.Fact) -> bool:
            return (
                type(fact) is f.Exposure
                and not (fact.total or fact.total_with_market_move or fact.pay_in)
                and (fact.currency, fact.settlement_date)
                not in earlier.exposures.get(fact.member, {})
            )

        for name, own in self.exposures.items():
            self.exposures[name] = {key: use for key, use in own.items() if not idle(use)}
        for name, facts in self.facts.items():
            self.facts[name] = [fact for fact in facts if not idle(fact)]

    def take(self, book: Book, arrivals: Iterable[Arrival]) -> None:
        for moment, event, _ in arrivals:
            for entry in ledger.process(book, event, moment, Original(0, "")):
                if told := entry.outcome:
                    verdict = Verdict(status=told.status, reasons=told.reasons)
                    self.verdicts[told.source, told.id] = verdict
                for fact in entry.facts:
                    if type(fact) is Alert:
                        if fact.status == "raised":
                            self.raised.append(alert_view(fact, entry.known))
                    elif type(fact) not in _NOT_COMPARED and (member := f.owner(fact)):
                        self.facts.setdefault(member, []).append(fact)
        self.clock = book.clock


def run(book: Book, arrivals: Iterable[Arrival], end: datetime, awaited: Collection[Key]) -> Run:
    """It changes the book. Time goes on past the `end` until no `awaited` trade is held."""
    done, before = Run(book.clock), {name: dict(book.exposures(name)) for name in book.members}
    done.take(book, [*arrivals, _tick(end)])
    while any((held.source, held.id) in awaited for held in book.held.values()) and (
        deadline := next(timetable.deadlines(book, end + _PATIENCE), None)
    ):
        done.take(book, [_tick(deadline[0])])
    for name in book.members:
        was, now = before.get(name, {}), book.exposures(name)
        done.exposures[name] = {key: use for key, use in now.items() if use != was.get(key)}
        done.passed[name] = was.keys() - now.keys()
    return done


def _tick(time: datetime) -> Arrival:
    tick = Event(
        source=SOURCE, id="", type="clock.ticked", time=time, recorded_time=None, data=Nothing()
    )
    return Arrival(time, tick)
