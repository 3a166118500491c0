"""Finds the shape of an annotated type."""

import dataclasses
import sys
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from clearbook_rulebook.book.archive import Archive
from clearbook_schemas.products.parameters import Parameters

from . import records, shapes
from .shapes import Choice, FormError, Shape, Written

_MICROSECOND = timedelta(microseconds=1)
_SCALARS: dict[object, Shape] = {
    NoneType: shapes.Native(NoneType),
    bool: shapes.Native(bool),
    str: shapes.Native(str),
    bytes: shapes.Binary(bytes),
    int: shapes.Whole(int),
    Decimal: Written(Decimal, write=str, read=Decimal),
    Fraction: Written(Fraction, write=str, read=Fraction),
    date: Written(date, write=date.isoformat, read=date.fromisoformat),
    time: Written(time, write=time.isoformat, read=time.fromisoformat),
    datetime: Written(datetime, write=datetime.isoformat, read=datetime.fromisoformat),
    timedelta: Written(
        timedelta, write=lambda span: span // _MICROSECOND, read=_MICROSECOND.__mul__
    ),
    Archive: shapes.Elsewhere(),
}
# A whole fraction comes back as a decimal, just as it does from the journal.
_AMOUNT = Written(
    Decimal, Fraction, write=str, read=lambda text: Fraction(text) if "/" in text else Decimal(text)
)

Bound = Mapping[object, Shape]  # what the type variables of a generic class stand for


def shape_of(annotation: Any, bound: Bound | None = None) -> Shape:
    """Equal types have one shape, so that a value which two fields share is stored once."""
    bound, arguments = bound or {}, get_args(annotation)
    origin = get_origin(annotation) or annotation or NoneType
    if isinstance(annotation, TypeVar):
        return bound[annotation]
    if origin in _SCALARS:
        return _SCALARS[origin]
    if origin is Annotated:
        return shape_of(arguments[0], bound)
    if origin is Literal:
        return _either([shape_of(type(value)) for value in arguments])
    if origin in (Union, UnionType):
        return _either([shape_of(each, bound) for each in arguments])
    if not isinstance(origin, type):
        raise FormError(f"{annotation} has no form")
    given = tuple(shape_of(each, bound) for each in arguments if each is not ...)
    if origin is tuple and ... not in arguments:
        return _tuple(given)
    return _either([_of_class(cls, given) for cls in _with_subclasses(origin)])


def within(shape: Shape) -> dict[str, Shape]:
    """The shape and all that it refers to, by name."""
    found: dict[str, Shape] = {}
    waiting = [shape]
    while waiting:
        each = waiting.pop()
        if each.name not in found:
            found[each.name] = each
            waiting += each.parts.values()
        elif found[each.name] is not each:
            raise FormError(f"two types are named {each.name}")
    return found


def _with_subclasses(cls: type[object]) -> Iterator[type]:
    """Those of its own module only, since what else has been imported differs between programs."""
    yield cls
    if cls.__module__ != "builtins":
        module = vars(sys.modules[cls.__module__])
        for child in cls.__subclasses__():
            if module.get(child.__name__) is child:
                yield from _with_subclasses(child)


def _either(found: list[Shape]) -> Shape:
    flat = {
        each
        for shape in found
        for each in (shape.parts.values() if isinstance(shape, Choice) else [shape])
    }
    if flat == {_SCALARS[Decimal], _SCALARS[Fraction]}:
        return _AMOUNT
    return flat.pop() if len(flat) == 1 else _choice(frozenset(flat))


@cache
def _choice(alternatives: frozenset[Shape]) -> Shape:
    return Choice(sorted(alternatives, key=lambda shape: shape.name))


@cache
def _tuple(items: tuple[Shape, ...]) -> Shape:
    if not items:
        raise FormError("a tuple does not say what it holds")
    parts = {str(place): shape for place, shape in enumerate(items)}
    return shapes.Row(_name(tuple, items), tuple, parts)


@cache
def _of_class(cls: Any, given: tuple[Shape, ...]) -> Shape:
    name = _name(cls, given)
    if cls in (list, set, frozenset, tuple) and given:
        name = f"{name[:-1]}, ...]" if cls is tuple else name
        return shapes.Collection(name, cls, *given)
    if cls is dict and given:
        return shapes.Dictionary(name, cls, *given)
    if issubclass(cls, dict) and get_origin(base := getattr(cls, "__orig_bases__", [0])[0]) is dict:
        bound = dict(zip(base.__parameters__, given, strict=True))
        return shapes.Dictionary(name, cls, *(shape_of(each, bound) for each in get_args(base)))
    if issubclass(cls, BaseModel):
        hints = {field: info.annotation for field, info in cls.model_fields.items()}
        hints |= {records.GIVEN: set[str]} if cls is Parameters else {}
        return records.Model(name, cls, _parts(name, hints, {}))
    bound = dict(zip(getattr(cls, "__parameters__", ()), given, strict=False))
    if dataclasses.is_dataclass(cls) and isinstance(cls, type):
        hints = get_type_hints(cls)
        kept = {f.name: hints[f.name] for f in dataclasses.fields(cls) if not records.is_derived(f)}
        return records.Record(name, cls, _parts(name, kept, bound))
    if issubclass(cls, tuple) and hasattr(cls, "_fields"):
        return shapes.Row(name, cls, _parts(name, get_type_hints(cls), bound))
    raise FormError(f"{name} has no form")


def _parts(owner: str, hints: Mapping[str, Any], bound: Bound) -> dict[str, Shape]:
    parts = {}
    for field, annotation in hints.items():
        try:
            parts[field] = shape_of(annotation, bound)
        except FormError as error:
            raise FormError(f"{owner}.{field}: {error}") from None
    return parts


def _name(cls: type, given: tuple[Shape, ...]) -> str:
    """Such as `book.Trade`. A class may move within its folder and keep its name."""
    name = ".".join([*cls.__module__.split(".")[1:2], cls.__name__])
    return f"{name}[{', '.join(shape.name for shape in given)}]" if given else name
