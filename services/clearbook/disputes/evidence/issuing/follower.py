"""Stores the commitments of closes once the projections have them, and checks those it stored."""

from collections.abc import AsyncIterator
from contextlib import suppress

import asyncpg

from clearbook_projections import store
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import commitments as tables
from clearbook_projections.views.holdings import members

from ....formatting.progress import OnProgress
from ... import sources
from . import entries
from .histories import History

FEW_ENTRIES = 1000
_LOCK = "hashtextextended(current_schema() || '/commitments', 0)"
_ADVICE = "Run `clearbook commitments --rebuild`."


async def histories(connection: Connection, last: int) -> list[History]:
    """Of all members that had a part by an entry."""
    now = await sources.locate(connection, None, None)
    closes = await tables.closes(connection, last)
    everyone = await members.query(connection, now)
    found = [await History.of(connection, view.member, closes, last) for view in everyone]
    return [history for history in found if history]


async def _stored_count(connection: Connection, history: History) -> int:
    return history.number_after(await tables.reached(connection, history.member, history.last))


async def _behind(connection: Connection, last: int) -> dict[History, range]:
    """The numbers of the closes that are still to be stored."""
    found = {}
    for history in await histories(connection, last):
        if numbers := range(await _stored_count(connection, history), len(history.closes)):
            found[history] = numbers
    return found


async def is_behind(connection: Connection) -> bool:
    return bool(await _behind(connection, await store.head(connection)))


async def is_far_behind(connection: Connection) -> bool:
    """By more than the latest close, and by more than a request makes up in a moment."""
    last = await store.head(connection)
    return last > FEW_ENTRIES and any(
        len(numbers) > 1 and last - history.starts_after(numbers.start) > FEW_ENTRIES
        for history, numbers in (await _behind(connection, last)).items()
    )


async def catch_up(
    connection: Connection, progress: OnProgress | None = None, *, rebuild: bool = False
) -> int:
    """Returns how many states it stored. Call it outside any transaction; it may be cut short."""
    # The second of two followers waits, and then finds nothing left to do.
    await connection.execute(f"SELECT pg_advisory_lock({_LOCK})")
    try:
        if rebuild:
            await tables.clear(connection)
        last = await store.head(connection)
        behind = await _behind(connection, last)
        await entries.store(connection, last)
        for history, numbers in behind.items():
            await _store(history, numbers, progress)
        return sum(map(len, behind.values()))
    finally:
        if not connection.is_closed():
            await connection.execute(f"SELECT pg_advisory_unlock({_LOCK})")


async def _store(history: History, numbers: range, progress: OnProgress | None) -> None:
    async for number, row in history.rows_for(numbers):
        await history.store(number, row)
        if progress:
            progress(1)


async def catch_up_if_allowed(connection: Connection, progress: OnProgress | None = None) -> None:
    """Before a head is read. One who may not write has the rest folded in memory instead."""
    with suppress(asyncpg.ReadOnlySQLTransactionError, asyncpg.InsufficientPrivilegeError):
        await catch_up(connection, progress)


async def faults(connection: Connection, after: int, last: int) -> AsyncIterator[str]:
    """Folds the stored closes between two entries again. Those not yet stored are no fault."""
    async for end in entries.false_blocks(connection, after, last):
        yield f"The stored root of the entries up to {end} is not the journal's. {_ADVICE}"
    for history in await histories(connection, last):
        numbers = range(history.number_after(after), await _stored_count(connection, history))
        if numbers and (seq := await _first_false(history, numbers)):
            yield (
                f"The stored commitment of {history.member} at entry {seq} is not what the "
                f"journal gives. {_ADVICE}"
            )


async def _first_false(history: History, numbers: range) -> int | None:
    async for number, row in history.rows_for(numbers):
        for column, content in row.items():
            if await history.stored(column, range(number, number + 1)) != [content]:
                return history.closes[number].seq
    return None
