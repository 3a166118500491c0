"""Publishes files and reports what became of each event."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import approvals, outcomes
from clearbook_schemas.outcomes import Outcome, Reason
from clearbook_schemas.views import LoadedLine, OutcomeView

from ..errors import ClearbookError
from ..formatting.progress import OnProgress
from ..importers import by_kind, retrying, timeline, unpacking
from ..importers.items import Choices, Directory, Fault, Found, Item, Note, Refused
from ..importers.payments import arrivals
from ..importers.payments.clerk import Clerk, New, Repeat
from ..importers.payments.matching import Matcher
from .destinations import Destination

MAX_BATCH_BYTES = 8_000_000

_REGISTERING = ("member.admitted", "tag.opened", "account.opened", "parties.registered")
_ON_CONFLICT = {
    "row": "A row with this reference was loaded before, with other content, and that stands. A "
    "new booking needs its own reference, and a corrected figure a later time.",
    "feed": "Another figure for this day was loaded before, and that stands. To correct it, load "
    "a table of fixings.",
}
_ON_IMPLAUSIBLE = {
    "row": "In a table, that is a column `exceptional` which says yes.",
    "feed": "For a download, put the first day's rejected figures in a table of fixings, with a "
    "column `exceptional` which says yes. Load that table, and then the download with --retry.",
}
# Their ids are not the user's to change, so a rejected one is tried again under the same id.
_RETRIED = ("row", "feed")


class Listener:
    """Is told how a load goes. This one takes no notice."""

    def progress(self, doing: str, unit: str) -> AbstractContextManager[OnProgress]:
        return nullcontext(lambda count: None)

    def note(self, text: str) -> None:
        """Something that the user should know about how the files were read."""

    def sent(self, events: Sequence[bytes]) -> None:
        """The events as they went to the book."""

    def decided(self, rows: Sequence[LoadedLine]) -> None:
        """What became of each row or event, in order."""


class Summary(NamedTuple):
    counts: Counter[str]  # by status
    clock: datetime
    # Events that were pending, and that the load has caused to be rejected.
    rejected_later: list[Outcome]

    def in_words(self) -> str:
        if not (total := self.counts.total()):
            return "There were no events."
        each = ", ".join(f"{count:,} {status}" for status, count in self.counts.most_common())
        return f"{total:,} event{'s' * (total != 1)}: {each}."


class Reading(NamedTuple):
    found: Iterator[Found]
    # False for JSON alone, which goes to the book as it stands.
    timed: bool
    payments: arrivals.Arrivals


class _Sent(NamedTuple):
    item: Item
    event: bytes
    # Of a payment, its number in the clerk's register.
    payment: int | None


@contextmanager
def reading(paths: Sequence[Path], choices: Choices, listener: Listener) -> Iterator[Reading]:
    """A file that cannot be read at all stops the load here, before the clock has passed it by."""
    with ExitStack() as stack:
        sources = stack.enter_context(unpacking.sources(paths, choices))
        payments = stack.enter_context(arrivals.spooled())
        found = chain.from_iterable(
            [each] if isinstance(each, Note) else by_kind.read(each, choices, payments)
            for each in sources
        )
        kinds = {each.kind for each in sources if not isinstance(each, Note)}
        if not choices.until and kinds == {"json"}:
            yield Reading(found, timed=False, payments=payments)
            return
        found = chain(found, payments.items())
        with listener.progress("Reading", "rows") as advance:
            counted = (advance(1) or each for each in by_kind.timed(found, datetime.now(UTC)))
            ordered = stack.enter_context(timeline.in_order(counted))
        yield Reading(ordered, timed=True, payments=payments)


@dataclass(slots=True)
class Loader:
    choices: Choices
    listener: Listener
    retry: bool = False
    _counts: Counter[str] = field(default_factory=Counter)
    _batch: list[_Sent | Repeat] = field(default_factory=list)
    _size: int = 0
    # None unless a bank's report of a payment is in the files or in the book.
    _clerk: Clerk | None = None

    async def load(self, book: Destination, read: Reading) -> Summary:
        clock, live, directory = await book.situation()
        gate = timeline.Gate(self.choices, datetime.now(UTC), clock, live, bool(directory.holders))
        clerk = self._clerk = await self._engage_clerk(book, read.payments, directory)
        stale = False
        with self.listener.progress("Loading", "events") as advance:
            for found in read.found:
                advance(1)
                if not isinstance(found, Item):
                    await self._take(book, found)
                    continue
                if stale and (callable(found.event) or (clerk and found.arrival)):
                    await self._flush(book)
                    directory, stale = (await book.situation()).directory, False
                    if clerk:
                        clerk.matcher.know(directory)
                taken = clerk.take(found) if clerk and found.arrival else resolved(found, directory)
                if isinstance(taken, Fault | Repeat):
                    await self._take(book, taken)
                    continue
                item = taken.item if isinstance(taken, New) else taken
                for each in gate.admit(item) if read.timed else [item]:
                    stale |= isinstance(each, Item) and self._changes_meanings(each)
                    is_new = clerk and isinstance(taken, New) and each is item
                    await self._take(book, taken if is_new else each)
            await self._flush(book)
        for note in chain(gate.notes(), clerk.notes() if clerk else ()):
            self.listener.note(note.text)
        return Summary(self._counts, (await book.situation()).clock, await book.rejected_later())

    async def _engage_clerk(
        self, book: Destination, payments: arrivals.Arrivals, directory: Directory
    ) -> Clerk | None:
        if not payments.days():
            return None
        matcher = Matcher(payments, self.choices, directory)
        await book.await_payments()
        if book.connection:
            async with book.connection.transaction(isolation="repeatable_read", readonly=True):
                await _require_none_proposed(book.connection)
                await matcher.recall(book.connection)
        return Clerk(matcher, self.choices) if matcher.needed else None

    def _changes_meanings(self, item: Item) -> bool:
        """Of the parties and the payments that later items name."""
        return item.type in _REGISTERING or self._is_published_payment(item)

    def _is_published_payment(self, item: Item) -> bool:
        return bool(self._clerk) and item.origin == "event" and item.type.startswith("payment.")

    async def _take(self, book: Destination, found: Found | New | Repeat) -> None:
        if isinstance(found, Note):
            self.listener.note(found.text)
        elif isinstance(found, Fault):
            self._report([LoadedLine(**found._asdict(), status="invalid")])
        elif isinstance(found, Repeat):
            self._batch.append(found)
        else:
            item = found.item if isinstance(found, New) else found
            number = self._clerk.sent(found) if self._clerk and isinstance(found, New) else None
            assert isinstance(item.event, bytes)
            self._batch.append(_Sent(item, item.event, number))
            self._size += len(item.event)
        if len(self._batch) == book.at_once or self._size > MAX_BATCH_BYTES:
            await self._flush(book)

    async def _flush(self, book: Destination) -> None:
        batch, self._batch, self._size = self._batch, [], 0
        lines = iter(await self._submit(book, [each for each in batch if isinstance(each, _Sent)]))
        if not (clerk := self._clerk):
            self._report(list(lines))
            return
        # Only now is it known whether the payments that they repeat were accepted.
        repeats = [each for each in batch if isinstance(each, Repeat)]
        if matches := [event for each in repeats for event in clerk.matches(each)]:
            for answer in await book.submit(matches):
                for reason in answer.reasons:
                    self.listener.note(f"A repeat could not be recorded. {reason.message}")
        self._report([clerk.line(e) if isinstance(e, Repeat) else next(lines) for e in batch])

    async def _submit(self, book: Destination, batch: list[_Sent]) -> list[LoadedLine]:
        if not batch:
            return []
        events = [sent.event for sent in batch]
        if book.connection:
            rows = {at: sent.event for at, sent in enumerate(batch) if sent.item.origin in _RETRIED}
            tried = await retrying.as_attempts(book.connection, list(rows.values()), self.retry)
            for at, event in zip(rows, tried, strict=True):
                events[at] = event
            trades = {at: e.event for at, e in enumerate(batch) if e.item.origin == "document"}
            known = await retrying.as_journaled(book.connection, list(trades.values()))
            for at, event in zip(trades, known, strict=True):
                events[at] = event
        answers = await book.submit(events)
        self.listener.sent(events)
        for sent, answer in zip(batch, answers, strict=True):
            if self._clerk and sent.payment:
                self._clerk.answered(sent.payment, answer)
            elif self._clerk and self._is_published_payment(sent.item):
                self._clerk.published(sent.event, answer)
        repeats = [(each.source, each.id) for each in answers if each.status == "duplicate"]
        rejected = await outcomes.rejected_in(book.connection, repeats) if book.connection else {}
        return [
            _line(sent.item, answer, rejected.get((answer.source, answer.id)))
            for sent, answer in zip(batch, answers, strict=True)
        ]

    def _report(self, rows: list[LoadedLine]) -> None:
        self._counts.update(row.status for row in rows)
        self.listener.decided(rows)


async def _require_none_proposed(connection: Connection) -> None:
    """The book does not have them yet, so a report of one would be taken for a new payment."""
    if entries := await approvals.proposed_payments(connection):
        raise ClearbookError(
            f"The payment of entry {entries[0]} awaits approval ({len(entries):,} in all), and "
            "these files may report it again. Nothing was loaded: first approve or refuse what "
            "`clearbook approvals` lists."
        )


def resolved(item: Item, directory: Directory) -> Item | Fault:
    try:
        return item._replace(event=item.event(directory)) if callable(item.event) else item
    except Refused as refused:
        return Fault(item.file, item.line, refused.reasons)


def _advised(reason: Reason, origin: str) -> Reason:
    """The book's advice is for those who write events, and a file needs other steps."""
    if reason.code == "id_conflict":
        return replace(reason, message=_ON_CONFLICT.get(origin, reason.message))
    if reason.code == "implausible_rate" and origin in _ON_IMPLAUSIBLE:
        return replace(reason, message=f"{reason.message} {_ON_IMPLAUSIBLE[origin]}")
    return reason


def _line(item: Item, answer: OutcomeView, rejected_in: int | None) -> LoadedLine:
    reasons = tuple(_advised(reason, item.origin) for reason in answer.reasons)
    if answer.status == "duplicate" and rejected_in:
        how = "correct it or give --retry" if item.origin in _RETRIED else "give it a new id"
        message = f"It was rejected in entry {rejected_in}. To try it again, {how}."
        reasons = (Reason("was_rejected", message),)
    return LoadedLine(
        file=item.file,
        line=item.line,
        source=answer.source,
        id=answer.id,
        status=answer.status,
        reasons=reasons,
        entry=answer.entry,
    )
