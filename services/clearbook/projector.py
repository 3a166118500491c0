"""Feeds the journal to the projections."""

from collections.abc import Callable, Sequence

from clearbook_projections import store
from clearbook_projections.view import Connection
from clearbook_schemas.journal import unseal

from .errors import ClearbookError
from .logs.interface import Log, Record

# Told how many entries have just been dealt with.
Progress = Callable[[int], None]


class Projector:
    def __init__(self, connection: Connection, names: Sequence[str] = ()) -> None:
        if unknown := set(names) - store.PROJECTIONS.keys():
            raise ClearbookError(
                f"There is no projection {', '.join(sorted(unknown))}; there are "
                f"{', '.join(store.PROJECTIONS)}."
            )
        self._connection = connection
        self._names = list(dict.fromkeys(names or store.PROJECTIONS))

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

    async def write(self, records: Sequence[Record]) -> None:
        batch = [unseal(record.value) for record in records]
        await store.project(self._connection, self._names, batch, records[-1].offset + 1)

    async def catch_up(self, log: Log, progress: Progress | None = None, wait: float = 0) -> int:
        """Returns how many entries it read."""
        count = 0
        async for records in log.read("journal", await self.start(log), wait):
            await self.write(records)
            count += len(records)
            if progress:
                progress(len(records))
        return count

    async def rebuild(self, log: Log, progress: Progress | None = None) -> int:
        """One transaction: queries see the old rows until it commits, and a failure keeps them."""
        async with self._connection.transaction():
            await store.clear(self._connection, self._names)
            return await self.catch_up(log, progress)
