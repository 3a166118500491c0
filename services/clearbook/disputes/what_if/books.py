"""The books on which events are tried. They come from a checkpoint and the table of the journal.

Nothing here reads a log, so a trial works while Kafka is down.
"""

import asyncio
import traceback
from collections.abc import Callable
from typing import TypeVar

from clearbook_projections import store
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import journal
from clearbook_rulebook import ledger
from clearbook_rulebook.book import Book
from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.journal import hash_of

from ...engine import forked, past
from ...engine.decider import Decider
from ...engine.history.segment import HistoryError
from ...errors import UnavailableError
from ...settings import Settings
from ...storage.logs.interface import Record, Topic
from ...storage.logs.tables import TableLog

T = TypeVar("T")


class ProjectedJournal(TableLog):
    """The table `journal`, read as a log. Use it inside a reading, in which nothing can write."""

    async def end(self, topic: Topic) -> int:
        return await store.head(self._connection)

    async def _records(self, topic: Topic, offsets: range) -> list[Record]:
        batches = journal.records(self._connection, offsets.start + 1, offsets.stop)
        values = [value async for batch in batches for value in batch]
        return [Record(at, value, BEGINNING) for at, value in enumerate(values, offsets.start)]


async def book_at(settings: Settings, connection: Connection, entry: int) -> Book:
    """A private copy of the book after an entry."""
    return (await past.book_at(settings, ProjectedJournal(connection), entry)).decider.book


class WarmBook:
    """A book that is kept in memory and moves on with the journal. Its users take turns."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._decider: Decider | None = None
        self._prepared = False

    async def at(self, connection: Connection, entry: int) -> Book:
        """It must not be changed, except `on_a_copy`."""
        decider = await self._moved_to(connection, entry)
        if not self._prepared:
            # Once here, and not in every copy.
            await asyncio.to_thread(ledger.prepare, decider.book)
            self._prepared = True
        self._decider = decider if self._settings.warm_book else None
        return decider.book

    async def follow(self, connection: Connection, entry: int) -> None:
        """Each entry spoils what has been prepared, so that waits until the journal is quiet."""
        if self._decider and self._decider.book.seq == entry:
            await self.at(connection, entry)
        else:
            self._decider = await self._moved_to(connection, entry)

    def drop(self) -> None:
        self._decider = None

    async def _moved_to(self, connection: Connection, entry: int) -> Decider:
        # A step that fails or is cancelled leaves no book, rather than half of one.
        decider, self._decider = self._decider, None
        if decider and await _leads_to(connection, decider, entry):
            async for records in journal.records(connection, decider.book.seq + 1, entry):
                self._prepared = False
                await asyncio.to_thread(_take_up, decider, records)
            return decider
        del decider  # or there would be two books in memory
        self._prepared = False
        return (await past.book_at(self._settings, ProjectedJournal(connection), entry)).decider


async def _leads_to(connection: Connection, decider: Decider, entry: int) -> bool:
    """It does not once the book has been restored from an older backup."""
    seq = decider.book.seq
    if 0 < seq <= entry:
        async for records in journal.records(connection, seq, seq):
            return hash_of(records[0]) == decider.head
    return seq == entry == 0


def _take_up(decider: Decider, records: list[bytes]) -> None:
    for record in records:
        decider.restore(record)


async def on_a_copy(work: Callable[[], T]) -> T:
    """Runs in a copy of the process, so the work changes no book and holds up no request."""

    def guarded() -> tuple[T] | Exception:
        try:
            return (work(),)
        except HistoryError as error:
            return error
        except Exception:  # noqa: BLE001 (it is raised again in the caller's process)
            return RuntimeError(f"A rule has failed in the trial.\n{traceback.format_exc()}")

    try:
        result = await asyncio.to_thread(forked.result_of, guarded)
    except forked.NoCopyError as error:
        raise UnavailableError(f"The trial could not be run: {error}.") from error
    if isinstance(result, Exception):
        raise result
    return result[0]
