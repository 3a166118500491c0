"""Writes the contract as JSON Schema, AsyncAPI and OpenAPI into the folder that it is given."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from clearbook_schemas.events.bindings import STRUCTURED
from clearbook_schemas.events.json_schema import event_schema
from clearbook_schemas.journal import Header, Part
from clearbook_schemas.views import MemberState
from clearbook_schemas.views.messages import AlertMessage, GrowthMessage, OutcomeMessage

from .web.api import app

DIALECT = "https://json-schema.org/draft/2020-12/schema"
# The message on each topic, and what Clearbook does with it.
CHANNELS = {
    "events": ("event", "receive"),
    "outcomes": ("outcome", "send"),
    "alerts": ("alert", "send"),
    "journal": ("journal-record", "send"),
}


def _journal_record() -> dict[str, Any]:
    schema = TypeAdapter(tuple[Header, Part]).json_schema(mode="serialization")
    del schema["maxItems"]
    packed = {
        "type": "string",
        "contentEncoding": "base64",
        "contentMediaType": "application/zstd",
        "description": "In format 2: one or more parts, each a line of JSON.",
    }
    header, part = schema["prefixItems"]
    element = {"anyOf": [part, packed]}
    return schema | {"prefixItems": [header, element], "items": element}


def _as_draft_7(node: Any, name: str) -> Any:
    """AsyncAPI's schemas extend draft 7, where tuples are spelt otherwise, and are components."""
    if isinstance(node, list):
        return [_as_draft_7(item, name) for item in node]
    if not isinstance(node, dict):
        return node
    # OpenAPI's kind of discriminator is only a hint: the constant in each branch decides.
    schema = {key: _as_draft_7(item, name) for key, item in node.items() if key != "discriminator"}
    if "$ref" in schema:
        schema["$ref"] = schema["$ref"].replace("#/$defs/", f"#/components/schemas/{name}.")
    if "prefixItems" in schema:
        schema["additionalItems"] = schema.get("items", True)
        schema["items"] = schema.pop("prefixItems")
    return schema


def _components(schemas: dict[str, Any]) -> dict[str, Any]:
    components = {}
    for name, _ in CHANNELS.values():
        components[name] = _as_draft_7(schemas[name], name)
        parts = components[name].pop("$defs")
        components |= {f"{name}.{part}": schema for part, schema in parts.items()}
    return {"schemas": components}


def _message(name: str) -> dict[str, Any]:
    return {
        "contentType": "application/json" if name == "journal-record" else STRUCTURED,
        "payload": {"$ref": f"#/components/schemas/{name}"},
    }


def _asyncapi(schemas: dict[str, Any]) -> dict[str, Any]:
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Clearbook",
            "version": "1",
            "description": "A book's Kafka topics. Events may also be in CloudEvents' binary mode.",
        },
        "defaultContentType": "application/json",
        "channels": {
            topic: {
                "address": f"clearbook.{{book}}.{topic}",
                "parameters": {"book": {"default": "main"}},
                "messages": {message: _message(message)},
            }
            for topic, (message, _) in CHANNELS.items()
        },
        "operations": {
            topic: {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic, (_, action) in CHANNELS.items()
        },
        "components": _components(schemas),
    }


def documents() -> dict[str, str]:
    schemas = {
        "event": event_schema(),
        "outcome": OutcomeMessage.model_json_schema(mode="serialization"),
        "alert": AlertMessage.model_json_schema(mode="serialization"),
        "alert-growth": GrowthMessage.model_json_schema(mode="serialization"),
        "journal-record": _journal_record(),
        "state": MemberState.model_json_schema(mode="serialization"),
    }
    files = {
        f"{name}.schema.json": {"$schema": DIALECT, **schema} for name, schema in schemas.items()
    }
    files["asyncapi.json"] = _asyncapi(schemas)
    files["openapi.json"] = app.create().openapi()
    return {
        name: json.dumps(document, indent=1, sort_keys=True) + "\n"
        for name, document in files.items()
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in documents().items():
        (folder / name).write_text(text)
