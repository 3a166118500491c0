"""Tries events on a copy of the book. Nothing here can write: it is given no log.

The book is taken up to the first amendment, from the nearest checkpoint and the facts since. From
there it is run twice with today's rules, with and without the amendments, so that every difference
is due to them alone.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import approvals, journal
from clearbook_rulebook.book import Book
from clearbook_schemas import facts as f
from clearbook_schemas.journal import unseal
from clearbook_schemas.views import AlertView
from clearbook_schemas.views.controls import Proposal
from clearbook_schemas.views.disputes import Headroom, MemberEffect, Redecided, Verdict, WhatIf

from ...engine.checkpoints.shared_history import DamagedHistoryError
from ...errors import ClearbookError
from ...settings import Settings
from .. import diff, effects, headroom, sources
from . import amendments, books
from .amendments import Amendments, Arrival
from .books import WarmBook
from .runs import Run, run

MAX_ENTRIES = 100_000
MAX_DAYS_AHEAD = 366
_INSTANT = timedelta(microseconds=1)

logger = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Trial:
    """What is to be tried, and on which stretch of the journal."""

    amended: Amendments
    fork: Point  # the last at which the book is as it really was
    last: int  # the last entry whose event is replayed
    end: datetime
    # Time goes on past the end until a given trade that is held has been decided.
    patient: bool
    # The events are about to be sent, and lie beyond the clock. Where only events move the clock,
    # the deadlines on the way are then their doing, and do not pass in the run without them.
    moves_clock: bool


async def what_if(
    settings: Settings,
    connection: Connection,
    events: Sequence[bytes] = (),
    without: Sequence[int] = (),
    until: datetime | None = None,
    *,
    to_send: bool = False,
) -> WhatIf:
    """For the house only, since a verdict tells of the counterparty. Call it inside a reading.

    An event replaces the one with its source and id, or else is added at its time. The `data` of
    a trade alone is submitted at `until`. `without` names entries whose events are left out.
    With `to_send`, the result includes what follows from moving the clock to the events.
    """
    trial = await plan(connection, events, without, until, to_send=to_send)
    return await carry_out(connection, trial, WarmBook(settings))


async def plan(
    connection: Connection,
    events: Sequence[bytes],
    without: Sequence[int],
    until: datetime | None,
    *,
    to_send: bool = False,
) -> Trial:
    now = await sources.locate(connection, None, None)
    amended = await amendments.read(connection, now, events, without, until)
    start, end = min(amended.moments), until or max(now.clock, *amended.moments)
    # What is added at the clock follows all that is there, so nothing needs replaying.
    appended = start == now.clock and not amended.replaced
    fork = now if appended else await sources.locate(connection, None, start - _INSTANT)
    last = (await sources.locate(connection, None, end)).known_seq
    _require_bounded(now, end, last - fork.known_seq)
    return Trial(
        amended=amended,
        fork=fork,
        last=last,
        end=end,
        patient=until is None,
        moves_clock=to_send and start > now.clock,
    )


async def carry_out(connection: Connection, trial: Trial, warm: WarmBook) -> WhatIf:
    """`warm` is taken to the trial's fork, and stays there."""
    past: list[Arrival] = []
    async for records in journal.records(connection, trial.fork.known_seq + 1, trial.last):
        past += await asyncio.to_thread(_arrivals, records)
    try:
        real, imagined = await _both(await warm.at(connection, trial.fork.known_seq), past, trial)
    except DamagedHistoryError as error:
        logger.warning("%s", error)
        warm.drop()
        real, imagined = await _both(await warm.at(connection, trial.fork.known_seq), past, trial)
    verdicts = [
        *_verdicts(past, trial.amended, real, imagined),
        *_answered(await approvals.waiting(connection, trial.fork), real, imagined),
    ]
    changed = [effect async for effect in _effects(connection, trial.fork, real, imagined)]
    return WhatIf(
        replayed_from=min(trial.amended.moments),
        until=imagined.clock,
        events_replayed=len(past),
        events=tuple(verdicts),
        members=tuple(changed),
        alerts_added=_only_in(imagined.raised, real.raised),
        alerts_avoided=_only_in(real.raised, imagined.raised),
        headroom=tuple(_headroom(real, imagined, verdicts)),
    )


def _headroom(real: Run, imagined: Run, verdicts: list[Redecided]) -> Iterator[Headroom]:
    breached = {
        (reason.member, reason.breach.currency, reason.breach.settlement_date)
        for event in verdicts
        for reason in (event.would_be.reasons if event.would_be else ())
        if reason.breach
    }
    for name, exposures in sorted(imagined.exposures.items()):
        was = real.exposures.get(name, {})
        for key in sorted(exposures, key=lambda key: key[::-1]):
            if exposures[key] != was.get(key) or (name, *key) in breached:
                yield headroom.under(exposures[key])


def _require_bounded(now: Point, end: datetime, entries: int) -> None:
    if not now.known_seq:
        raise ClearbookError("The book is empty, so there is nothing to try an event on.")
    if end > now.clock + timedelta(MAX_DAYS_AHEAD):
        raise ClearbookError(f"A trial reaches at most {MAX_DAYS_AHEAD} days past the clock.")
    if entries > MAX_ENTRIES:
        raise ClearbookError(
            f"The trial would replay {entries:,} entries; the limit is {MAX_ENTRIES:,}. "
            "End it earlier."
        )


def _arrivals(records: Iterable[bytes]) -> list[Arrival]:
    return [
        Arrival(
            entry.known,
            amendments.valid(
                entry.original.text.encode(), f"The event of entry {entry.seq}", entry.actor
            ),
            entry.seq,
        )
        for entry in (unseal(record).entry for record in records)
        if entry.original and entry.original.text
    ]


def _amended(past: list[Arrival], amended: Amendments) -> list[Arrival]:
    kept = (amended.replaced.get(arrival.entry or 0, arrival) for arrival in past)
    # The sort is stable: an added event follows those that the book learned of at its moment.
    return sorted([*filter(None, kept), *amended.added], key=lambda arrival: arrival.moment)


async def _both(book: Book, past: list[Arrival], trial: Trial) -> tuple[Run, Run]:
    """As it was and as it would be, side by side in two processes."""
    amended = _amended(past, trial.amended)
    given = {(arrival.event.source, arrival.event.id) for arrival in trial.amended.given}
    stands_still = trial.moves_clock and not book.live
    real, imagined = await asyncio.gather(
        books.on_a_copy(lambda: run(book, past, book.clock if stands_still else trial.end, ())),
        books.on_a_copy(lambda: run(book, amended, trial.end, given if trial.patient else ())),
    )
    if real.clock < imagined.clock and not stands_still:
        real = await books.on_a_copy(lambda: run(book, past, imagined.clock, ()))
    real, imagined = real.completed_from(book), imagined.completed_from(book)
    if stands_still:
        imagined.forget_idle_dates(real)
    return real, imagined


def _verdicts(
    past: list[Arrival], amended: Amendments, real: Run, imagined: Run
) -> Iterator[Redecided]:
    added = [arrival for arrival in amended.added if arrival.entry is None]
    for _, event, entry in sorted([*past, *added], key=lambda arrival: arrival.moment):
        key = (event.source, event.id)
        was, would_be = real.verdicts.get(key), imagined.verdicts.get(key)
        if entry in amended.replaced or not was or not would_be or gist(was) != gist(would_be):
            yield Redecided(
                source=event.source,
                id=event.id,
                type=event.type,
                entry=entry,
                was=was,
                would_be=would_be,
            )


def _answered(proposals: list[Proposal], real: Run, imagined: Run) -> Iterator[Redecided]:
    """They arrived before the trial begins, and an accepted approval may see one rejected."""
    waiting = Verdict(status="pending", reasons=())
    for proposal in proposals:
        key = (proposal.source, proposal.id)
        was, would_be = real.verdicts.get(key), imagined.verdicts.get(key)
        if (was and gist(was)) != (would_be and gist(would_be)):
            yield Redecided(
                source=proposal.source,
                id=proposal.id,
                type=proposal.type,
                entry=proposal.entry,
                was=was or waiting,
                would_be=would_be or waiting,
            )


def gist(verdict: Verdict) -> tuple[str, list[tuple[str, str]]]:
    """Without the wording of its reasons."""
    return verdict.status, sorted((reason.code, reason.member or "") for reason in verdict.reasons)


async def _effects(
    connection: Connection, fork: Point, real: Run, imagined: Run
) -> AsyncIterator[MemberEffect]:
    for member in sorted(real.exposures.keys() | imagined.exposures.keys()):
        happened, instead = _story(member, real, imagined), _story(member, imagined, real)
        if happened == instead:
            continue
        was = await effects.at(connection, member, fork, [*happened, *instead])
        now = effects.Running(dict(was.figures), dict(was.models))
        places = {place for fact in happened for place, _ in was.record(fact)}
        places.update(place for fact in instead for place, _ in now.record(fact))
        if changes := tuple(change for _, change in diff.changed(was, now, places)):
            yield MemberEffect(member=member, changes=changes)


def _story(member: str, one: Run, other: Run) -> list[f.Fact]:
    """The member's facts in one run, and its last limit figures where the other run's differ."""
    own, others = (each.exposures.get(member, {}) for each in (one, other))
    differing = (exposure for key, exposure in own.items() if exposure != others.get(key))
    return [*one.facts.get(member, ()), *differing]


def _only_in(alerts: list[AlertView], others: list[AlertView]) -> tuple[AlertView, ...]:
    def condition(alert: AlertView) -> tuple[object, ...]:
        where = (alert.member, alert.currency, alert.settlement_date, alert.channel)
        return alert.type, alert.subject, *where

    known = set(map(condition, others))
    return tuple(alert for alert in alerts if condition(alert) not in known)
