"""A value as tables: one for each type, with a row for each distinct value of that type.

A column of a record's table holds the numbers of rows in other tables. So whatever the book holds
twice, such as a TAG or the name of a trade, is one row, and is one object again when it is read.
"""

import sys
from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import count, repeat
from operator import is_
from typing import Any

import cramjam
import msgspec

from .shapes import Elsewhere, FormError, Shape

_WIDTH = 4
# Where each byte of a row's number lies in memory, from the lowest to the highest.
_BYTES = range(_WIDTH) if sys.byteorder == "little" else range(_WIDTH - 1, -1, -1)


class Table(msgspec.Struct):
    rows: int
    # Each column is compressed by itself, so that no more than one table lies unpacked at a time.
    references: dict[str, bytes] = {}
    values: dict[str, bytes] = {}

    def put_references(self, column: str, rows: Sequence[int]) -> None:
        """All the lowest bytes come first, then all the next: so they compress far better."""
        raw = array("I", rows).tobytes()
        self.references[column] = _compressed(b"".join(raw[at::_WIDTH] for at in _BYTES))

    def get_references(self, column: str) -> Sequence[int]:
        planes = memoryview(cramjam.zstd.decompress(self.references[column]))
        raw, size = bytearray(len(planes)), len(planes) // _WIDTH
        for number, at in enumerate(_BYTES):
            raw[at::_WIDTH] = planes[number * size : (number + 1) * size]
        return memoryview(raw).cast("I")

    def put_values(self, column: str, values: list[Any]) -> None:
        self.values[column] = _compressed(msgspec.msgpack.encode(values))

    def get_values(self, column: str) -> list[Any]:
        packed = memoryview(cramjam.zstd.decompress(self.values[column]))
        return msgspec.msgpack.decode(packed, type=list)


Tables = dict[str, Table]  # by the name of their type. One that would have no rows is left out.


def _compressed(raw: bytes) -> bytes:
    return bytes(cramjam.zstd.compress(raw, level=3))


def to_tables(shape: Shape, value: object) -> Tables:
    """The value is the one row of its own shape's table."""
    growing: dict[Shape, _Growing] = {}
    _rows_of(shape, [value], growing)
    return {each.name: table.finished(each) for each, table in growing.items() if table.rows}


class _Growing:
    def __init__(self) -> None:
        # By identity. Asking for one that is new gives it the next number.
        self.rows: dict[Hashable, int] = defaultdict(count().__next__)
        self.columns: dict[str, Any] = {}

    def finished(self, shape: Shape) -> Table:
        table = Table(len(self.rows))
        for name, column in self.columns.items():
            (table.put_references if name in shape.parts else table.put_values)(name, column)
        return table


def _rows_of(shape: Shape, values: list[Any], growing: dict[Shape, _Growing]) -> "array[int]":
    """Adds those that are new."""
    if len(values) > 1 and all(map(is_, values, repeat(values[0]))):
        return _rows_of(shape, values[:1], growing) * len(values)
    if shape.classes and (strays := set(map(type, values)) - shape.classes):
        raise FormError(f"{strays.pop().__name__} stands where {shape.name} should")
    table = growing.setdefault(shape, _Growing())
    known = len(table.rows)
    rows = array("I", map(table.rows.__getitem__, shape.identities(values)))
    if len(table.rows) > known:
        new = values if len(table.rows) - known == len(values) else _new(rows, values, known)
        for name, column in shape.to_columns(new):
            if name not in shape.parts:
                table.columns.setdefault(name, []).extend(column)
                continue
            try:
                references = _rows_of(shape.parts[name], column, growing)
            except FormError as error:
                raise FormError(f"{shape.name}.{name}: {error}") from None
            table.columns.setdefault(name, array("I")).extend(references)
    return rows


def _new(rows: Sequence[int], values: list[Any], known: int) -> list[Any]:
    """In the order of their rows, which were numbered as they first came."""
    return [value for row, value in dict(zip(rows, values, strict=True)).items() if row >= known]


def from_tables(shape: Shape, tables: Tables, archive: Callable[[str], object]) -> Any:
    """`archive` gives the archive of closed history that a name stands for."""
    (value,) = _values_of(shape, tables, archive, {})
    return value


def _values_of(
    shape: Shape, tables: Tables, archive: Callable[[str], object], made: dict[Shape, list[Any]]
) -> list[Any]:
    if shape in made or not (table := tables.get(shape.name)):
        return made.get(shape, [])
    parts = {name: _values_of(part, tables, archive, made) for name, part in shape.parts.items()}
    columns: dict[str, Iterator[Any]] = {
        name: map(values.__getitem__, table.get_references(name)) for name, values in parts.items()
    }
    columns |= {name: iter(table.get_values(name)) for name in table.values}
    values = shape.from_columns(columns, table.rows)
    made[shape] = list(map(archive, values) if isinstance(shape, Elsewhere) else values)
    if len(made[shape]) != table.rows:
        raise FormError(f"the table {shape.name} has lost or gained rows")
    return made[shape]
