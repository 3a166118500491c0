"""How values of each kind are taken apart and put together.

Each can be done in two ways. One value becomes plain JSON, which suits closed history. Many values
become columns, which suits the open book: the loops then run inside Python's built-in functions.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import chain, compress, islice, repeat
from operator import itemgetter
from types import NoneType
from typing import Any

Columns = Mapping[str, Iterator[Any]]


class FormError(Exception):
    """A type has no place in the form, or a value is not what its annotation says."""


class Shape(ABC):
    def __init__(self, name: str, classes: Iterable[type], parts: Mapping[str, "Shape"]) -> None:
        self.name = name
        self.classes = frozenset(classes)
        # The columns that refer to values of other shapes. Any further one holds its own values.
        self.parts = parts

    def identities(self, values: list[Any]) -> Iterable[Hashable]:
        """Values with one identity are stored once, and are one object when they are read."""
        return map(id, values)

    @abstractmethod
    def to_plain(self, value: Any) -> Any: ...

    @abstractmethod
    def from_plain(self, plain: Any) -> Any: ...

    @abstractmethod
    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]: ...

    @abstractmethod
    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]: ...


class Native(Shape):
    """What JSON and MessagePack hold as it is."""

    def __init__(self, cls: type) -> None:
        super().__init__("None" if cls is NoneType else cls.__name__, [cls], {})

    def identities(self, values: list[Any]) -> Iterable[Hashable]:
        return values

    def to_plain(self, value: Any) -> Any:
        return value

    def from_plain(self, plain: Any) -> Any:
        return plain

    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
        yield "value", values

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        return columns["value"]


class Binary(Native):
    def to_plain(self, value: bytes) -> str:
        return value.hex()

    def from_plain(self, plain: str) -> bytes:
        return bytes.fromhex(plain)


class Whole(Native):
    """MessagePack's integers end at 64 bits."""

    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
        yield "value", list(map(str, values))

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        return map(int, columns["value"])


class Written(Shape):
    """Stored as text, which tells 1.0 from 1.00: they are equal, but print differently."""

    def __init__(
        self, *classes: type, write: Callable[[Any], Any], read: Callable[[Any], Any]
    ) -> None:
        super().__init__(" | ".join(cls.__name__ for cls in classes), classes, {})
        self._write, self._read = write, read

    def identities(self, values: list[Any]) -> Iterable[Hashable]:
        return map(self._write, values)

    def to_plain(self, value: Any) -> Any:
        return self._write(value)

    def from_plain(self, plain: Any) -> Any:
        return self._read(plain)

    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
        yield "value", list(map(self._write, values))

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        return map(self._read, columns["value"])


class Collection(Shape):
    """A list, a set, or a tuple of any length."""

    def __init__(self, name: str, cls: type, item: Shape) -> None:
        super().__init__(name, [cls], {"item": item})
        self._cls, self._item = cls, item
        # The order of a set differs from one process to the next.
        self._in_order: Callable[[Any], Iterable[Any]] = (
            partial(sorted, key=repr) if cls in (set, frozenset) else iter
        )

    def to_plain(self, value: Any) -> list[Any]:
        return list(map(self._item.to_plain, self._in_order(value)))

    def from_plain(self, plain: list[Any]) -> Any:
        return self._cls(map(self._item.from_plain, plain))

    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
        yield "size", list(map(len, values))
        yield "item", list(chain.from_iterable(map(self._in_order, values)))

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        return map(self._cls, map(islice, repeat(columns["item"]), columns["size"]))


class Dictionary(Shape):
    """Its order is kept, since rules walk it."""

    def __init__(self, name: str, cls: type, key: Shape, value: Shape) -> None:
        super().__init__(name, [cls], {"key": key, "value": value})
        self._cls, self._key, self._value = cls, key, value

    def to_plain(self, value: Any) -> list[Any]:
        return [[self._key.to_plain(k), self._value.to_plain(v)] for k, v in value.items()]

    def from_plain(self, plain: list[Any]) -> Any:
        return self._cls([(self._key.from_plain(k), self._value.from_plain(v)) for k, v in plain])

    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
        yield "size", list(map(len, values))
        yield "key", list(chain.from_iterable(values))
        yield "value", list(chain.from_iterable(map(dict.values, values)))

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        pairs = zip(columns["key"], columns["value"], strict=True)
        return map(self._cls, map(islice, repeat(pairs), columns["size"]))


class Row(Shape):
    """A tuple of a fixed length, with or without names."""

    def __init__(self, name: str, cls: type[tuple[Any, ...]], parts: Mapping[str, Shape]) -> None:
        super().__init__(name, [cls], parts)
        self._cls, self._shapes = cls, list(parts.values())
        self._is_key = cls is tuple and all(
            set(shape.classes) in ({str}, {date}) for shape in self._shapes
        )

    def identities(self, values: list[Any]) -> Iterable[Hashable]:
        """Each member has a key for every date that it has ever settled. One does for all."""
        return values if self._is_key else map(id, values)

    def to_plain(self, value: Any) -> list[Any]:
        return [shape.to_plain(each) for shape, each in zip(self._shapes, value, strict=True)]

    def from_plain(self, plain: list[Any]) -> Any:
        items = [shape.from_plain(each) for shape, each in zip(self._shapes, plain, strict=True)]
        return tuple.__new__(self._cls, items)

    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
        if set(map(len, values)) != {len(self.parts)}:
            raise FormError(f"a {self.name} has another length")
        for place, name in enumerate(self.parts):
            yield name, list(map(itemgetter(place), values))

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        rows = zip(*(columns[name] for name in self.parts), strict=True)
        return rows if self._cls is tuple else map(tuple.__new__, repeat(self._cls), rows)


class Choice(Shape):
    """A union. The class of a value tells which of the alternatives it is."""

    def __init__(self, alternatives: Sequence[Shape]) -> None:
        parts = {shape.name: shape for shape in alternatives}
        self._names = {cls: name for name, shape in parts.items() for cls in shape.classes}
        super().__init__(" | ".join(parts), self._names, parts)
        if len(self._names) < sum(len(shape.classes) for shape in parts.values()):
            raise FormError(f"the alternatives of {self.name} cannot be told apart")

    def to_plain(self, value: Any) -> Any:
        if value is None:
            return None
        name = self._names[type(value)]
        return {name: self.parts[name].to_plain(value)}

    def from_plain(self, plain: Any) -> Any:
        if plain is None:
            return None
        ((name, value),) = plain.items()
        return self.parts[name].from_plain(value)

    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
        places = {cls: list(self.parts).index(name) for cls, name in self._names.items()}
        which = list(map(places.__getitem__, map(type, values)))
        yield "which", which
        for place, name in enumerate(self.parts):
            yield name, list(compress(values, map(place.__eq__, which)))

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        alternatives = [columns[name] for name in self.parts]
        return map(next, map(alternatives.__getitem__, columns["which"]))


class Elsewhere(Shape):
    """An archive of closed history. The open book holds only its name."""

    NAME = "Archive"

    def __init__(self) -> None:
        super().__init__(self.NAME, [], {})

    def to_plain(self, value: Any) -> Any:
        return value.name

    def from_plain(self, plain: Any) -> Any:
        raise FormError("an archive cannot be kept within another")

    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
        if any(isinstance(archive, dict) for archive in values):
            raise FormError("an archive must be a field of the book itself, or refer to one")
        yield "value", [archive.name for archive in values]

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        """The names. Whoever reads the tables has the archives that they stand for."""
        return columns["value"]
