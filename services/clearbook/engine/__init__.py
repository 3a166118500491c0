"""The one writer of a book."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import aclosing, asynccontextmanager
from datetime import date, datetime
from functools import partial
from typing import Self

from clearbook_rulebook import incidents
from clearbook_rulebook.decision import accept
from clearbook_schemas.facts.alerts import Alert
from clearbook_schemas.journal import house_part

from ..errors import ClearbookError, UnavailableError
from ..formatting.progress import OnProgress
from ..monitoring import metrics
from ..settings import MAX_CLOCK_SKEW_SECONDS, Settings
from ..storage.logs.continuity import find_break
from ..storage.logs.interface import BATCH_SIZE, Log, Output, Record, Writer, first_batch
from . import containment
from .checkpoints import finding, seeking, thinning
from .checkpoints.file import Close
from .checkpoints.keeper import Keeper
from .checkpoints.shared_history import DamagedHistoryError
from .clock_watch import ClockWatch
from .commits import Commits
from .decider import STRIDE, Decider

# On Kafka a commit shows a moment after it has returned.
COMMIT_SHOWS_SECONDS = 30
# The gauges of the book are a walk over all its alerts, which is too much for every few events.
GAUGE_SECONDS = 1

logger = logging.getLogger(__name__)


class Engine:
    """Its work on the book is done in a thread, so that a long close starves no heartbeat."""

    def __init__(
        self,
        book: str,
        checkpoints: Keeper | None = None,
        max_skew_seconds: float = MAX_CLOCK_SKEW_SECONDS,
    ) -> None:
        self.decider = Decider(book)
        self.clock_watch = ClockWatch(max_skew_seconds)
        self._containment = containment.Containment()
        self.checkpoints = checkpoints
        # Offsets in the journal's log: of the last batch of entries, and after it.
        self._last_batch = self.next_entry = 0
        # The last close that has had its turn for a checkpoint.
        self._last_close = date.min
        # The book's clock as of the last commit or the journal's end, if the book is live.
        self.live_clock: datetime | None = None
        self._gauged_at = 0.0

    @classmethod
    def with_checkpoints(cls, settings: Settings) -> Self:
        return cls(settings.book, Keeper(settings), settings.max_clock_skew_seconds)

    async def catch_up(
        self, log: Log, until: int | None = None, progress: OnProgress = lambda _: None
    ) -> None:
        """Reads what the journal has gained. Complete only while the writer's right is held."""
        while True:
            if not self.next_entry:
                await self._start(log, until)
            try:
                await self._read_on(log, until, progress)
            except DamagedHistoryError as error:
                logger.warning("%s", error)
            else:
                break
        self._show_clock(self._clock())

    async def take_over(self, log: Log) -> None:
        await self.catch_up(log)
        if found := await find_break(log, self.decider.next_event, self.decider.last_valid):
            raise ClearbookError(found.message)

    @asynccontextmanager
    async def writing(self, writer: Writer, rest_seconds: float = 0) -> AsyncIterator[Commits]:
        """Within this the book may be ahead of the journal. Afterwards it never is."""
        commits = Commits(writer, self._last_batch, self.next_entry, rest_seconds)
        try:
            yield commits
            await self.confirm(commits)
        except BaseException as error:
            if commits.unconfirmed:
                self._borrow()
            await commits.abandon(error)
            raise

    async def confirm(self, commits: Commits) -> None:
        """Waits until all that has been decided is committed."""
        if commits.unconfirmed:
            await commits.flush()
            self._last_batch, self.next_entry = commits.last_batch, commits.end
            metrics.show_book(self.decider.book)

    async def process(self, log: Log, writer: Writer, records: Sequence[Record]) -> bool:
        """As `take`, but all is committed when it returns."""
        async with self.writing(writer) as commits:
            return await self.take(log, commits, records)

    async def take(
        self, log: Log, commits: Commits, records: Sequence[Record], *, promptly: bool = False
    ) -> bool:
        """False while the book is held for the log's clock. Call again with the same records.

        With `promptly`, the first records are on their way while the others are decided.
        """
        # Only a live book takes its time from the log, and it does so from the event that says so.
        if not self.decider.book.live and not any(b"book.went_live" in r.event for r in records):
            await self._decide(log, commits, records, promptly=promptly)
            return True
        while True:
            await self.clock_watch.look(log)
            unanswered = max(self.decider.next_event, commits.consumed)
            if held := self.held:
                if not await self.clock_watch.agrees_again(log, unanswered, held[0]):
                    return False
                await self._announce(
                    commits, "clock.resumed", incidents.cleared(self.decider.book, held)
                )
            timely, skew = self.clock_watch.screen(records, unanswered)
            await self._decide(log, commits, timely, promptly=promptly)
            if skew is None:
                return True
            book = self.decider.book
            logger.error("%s", (incident := skew.incident(book.today)).message)
            await self._announce(commits, "clock.held", incidents.raised(book, incident))

    @property
    def held(self) -> list[Alert]:
        """The alert under which the book is held, if it is."""
        return incidents.standing(self.decider.book, "clock.held")

    async def drain(self, log: Log) -> bool:
        """Takes a turn as the writer and decides all that is waiting, unless the book is held."""
        async with log.writer() as writer:
            await self.take_over(log)
            end = await log.end("events")
            while self.decider.next_event < end and (
                batch := await first_batch(log, "events", self.decider.next_event)
            ):
                if not await self.process(log, writer, batch):
                    return False
        return True

    async def idle(self, log: Log, commits: Commits | None = None) -> None:
        """For a service to call about once a second while it has nothing to decide."""
        if commits:
            await self.confirm(commits)
        if self.decider.book.live:
            await self.clock_watch.look(log)
        await self._checkpoint_if_due()

    async def leave_checkpoint(self, *, due_or_not: bool = False) -> None:
        """For a command to call as it ends: any that is due is then on disk."""
        if self.checkpoints and self.next_entry:
            await self.checkpoints.at_end(self.decider, self._last_batch, due_or_not=due_or_not)

    async def _start(self, log: Log, until: int | None) -> None:
        began, found = time.monotonic(), None
        if self.checkpoints:
            folder = self.checkpoints.folder
            found = await finding.latest(folder, log, entry=until, before_stuck=until is None)
            self.checkpoints.started(time.monotonic() - began)
        if found:
            self.decider, self.next_entry = found
            self._last_batch = self.next_entry - 1
            metrics.show_book(self.decider.book)
        self._last_close = self.decider.book.last_close

    async def _read_on(self, log: Log, until: int | None, progress: OnProgress) -> None:
        """On a long way, the closes that are too old to keep a checkpoint get none."""
        today = await seeking.last_day_if_far(log, self.next_entry) if self.checkpoints else None
        async with aclosing(log.read("journal", self.next_entry)) as batches:
            while self.decider.book.seq != until and (batch := await anext(batches, None)):
                del batch[len(batch) if until is None else until - self.decider.book.seq :]
                progress(len(batch))
                while batch := await self._restore_to_a_close(batch):
                    await self._checkpoint_close(today)
        if until is None:
            await self._checkpoint_close(today)

    async def _restore_to_a_close(self, records: list[Record]) -> list[Record]:
        """Returns the records that are left."""
        decider, start = self._borrow()
        count = await asyncio.to_thread(_restore, decider, records, self._last_close)
        end = records[count - 1].offset + 1 if count else start
        self._give_back(decider, start, end, [record.value for record in records[:count]])
        return records[count:]

    async def _checkpoint_close(self, today: date | None = None) -> None:
        book = self.decider.book
        close, self._last_close = Close(book.last_close, self._last_close), book.last_close
        closed = close.day != close.previous
        if self.checkpoints and closed and thinning.is_kept(close, today or close.day):
            await self.checkpoints.at_close(self.decider, self._last_batch, close)

    async def _checkpoint_if_due(self) -> None:
        if self.checkpoints and self.next_entry:
            await self._checkpoint_close()
            await self.checkpoints.if_grown(self.decider, self._last_batch)

    async def _decide(
        self, log: Log, commits: Commits, records: Sequence[Record], *, promptly: bool
    ) -> None:
        # A backlog is cleared soonest in whole batches, and a wary engine forks for each step.
        promptly &= len(records) < BATCH_SIZE and not self._containment.is_wary(self.decider)
        most, keeper = STRIDE if promptly else len(records), self.checkpoints
        for some in _steps(records, most, to_closes=keeper is not None):
            await self._decide_at_once(log, commits, some)
            if keeper and (self.decider.book.last_close != self._last_close or keeper.has_work):
                # A checkpoint holds only what is committed.
                await self.confirm(commits)
                await self._checkpoint_if_due()

    async def _decide_at_once(self, log: Log, commits: Commits, records: Sequence[Record]) -> None:
        while True:
            decider, start = self._borrow()
            try:
                with metrics.DECISION_SECONDS.time():
                    output = await asyncio.to_thread(
                        self._containment.decide, decider, records, commits.consumed
                    )
            except DamagedHistoryError as error:
                logger.warning("%s", error)
                output = None
            if output:
                break
            del decider  # or there would be two books in memory
            # What was decided before the fault is sound, and the book is read back with it.
            await commits.flush()
            await self._read_back(log, commits.end)
        await self._hand_over(commits, decider, start, output)

    async def _read_back(self, log: Log, end: int) -> None:
        """After a fault has spoiled the book. `end` is the offset after the last entry."""
        began = time.monotonic()
        await self.catch_up(log)
        patience = time.monotonic() + COMMIT_SHOWS_SECONDS
        while self.next_entry < end and time.monotonic() < patience:
            await asyncio.sleep(0.05)
            await self.catch_up(log)
        if self.next_entry != end:
            raise UnavailableError("The journal does not end with this engine's last commit.")
        self._containment.be_wary(time.monotonic() - began)

    async def _announce(self, commits: Commits, kind: str, alerts: list[Alert]) -> None:
        decider, start = self._borrow()
        output = decider.announce(accept(alerts, kind), commits.consumed)
        await self._hand_over(commits, decider, start, output)
        await self.confirm(commits)

    async def _hand_over(
        self, commits: Commits, decider: Decider, start: int, output: Output
    ) -> None:
        """The offsets stay as they were until `confirm`."""
        self.decider, self.next_entry = decider, start
        if self.checkpoints:
            self.checkpoints.grew(sum(map(len, output.records["journal"])))
        await commits.add(output, partial(self._show_clock, self._clock()))
        if time.monotonic() > self._gauged_at + GAUGE_SECONDS:
            self._gauged_at = time.monotonic()
            metrics.show_book(decider.book)

    def _clock(self) -> datetime | None:
        return self.decider.book.clock if self.decider.book.live else None

    def _show_clock(self, clock: datetime | None) -> None:
        self.live_clock = clock

    def _borrow(self) -> tuple[Decider, int]:
        """A step that fails leaves a book that may never have been, and so must leave none."""
        decider, start = self.decider, self.next_entry
        self.decider, self.next_entry = Decider(decider.name), 0
        return decider, start

    def _give_back(self, decider: Decider, start: int, end: int, entries: list[bytes]) -> None:
        self.decider, self.next_entry = decider, end
        if entries:
            self._last_batch = start
            metrics.show_book(decider.book)
            if self.checkpoints:
                self.checkpoints.grew(sum(map(len, entries)))


def _restore(decider: Decider, records: Sequence[Record], last_close: date) -> int:
    """Stops after a later close and all that follows from it. Returns how many it has taken."""
    for count, record in enumerate(records):
        book = decider.book
        if book.last_close != last_close and house_part(book.seq + 1, record.value).cause is None:
            return count
        containment.restore(decider, [record])
    return len(records)


def _steps(records: Sequence[Record], most: int, *, to_closes: bool) -> Iterator[Sequence[Record]]:
    """With `to_closes` each close ends a step, so that its checkpoint holds nothing later."""
    start = 0
    for end, record in enumerate(records, 1):
        if end in (len(records), start + most) or (to_closes and b"day.closed" in record.event):
            yield records[start:end]
            start = end
