"""The shapes of dataclasses and of pydantic's models.

Both are put together field by field and never validated: what the book once accepted it keeps,
even if a later release would refuse it.
"""

import dataclasses
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import repeat
from operator import attrgetter
from typing import Any

from pydantic import BaseModel

from clearbook_schemas.products.parameters import Parameters

from .shapes import Columns, FormError, Shape

# Of a change to the parameters, it matters which fields were given. The journal keeps that too.
GIVEN = "__pydantic_fields_set__"


def is_derived(field: "dataclasses.Field[Any]") -> bool:
    """A cache, which makes itself again when it is needed."""
    return bool(field.metadata.get("derived"))


class _Fields(Shape):
    def __init__(self, name: str, cls: type, parts: Mapping[str, Shape]) -> None:
        super().__init__(name, [cls], parts)
        self._cls = cls

    def to_plain(self, value: Any) -> dict[str, Any]:
        return {name: shape.to_plain(getattr(value, name)) for name, shape in self.parts.items()}

    def from_plain(self, plain: dict[str, Any]) -> Any:
        columns = {
            name: iter([shape.from_plain(plain[name])]) for name, shape in self.parts.items()
        }
        (value,) = self.from_columns(columns, 1)
        return value

    def to_columns(self, values: list[Any]) -> Iterator[tuple[str, list[Any]]]:
        for name in self.parts:
            yield name, list(map(attrgetter(name), values))

    def _made(self, columns: Mapping[str, Iterable[Any]], count: int) -> list[Any]:
        made: list[Any] = list(map(object.__new__, repeat(self._cls, count)))
        for name, column in columns.items():
            deque(map(object.__setattr__, made, repeat(name), column), maxlen=0)
        return made


class Record(_Fields):
    def __init__(self, name: str, cls: type, parts: Mapping[str, Shape]) -> None:
        super().__init__(name, cls, parts)
        self._derived = list(filter(is_derived, dataclasses.fields(cls)))
        for field in self._derived:
            if field.default is field.default_factory is dataclasses.MISSING:
                raise FormError(f"the derived field {name}.{field.name} needs a default")

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        return self._made({**columns, **{f.name: _defaults(f) for f in self._derived}}, count)


def _defaults(field: "dataclasses.Field[Any]") -> Iterator[Any]:
    while True:
        factory = field.default_factory
        yield field.default if factory is dataclasses.MISSING else factory()


class Model(_Fields):
    def __init__(self, name: str, cls: type[BaseModel], parts: Mapping[str, Shape]) -> None:
        super().__init__(name, cls, parts)
        self._fields = list(cls.model_fields)
        # One set does for all, where each of a million products would bring its own.
        self._all_given = set(self._fields)
        if cls.__private_attributes__:
            raise FormError(f"{name} has private attributes")

    def from_columns(self, columns: Columns, count: int) -> Iterable[Any]:
        rows = zip(*(columns[name] for name in self._fields), repeat(None), strict=False)
        attributes = {
            "__dict__": map(dict, map(zip, repeat(self._fields), rows)),
            GIVEN: columns[GIVEN] if self._cls is Parameters else repeat(self._all_given),
            "__pydantic_extra__": repeat(None),
            "__pydantic_private__": repeat(None),
        }
        return self._made(attributes, count)
