"""Projects entries afresh beside the stored tables, and compares the two.

All of it happens in the caller's transaction, which is rolled back.
"""

from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager
from io import BytesIO

from clearbook_projections import store
from clearbook_projections.audit import periods
from clearbook_projections.core.migrations import migrate
from clearbook_projections.core.projection import Connection, Projection
from clearbook_projections.views.history import journal
from clearbook_schemas.journal import JournalError, Sealed

from ..chain import Head


class FreshTables:
    def __init__(
        self,
        connection: Connection,
        schema: str,
        reached: Mapping[str, store.Progress],
        after: Head,
    ) -> None:
        """For the entries after a head. `reached` is how far the stored tables have come."""
        self._connection, self._schema, self._reached = connection, schema, reached
        self._after = after
        self._scratch = f"clearbook.verify.{connection.get_server_pid()}"

    @asynccontextmanager
    async def filling(self, carried: Mapping[str, bytes]) -> AsyncIterator[None]:
        """`carried` is what `to_carry` gave at the head."""
        connection, after = self._connection, self._after
        await connection.execute(f'SET LOCAL search_path = "{self._scratch}"')
        await migrate(connection, self._scratch, store.MIGRATIONS)
        if after.entries:
            await connection.execute("DELETE FROM progress")
            await connection.execute(
                "INSERT INTO progress SELECT unnest($1::text[]), $2, $3, 0",
                list(store.PROJECTIONS),
                after.entries,
                after.head,
            )
            for table, rows in carried.items():
                await connection.copy_to_table(table, source=BytesIO(rows), format="binary")
            for projection, table in _tables():
                stored = f'"{self._schema}".{table}'
                if borrowed := periods.rows(projection, table).of(stored, after.entries).borrowed:
                    await connection.execute(f"INSERT INTO {table} {borrowed}")
        yield
        await connection.execute(f'SET LOCAL search_path = "{self._schema}"')

    async def project(self, batch: Sequence[Sealed]) -> None:
        """Each projection only as far as the stored one has come: lagging is no fault."""
        for seq in {row.seq for row in self._reached.values()}:
            names = [name for name, row in self._reached.items() if row.seq == seq]
            if wanted := [sealed for sealed in batch if sealed.entry.seq <= seq]:
                await store.project(self._connection, names, wanted, 0)

    async def to_carry(self, entry: int) -> dict[str, bytes]:
        """The rows that a later check needs, to go on from the last entry that was projected."""
        carried = {}
        for projection, table in _tables():
            if query := periods.rows(projection, table).of(table, entry).carried:
                rows = BytesIO()
                await self._connection.copy_from_query(query, output=rows, format="binary")
                carried[table] = rows.getvalue()
        return carried

    async def differences(self, last: int) -> AsyncIterator[str]:
        """Once they are filled up to the journal's last entry."""
        hashes = dict(
            map(
                tuple,
                await self._connection.fetch(
                    f'SELECT projection, hash FROM "{self._scratch}".progress'
                ),
            )
        )
        for name, row in self._reached.items():
            if 0 < row.seq <= last and row.hash != hashes.get(name):
                yield f"{name} was built from another entry {row.seq} than the journal holds."
        for projection, table in _tables():
            stored = self._contents(projection, table, table)
            fresh = self._contents(projection, table, f'"{self._scratch}".{table}')
            wrong, missing = await self._connection.fetchrow(
                f"""
                SELECT coalesce(sum(greatest(surplus, 0)), 0),
                    coalesce(sum(greatest(-surplus, 0)), 0)
                FROM (
                    SELECT sum(side) AS surplus FROM (
                        SELECT t::text AS line, 1 AS side FROM ({stored}) t
                        UNION ALL SELECT t::text, -1 FROM ({fresh}) t
                    ) both_sides GROUP BY line COLLATE "C"
                ) lines
                """
            ) or (0, 0)
            if wrong or missing:
                yield (
                    f"The table {table} has {wrong} rows that the journal does not give, and lacks "
                    f"{missing}. Run `clearbook rebuild {projection.name}`."
                )
        async for seq, record, packed, *expected in self._connection.cursor(
            "SELECT seq, stored.record, stored.packed, fresh.record, fresh.packed "
            f'FROM journal stored JOIN "{self._scratch}".journal fresh USING (seq) '
            f"WHERE stored.seq > {self._after.entries} "
            "AND (stored.record, stored.packed) <> (fresh.record, fresh.packed)"
        ):
            if fault := _record_fault(seq, record, packed, journal.unpack(*expected)):
                yield fault
                return

    def _contents(self, projection: Projection, table: str, place: str) -> str:
        if entry := self._after.entries:
            place = f"({periods.rows(projection, table).of(place, entry).compared}) period"
        return projection.contents.get(table, "SELECT * FROM {table}").format(table=place)


def _tables() -> Iterator[tuple[Projection, str]]:
    return ((each, table) for each in store.PROJECTIONS.values() for table in each.tables)


def _record_fault(seq: int, record: bytes, packed: bool, expected: bytes) -> str | None:
    try:
        if journal.unpack(record, packed) == expected:
            return None
    except JournalError as error:
        return str(error)
    return f"The table journal has another record for entry {seq}. Run `clearbook rebuild journal`."
