"""The one writer of a book."""

import asyncio
from collections.abc import Sequence

from .bookkeeper import Bookkeeper
from .errors import ClearbookError
from .logs.interface import Log, Record, Writer


class Engine:
    def __init__(self, book: str) -> None:
        self.keeper = Bookkeeper(book)
        self._next_entry = 0  # offset in the journal's log

    async def catch_up(self, log: Log) -> None:
        """Reads what the journal has gained. Complete only while the writer's right is held."""
        async for batch in log.read("journal", self._next_entry):
            for record in batch:
                self.keeper.restore(record.value)
                self._next_entry = record.offset + 1

    async def take_over(self, log: Log) -> None:
        await self.catch_up(log)
        if (end := await log.end("events")) < self.keeper.next_event:
            raise ClearbookError(
                f"The events log ends at offset {end}, and the journal has events up to "
                f"{self.keeper.next_event - 1}. New events would be skipped: restore the log."
            )

    async def process(self, writer: Writer, records: Sequence[Record]) -> None:
        keeper = self.keeper
        # Until the commit has succeeded, the book in memory is one that may never have been.
        self.keeper, self._next_entry, position = Bookkeeper(keeper.name), 0, self._next_entry
        # In a thread, so that a long close does not starve the consumer's heartbeat.
        output = await asyncio.to_thread(keeper.decide, records, writer.consumed)
        if output.consumed > writer.consumed:
            position = await writer.commit(output) or position
        self.keeper, self._next_entry = keeper, position

    async def drain(self, log: Log) -> None:
        """Takes a turn as the writer and decides all that is waiting."""
        async with log.writer() as writer:
            await self.take_over(log)
            async for batch in log.read("events", self.keeper.next_event):
                await self.process(writer, batch)
