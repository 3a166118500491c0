"""One kind of closed history, such as the payments, as the mapping that the rules expect."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from functools import cached_property
from typing import Any, TypeVar

import msgspec

from .. import form
from ..form.annotations import shape_of
from ..form.shapes import Shape
from . import History

K = TypeVar("K")
V = TypeVar("V")

_encode, _decode = msgspec.json.Encoder().encode, msgspec.json.Decoder().decode


class StoredArchive(Mapping[K, V]):
    def __init__(self, history: History, name: str, annotation: object) -> None:
        self.name, self._history, self._annotation = name, history, annotation
        self._prefix = f"{name} ".encode()

    def __contains__(self, key: object) -> bool:
        return self._history.find(self._prefix + _encode(key)) is not None

    def __getitem__(self, key: K) -> V:
        if (found := self._history.find(self._prefix + _encode(key))) is None:
            raise KeyError(key)
        return self._value(found)

    def get(self, key: K, default: Any = None) -> Any:
        """Every event asks for a key that is not there, and Mapping's would raise and catch."""
        found = self._history.find(self._prefix + _encode(key))
        return default if found is None else self._value(found)

    def __setitem__(self, key: K, value: V) -> None:
        stored = b"%d\t%b" % (form.VERSION, _encode(self._shape.to_plain(value)))
        self._history.add(self._prefix + _encode(key), stored)

    def __iter__(self) -> Iterator[K]:
        """It reads the whole history, so no rule may."""
        for stored in self._history.keys_written():
            if stored.startswith(self._prefix):
                key: Any = _decode(stored.removeprefix(self._prefix))
                yield tuple(key) if isinstance(key, list) else key  # type: ignore[misc]

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "StoredArchive[K, V]":
        return StoredArchive(deepcopy(self._history, memo), self.name, self._annotation)

    @cached_property
    def _shape(self) -> Shape:
        return shape_of(self._annotation)

    def _value(self, stored: bytes) -> V:
        value: V = self._shape.from_plain(as_plain(self.name, stored))
        return value


def as_plain(archive: str, stored: bytes) -> Any:
    """A value in today's form. It stays on disk in that of the release which wrote it."""
    version, _, text = stored.partition(b"\t")
    plain = _decode(text)
    for upgrade in form.upgrades_from(int(version)):
        plain = upgrade.item(archive, plain)
    return plain
