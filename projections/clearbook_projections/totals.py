"""Figures per member and key, readable at any pair of times without adding up their history.

A view `x` has three tables of one shape. `x` holds the latest figures, `x_history` the figures
after every entry that changed them, and `x_backdated` the change made by each entry that was
effective before it was known. A past figure is one version plus the few back-dated changes since.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from clearbook_schemas.facts import Fact
from clearbook_schemas.journal import Sealed

from .view import Connection, Point

Key = tuple[Any, ...]
# The member and the rest of the key, and amounts by column.
Change = tuple[Key, Mapping[str, Decimal]]

ZERO = Decimal(0)


@dataclass(frozen=True, slots=True)
class Totals:
    name: str
    # Column and SQL type, after `member`.
    key: Mapping[str, str]
    amounts: tuple[str, ...]
    fold: Callable[[Fact], Change | None]
    # Whether a change gives the new figures, not what to add. Such facts are never back-dated.
    replaces: bool = False

    @property
    def tables(self) -> tuple[str, ...]:
        return self.name, f"{self.name}_history", f"{self.name}_backdated"

    @property
    def _keys(self) -> str:
        return ", ".join(["member", *self.key])

    def _same_key(self, one: str, other: str) -> str:
        return " AND ".join(
            f"{one}.{column} = {other}.{column}" for column in ["member", *self.key]
        )

    async def write(self, connection: Connection, batch: Sequence[Sealed]) -> None:
        changes = [
            (sealed.entry, found)
            for sealed in batch
            if (found := [change for fact in sealed.entry.facts if (change := self.fold(fact))])
        ]
        if not changes:
            return
        latest = await self._latest(connection, {key for _, found in changes for key, _ in found})
        position = {column: index for index, column in enumerate(self.amounts)}
        nothing = [ZERO] * len(self.amounts)
        versions, backdated, newest = [], [], {}
        for entry, found in changes:
            before = {key: latest.get(key, nothing) for key, _ in found}
            for key, amounts in found:
                figures = latest[key] = latest.get(key, nothing).copy()
                for column, amount in amounts.items():
                    figures[position[column]] = amount + (
                        0 if self.replaces else figures[position[column]]
                    )
            for key, old in before.items():
                if (new := latest[key]) != old:
                    newest[key] = row = (*key, entry.seq, *new)
                    versions.append(row)
                    if entry.effective < entry.known:
                        delta = (a - b for a, b in zip(new, old, strict=True))
                        backdated.append((*key, entry.seq, *delta, entry.effective))
        if versions:
            await self._store(connection, versions, backdated, newest.values())

    async def _latest(self, connection: Connection, keys: set[Key]) -> dict[Key, list[Decimal]]:
        width = len(self.key) + 1
        rows = await connection.fetch(
            f"SELECT {self._keys}, {', '.join(self.amounts)} "
            f"FROM {self._unnest(['text', *self.key.values()])} AS wanted({self._keys}) "
            f"JOIN {self.name} USING ({self._keys})",
            *zip(*keys, strict=True),
        )
        return {tuple(row[:width]): list(row[width:]) for row in rows}

    async def _store(
        self,
        connection: Connection,
        versions: list[Key],
        backdated: list[Key],
        newest: Iterable[Key],
    ) -> None:
        columns = ["member", *self.key, "seq", *self.amounts]
        await connection.copy_records_to_table(
            f"{self.name}_history", records=versions, columns=columns
        )
        if backdated:
            await connection.copy_records_to_table(
                f"{self.name}_backdated", records=backdated, columns=[*columns, "effective"]
            )
        types = ["text", *self.key.values(), "bigint", *("numeric" for _ in self.amounts)]
        updates = ", ".join(f"{column} = excluded.{column}" for column in ["seq", *self.amounts])
        await connection.execute(
            f"INSERT INTO {self.name} ({', '.join(columns)}) SELECT * FROM {self._unnest(types)} "
            f"ON CONFLICT ({self._keys}) DO UPDATE SET {updates}",
            *zip(*newest, strict=True),
        )

    @staticmethod
    def _unnest(types: list[str]) -> str:
        return (
            f"unnest({', '.join(f'${number}::{kind}[]' for number, kind in enumerate(types, 1))})"
        )

    async def read(
        self,
        connection: Connection,
        member: str,
        point: Point,
        where: str = "true",
        *arguments: object,
    ) -> list[dict[str, Any]]:
        """Rows that are not all zero. `where` narrows the keys `k`, with arguments from $5."""
        figures = ", ".join(
            f"coalesce(past.{column}, 0) + coalesce(late.{column}, 0) AS {column}"
            for column in self.amounts
        )
        sums = ", ".join(f"sum({column}) AS {column}" for column in self.amounts)
        rows = await connection.fetch(
            f"""
            SELECT {", ".join(f"k.{column}" for column in self.key)}, {figures}
            FROM {self.name} k
            LEFT JOIN LATERAL (
                SELECT * FROM {self.name}_history h
                WHERE {self._same_key("h", "k")} AND h.seq <= $2 ORDER BY h.seq DESC LIMIT 1
            ) past ON true
            LEFT JOIN (
                SELECT {self._keys}, {sums}
                FROM {self.name}_backdated
                WHERE member = $1 AND effective <= $4 AND seq > $2 AND seq <= $3
                GROUP BY {self._keys}
            ) late ON {self._same_key("late", "k")}
            WHERE k.member = $1 AND ({where})
            """,
            member,
            point.seq,
            point.known_seq,
            point.at,
            *arguments,
        )
        return [dict(row) for row in rows if any(row[column] for column in self.amounts)]


def history_tables_v1(name: str, key: str) -> str:
    """For a view's first migration, after it has created its table of latest figures."""
    return f"""
    ALTER TABLE {name} ADD PRIMARY KEY ({key});
    CREATE TABLE {name}_history (LIKE {name}, PRIMARY KEY ({key}, seq));
    CREATE TABLE {name}_backdated (LIKE {name}, effective timestamptz NOT NULL);
    CREATE INDEX ON {name}_backdated (member, seq);
    """
