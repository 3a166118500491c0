"""Feeds the journal to the projections."""

import asyncio
from collections.abc import Sequence

from clearbook_projections import rebuilding, store
from clearbook_projections.core.projection import Connection
from clearbook_schemas.journal import unseal

from ..errors import ClearbookError, UnavailableError
from ..formatting.progress import OnProgress
from ..storage.logs.interface import BATCH_SIZE, Log, Record

# A batch has the fixed cost of some twenty entries. The pause grows with the traffic, so that a
# lone event is not held up.
PAUSE_SECONDS_EACH = 0.01
MAX_PAUSE_SECONDS = 0.2


def chosen(only: Sequence[str], without: Sequence[str] = ()) -> list[str]:
    if unknown := {*only, *without} - store.PROJECTIONS.keys():
        raise ClearbookError(
            f"There is no projection {', '.join(sorted(unknown))}; there are "
            f"{', '.join(store.PROJECTIONS)}."
        )
    names = [name for name in dict.fromkeys(only or store.PROJECTIONS) if name not in without]
    if not names:
        raise ClearbookError("--except leaves no projection to run. Leave out fewer of them.")
    return names


class Projector:
    def __init__(self, connection: Connection, names: Sequence[str] = ()) -> None:
        self._connection = connection
        self._names = chosen(names)

    async def start(self, log: Log) -> int:
        """The offset from which to read the journal."""
        reached = await store.progress(self._connection)
        offsets = [reached[name].next_offset for name in self._names]
        if max(offsets) > await log.end("journal"):
            raise ClearbookError(
                "The projections are ahead of the journal: it has lost records, or "
                "the database is another book's."
            )
        return min(offsets)

    async def require_reached(self, offset: int) -> None:
        reached = await store.progress(self._connection)
        if any(reached[name].next_offset < offset for name in self._names):
            raise UnavailableError("The database has lost rows, which will be projected again.")

    async def write(self, records: Sequence[Record]) -> None:
        """For a live feed. After a small batch it lets the next one gather."""
        await self._project(records)
        if len(records) < BATCH_SIZE // 2:
            await asyncio.sleep(min(len(records) * PAUSE_SECONDS_EACH, MAX_PAUSE_SECONDS))

    async def _project(self, records: Sequence[Record]) -> None:
        batch = [unseal(record.value) for record in records]
        await store.project(self._connection, self._names, batch, records[-1].offset + 1)

    async def catch_up(self, log: Log, progress: OnProgress | None = None, wait: float = 0) -> int:
        """Returns how many entries it read."""
        count = 0
        async for records in log.read("journal", await self.start(log), wait):
            await self._project(records)
            count += len(records)
            if progress:
                progress(len(records))
        return count

    async def rebuild(self, log: Log, progress: OnProgress | None = None) -> int:
        """Queries and the live projector go on meanwhile. Returns the last entry."""

        async def catch_up() -> None:
            await self.catch_up(log, progress)

        await rebuilding.rebuild(self._connection, self._names, catch_up)
        return (await store.progress(self._connection))[self._names[0]].seq
