"""The bytes of a snapshot: a pickle that can name only the book's own records and plain values.

Pickle follows the classes as they change and keeps shared objects shared. It is safe here only
because nothing but the classes listed below can be called, and no module is ever imported.
"""

import dataclasses
import gc
import pickle
import sys
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import cache
from hashlib import sha256
from io import BytesIO
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import pydantic
from pydantic_core import TzInfo

import clearbook_rulebook
import clearbook_schemas

from .. import bookkeeper

if TYPE_CHECKING:
    from _typeshed import SupportsWrite

# Both are pure, so none of their constructors can touch anything outside the process.
_PACKAGES = (clearbook_rulebook, clearbook_schemas)
_TIMES = (date, datetime, time, timedelta, timezone, TzInfo, ZoneInfo)
_CONTAINERS = (Counter, defaultdict, deque, dict, list, set)
_RECORDS = (pydantic.BaseModel, Enum, dict, tuple)


@cache
def code_version() -> bytes:
    """Changes with any line that could give a stored book another meaning."""
    folders = [*(Path(package.__path__[0]) for package in _PACKAGES), Path(__file__).parent]
    sources = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    digest = sha256(f"{sys.version_info[:2]} {pydantic.VERSION}".encode())
    for path in (*sources, Path(bookkeeper.__file__)):
        digest.update(sha256(path.read_bytes()).digest())
    return digest.digest()


@cache
def _classes() -> dict[tuple[str, str], type]:
    packages = {package.__name__ for package in _PACKAGES}
    records = [
        value
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] in packages
        for value in vars(module).values()
        if isinstance(value, type)
        and value.__module__ == name
        and (dataclasses.is_dataclass(value) or issubclass(value, _RECORDS))
    ]
    allowed = (*records, *_TIMES, *_CONTAINERS, Decimal, Fraction, bookkeeper.Bookkeeper)
    return {(kind.__module__, kind.__qualname__): kind for kind in allowed}


def _by_constructor(kind: type) -> Callable[[Any], Any] | None:
    """Several times faster than pickle's own way with slots, where it means the same."""
    if not dataclasses.is_dataclass(kind) or hasattr(kind, "__post_init__"):
        return None
    fields = dataclasses.fields(kind)
    if len(fields) < 2 or any(field.kw_only or not field.init for field in fields):
        return None
    values = attrgetter(*(field.name for field in fields))
    return lambda record: (kind, values(record))


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type:
        if (module, name) not in _classes():
            raise pickle.UnpicklingError(f"{module}.{name} has no place in a book")
        return _classes()[module, name]


@contextmanager
def _without_collection() -> Iterator[None]:
    """Millions of new objects, none of them garbage, would set the collector off all the time."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def dump(value: object, file: "SupportsWrite[bytes]") -> None:
    pickler = pickle.Pickler(file, protocol=5)
    reducers = {kind: way for kind in _classes().values() if (way := _by_constructor(kind))}
    pickler.dispatch_table = reducers | {ZoneInfo: lambda zone: (ZoneInfo, (zone.key,))}
    with _without_collection():
        pickler.dump(value)


def load(data: bytes) -> Any:
    with _without_collection():
        return _Unpickler(BytesIO(data)).load()
