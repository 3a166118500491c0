"""The JSON Schema of every event that a publisher may send."""

import json
from functools import reduce
from operator import or_
from typing import Any, Literal

from pydantic import TypeAdapter, create_model

from ..scalars import Model
from . import EVENT_TYPES, Nothing
from .reading import Envelope

# Where two classes share a name, pydantic adds each one's module. Generated clients use the result.
_PUBLISHED_MODULES = {
    "products__legs": "legs",
    "events__default": "default_events",
    "facts__default": "default_facts",
    "views__disputes": "disputes",
}


def with_published_names(document: dict[str, Any]) -> dict[str, Any]:
    """Keeps the names of components as they were published, wherever their classes now live."""
    text = json.dumps(document)
    for module, published in _PUBLISHED_MODULES.items():
        text = text.replace(f"clearbook_schemas__{module}__", f"clearbook_schemas__{published}__")
    return dict(json.loads(text))


def _envelope(kind: str, data: type[Model]) -> type[Envelope]:
    fields: dict[str, Any] = {
        "type": (Literal[kind], ...),
        "data": (data | None, None) if data is Nothing else (data, ...),
    }
    name = kind.title().replace(".", "").replace("_", "")
    # The class has no source of its own, and pydantic would parse this file for each.
    config = {"use_attribute_docstrings": False}
    return create_model(f"{name}Event", __base__=Envelope, __cls_kwargs__=config, **fields)


def event_schema(ref_template: str = "#/$defs/{model}") -> dict[str, Any]:
    any_event: Any = reduce(or_, (_envelope(kind, data) for kind, data in EVENT_TYPES.items()))
    return with_published_names(TypeAdapter(any_event).json_schema(ref_template=ref_template))
