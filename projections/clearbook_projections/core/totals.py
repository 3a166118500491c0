"""Figures per member and key, readable at any pair of times without adding up their history.

The journal is cut into spans of `SPAN` entries, and a view `x` has three tables:

- `x_changes`: what entries changed. A row holds all that one write had for a member in a span,
  since PostgreSQL's cost is by the row.
- `x_checkpoints`: a member's figures at the end of a span. A row holds a month of keys, so that
  months which are over and settled are neither written nor read again.
- `x_backdated`: once more, the changes of each entry that was effective before it was known.

A past figure is a checkpoint, the changes of part of a span, and the few back-dated ones since.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import chain, groupby
from operator import add
from typing import Any, Literal

import msgspec

from clearbook_schemas.facts import Fact

from .batch import Batch
from .filters import every_member
from .point import Point
from .projection import Connection, Projection

# Stored tables depend on it. A longer span makes writing cheaper and reading dearer.
SPAN = 4096

Key = tuple[Any, ...]
# In the order of the view's `amounts`. A plain 0 is the cheapest to store.
Amounts = Sequence[Decimal | Literal[0]]
# The member, the key and the amounts.
Change = tuple[str | None, Key, Amounts]
# The entry in place of the member.
_Change = tuple[int, Key, Amounts]

# As JSON gives them back, with dates and decimals as text.
_Key = tuple[str, ...]
_Stored = list[str | int]
_Line = tuple[int, _Key, _Stored]  # a change: its entry, key and amounts

_read_lines = msgspec.json.Decoder(list[_Line]).decode
_read_figures = msgspec.json.Decoder(list[tuple[_Key, _Stored]]).decode

ZERO = Decimal(0)


@dataclass(frozen=True, slots=True)
class Totals:
    name: str
    key: tuple[str, ...]
    amounts: tuple[str, ...]
    # The types of fact in which `fold` may find a change.
    facts: tuple[type[Fact], ...]
    fold: Callable[[Fact], Change | None]
    # Whether the key starts with a date.
    dated: bool = False
    # Whether a change gives the new figures, not what to add.
    replaces: bool = False
    # The amount that keeps a row of a past date in view until it is zero.
    outstanding: str | None = None

    async def write(self, connection: Connection, batch: Batch) -> None:
        packs, late = [], []
        for member, changes in self._changes(batch).items():
            lines = [(seq, key, amounts) for (seq, key), amounts in changes.items()]
            for span, pack in _cut(lines, SPAN):
                packs.append((span, member, pack[0][0], _json(pack)))
            if batch.backdated:
                for seq, pack in _cut([line for line in lines if line[0] in batch.backdated], 1):
                    late.append((member, seq, batch.backdated[seq], _json(pack)))
        await self._insert(connection, "changes", packs)
        await self._insert(connection, "backdated", late)
        for span in range(batch.first // SPAN, (batch.last + 1) // SPAN):
            await self._checkpoint(connection, span)

    def _changes(self, batch: Batch) -> dict[str | None, dict[tuple[int, Key], Amounts]]:
        """By member, one for each entry and key, however many transactions the entry settles."""
        changes: defaultdict[str | None, dict[tuple[int, Key], Amounts]] = defaultdict(dict)
        for entry, _, fact in batch.of(*self.facts):
            if change := self.fold(fact):
                member, key, amounts = change
                own, place = changes[member], (entry.seq, key)
                if not self.replaces and place in own:
                    amounts = tuple(map(add, own[place], amounts))
                own[place] = amounts
        return changes

    async def _insert(
        self, connection: Connection, table: str, rows: Sequence[tuple[object, ...]]
    ) -> None:
        if rows:
            await connection.copy_records_to_table(f"{self.name}_{table}", records=rows)

    async def _checkpoint(self, connection: Connection, span: int) -> None:
        """Of the months in which the span, which has just ended, changed a member's figures."""
        changed: defaultdict[tuple[str, str], list[_Line]] = defaultdict(list)
        for member, lines in await connection.fetch(
            f"SELECT member, lines FROM {self.name}_changes WHERE span = $1 ORDER BY member, seq",
            span,
        ):
            for line in _read_lines(lines):
                changed[member, self._month(line[1])].append(line)
        if not changed:
            return
        earlier = await connection.fetch(
            f"""
            SELECT member, month, (
                SELECT figures FROM {self.name}_checkpoints c
                WHERE c.member = k.member AND c.month = k.month ORDER BY span DESC LIMIT 1
            ) FROM unnest($1::text[], $2::text[]) AS k(member, month)
            """,
            *zip(*changed, strict=True),
        )
        rows = []
        for member, month, figures in earlier:
            sheet = self._sheet([figures] if figures else [], changed[member, month])
            unsettled = any(map(self._is_outstanding, sheet.values()))
            rows.append((member, month, span, unsettled, _json(list(sheet.items()))))
        await self._insert(connection, "checkpoints", rows)

    def _month(self, key: Sequence[str]) -> str:
        return key[0][: len("2020-03")] if self.dated else ""

    def _is_outstanding(self, figures: _Stored) -> bool:
        return bool(self.outstanding and Decimal(figures[self.amounts.index(self.outstanding)]))

    def _sheet(self, checkpoints: Iterable[str], lines: Iterable[_Line]) -> dict[_Key, _Stored]:
        sheet = dict(chain.from_iterable(map(_read_figures, checkpoints)))
        if self.replaces:
            return sheet | {key: amounts for _, key, amounts in lines}
        changes: defaultdict[_Key, list[_Stored]] = defaultdict(list)
        for _, key, amounts in lines:
            changes[key].append(amounts)
        for key, rows in changes.items():
            if key in sheet:
                rows.append(sheet[key])
            sheet[key] = [
                str(sum(map(Decimal, column))) if any(column) else 0
                for column in zip(*rows, strict=True)
            ]
        return sheet

    async def read(
        self,
        connection: Connection,
        member: str,
        point: Point,
        since: date = date.min,
        older: Collection[date] = (),
    ) -> list[dict[str, Any]]:
        """Rows that are not all zero, in the order of their keys.

        Of those dated before `since`, only the ones on the `older` dates or still outstanding.
        """
        first, named = since.isoformat(), {day.isoformat() for day in older}
        lines = await self._lines(connection, member, point)
        months = {self._month(key) for _, key, _ in lines} | {self._month([day]) for day in named}
        checkpoints = await self._checkpoints(
            connection, member, point, self._month([first]), months
        )
        rows = []
        columns = self.key + self.amounts
        for key, stored in sorted(self._sheet(checkpoints, lines).items()):
            values: Key = key
            if self.dated:
                if key[0] < first and key[0] not in named and not self._is_outstanding(stored):
                    continue
                values = (date.fromisoformat(key[0]), *key[1:])
            figures = tuple([ZERO + Decimal(amount) if amount else ZERO for amount in stored])
            if any(figures):
                rows.append(dict(zip(columns, values + figures, strict=True)))
        return rows

    async def _lines(self, connection: Connection, member: str, point: Point) -> list[_Line]:
        """The changes that count at the point and are in no checkpoint before it, in order."""
        rows = await connection.fetch(
            f"""
            SELECT seq, lines, false AS late FROM {self.name}_changes
            WHERE span = $1 AND member = $2 AND seq <= $3
            UNION ALL
            SELECT seq, lines, true FROM {self.name}_backdated
            WHERE member = $2 AND seq > $3 AND seq <= $4 AND effective <= $5
            ORDER BY seq
            """,
            point.seq // SPAN,
            member,
            point.seq,
            point.last_reflected,
            point.at,
        )
        return [
            line
            for _, lines, late in rows
            for line in _read_lines(lines)
            if late or line[0] <= point.seq
        ]

    async def _checkpoints(
        self, connection: Connection, member: str, point: Point, since: str, older: set[str]
    ) -> list[str]:
        """The last before the point's span, of each month that is asked for or unsettled."""
        rows = await connection.fetch(
            f"""
            -- From month to month in the index, where DISTINCT would read every checkpoint.
            WITH RECURSIVE months(month) AS (
                SELECT min(month) FROM {self.name}_checkpoints WHERE member = $1
                UNION ALL
                SELECT (
                    SELECT min(month) FROM {self.name}_checkpoints
                    WHERE member = $1 AND month > m.month
                ) FROM months m WHERE month IS NOT NULL
            )
            SELECT figures FROM months m, LATERAL (
                SELECT figures, unsettled FROM {self.name}_checkpoints
                WHERE member = $1 AND month = m.month AND span < $2 ORDER BY span DESC LIMIT 1
            ) last
            WHERE month >= $3 OR month = ANY($4) OR unsettled
            """,
            member,
            point.seq // SPAN,
            since,
            older,
        )
        return [figures for (figures,) in rows]

    async def members(self, connection: Connection) -> list[str]:
        """All who have ever had a figure."""
        rows = await connection.fetch(
            f"{every_member(f'{self.name}_checkpoints')} UNION SELECT member "
            f"FROM {self.name}_changes WHERE span = (SELECT max(span) FROM {self.name}_changes) "
            "ORDER BY member"
        )
        return [member for (member,) in rows]


def _cut(lines: list[_Change], entries: int) -> Iterator[tuple[int, list[_Change]]]:
    """Into stretches of so many entries, each with its number."""
    for number, stretch in groupby(lines, lambda line: line[0] // entries):
        yield number, list(stretch)


def _json(rows: object) -> str:
    """Decimals become text, so that no reader takes them for floats."""
    return msgspec.json.encode(rows).decode()


# Where one row of changes ends and the next starts depends on the batches, so they are joined.
JOINED = """
    SELECT span, member, bool_and(starts_with(lines, '[[' || seq || ',') AND lines LIKE '%]'),
        string_agg(left(substr(lines, 2), -1), ',' ORDER BY seq)
    FROM {table} GROUP BY span, member
"""


def projection(name: str, migrations: tuple[str, ...], *views: Totals) -> Projection:
    async def write(connection: Connection, batch: Batch) -> None:
        for view in views:
            await view.write(connection, batch)

    tables = tuple(
        f"{view.name}_{table}"
        for view in views
        for table in ("changes", "checkpoints", "backdated")
    )
    contents = {f"{view.name}_changes": JOINED for view in views}
    return Projection(
        name=name, tables=tables, migrations=migrations, write=write, contents=contents
    )
