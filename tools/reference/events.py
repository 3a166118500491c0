import json
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from itertools import groupby
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from clearbook_schemas.events import EVENT_TYPES
from clearbook_schemas.events.reading import Envelope

from .markdown import codes, described, link, paragraph, table

_SCALARS = {
    str: "text",
    bool: "true or false",
    int: "integer",
    Decimal: "decimal",
    date: "date",
    datetime: "time",
    time: "time of day",
    Any: "anything",
}
_TOPICS = {
    "post_trade": "Changes after novation",
    "failure": "Failure to pay",
    "default": "Default",
    "futures": "Futures",
    "securities": "Securities",
    "controls": "Controls",
}
_EVERYDAY = "Members, trades, prices and payments"


class _Tables:
    """Notes each object that a field refers to, so that it gets a section too."""

    def __init__(self) -> None:
        self.objects: dict[type[BaseModel], str] = {}

    def of(self, model: type[BaseModel]) -> str:
        fields = sorted(model.model_fields.items(), key=lambda item: not item[1].is_required())
        return table(
            ("Field", "Type", "Meaning"),
            (
                (
                    f"`{name}`" + ("" if field.is_required() else " (optional)"),
                    self._type(field.annotation),
                    described(f"{model.__name__}.{name}", field.description) + _default(field),
                )
                for name, field in fields
            ),
        )

    def _type(self, annotation: Any) -> str:
        origin, inner = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            return self._type(inner[0])
        if origin in (Union, UnionType):
            return " or ".join(self._type(each) for each in inner if each is not NoneType)
        if origin is Literal:
            return codes(inner)
        if origin is tuple:
            return f"list of {self._type(inner[0])}"
        if origin is dict:
            return f"map from {self._type(inner[0])} to {self._type(inner[1])}"
        if annotation in _SCALARS:
            return _SCALARS[annotation]
        return link(self.objects.setdefault(annotation, annotation.__name__))


def _default(field: FieldInfo) -> str:
    if field.is_required() or field.default_factory or isinstance(field.default, BaseModel):
        return ""
    if field.default is None or field.default is False or field.default in ((), {}):
        return ""
    return f" The default is `{json.dumps(to_jsonable_python(field.default))}`."


def _topic(kind: str) -> str:
    return _TOPICS.get(EVENT_TYPES[kind].__module__.rpartition(".")[2], _EVERYDAY)


def page() -> Iterator[str]:
    tables = _Tables()
    yield "# Events"
    yield paragraph(
        """This page lists every type of [event](../glossary.md#event) with its fields, for whoever
        writes a [publisher](../glossary.md#publisher). [Publishing events](../events.md) explains
        how to send one. The same contract is in `schemas/published/event.schema.json`."""
    )
    yield paragraph(
        """Write a decimal as a string, such as `"1250000.50"`, a date as `"2020-03-18"`, and a time
        as `"2020-03-18T13:10:00+01:00"`. A rate is a fraction, so `"0.021"` is 2.1%. A map is a
        JSON object. A field of `data` that is not listed here is refused."""
    )
    order = [_EVERYDAY, *_TOPICS.values()]
    in_order = sorted(EVENT_TYPES, key=lambda kind: order.index(_topic(kind)))
    topics = {topic: list(kinds) for topic, kinds in groupby(in_order, _topic)}
    yield table(
        ("Topic", "Types"), ((topic, ", ".join(map(link, each))) for topic, each in topics.items())
    )
    yield "## The envelope"
    yield paragraph(described("Envelope", Envelope.__doc__))
    yield tables.of(Envelope)
    for topic, kinds in topics.items():
        yield f"## {topic}"
        for kind in kinds:
            yield f"### {kind}"
            yield paragraph(described(kind, EVENT_TYPES[kind].__doc__))
            yield tables.of(EVENT_TYPES[kind])
    yield "## Objects within events"
    sections: dict[type[BaseModel], str] = {}
    while waiting := [model for model in tables.objects if model not in sections]:
        sections |= {model: tables.of(model) for model in waiting}
    if len(set(tables.objects.values())) < len(sections):
        raise ValueError("Two objects within events share a name, and so would share an anchor.")
    for model, name in sorted(tables.objects.items(), key=lambda item: item[1]):
        yield f"### {name}"
        yield paragraph(described(name, model.__doc__))
        yield sections[model]
