"""What FastAPI cannot tell from the routes: bodies that are read raw, the stream, and problems."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from clearbook_schemas.events.json_schema import event_schema, with_published_names
from clearbook_schemas.views.http import MAX_BATCH_EVENTS, Problem

from .. import bodies, problems

Json = dict[str, Any]


def _ref(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _body(schemas: dict[str, Json]) -> Json:
    content = {media_type: {"schema": schema} for media_type, schema in schemas.items()}
    return {"requestBody": {"required": True, "content": content}}


_EVENTS = {"type": "array", "items": _ref("Event"), "maxItems": MAX_BATCH_EVENTS}
_LINES = {"type": "string", "description": "One event to a line."}

EVENT_BODY = _body(dict.fromkeys(bodies.EVENT_TYPES, _ref("Event")))
BATCH_BODY = _body(dict.fromkeys(bodies.ARRAY_TYPES, _EVENTS) | {bodies.LINES_TYPES[0]: _LINES})
ALERT_STREAM: dict[int | str, Json] = {
    200: {
        "description": "Events named `alert`, each with the alert's `id` and an AlertView. If "
        "`growth` is set, there are also events named `growth`, each with a GrowthNotice."
    }
}


def document(app: FastAPI) -> Json:
    found = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    schemas = found["components"]["schemas"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]

    # A prefix of their own, since facts use some of the same models with another schema.
    events = event_schema(_ref("Event.{model}")["$ref"])
    schemas |= {f"Event.{name}": schema for name, schema in events.pop("$defs").items()}
    problem = Problem.model_json_schema(ref_template=_ref("{model}")["$ref"], mode="serialization")
    del problem["$defs"]
    schemas |= {"Event": events, "Problem": problem}

    failure = {
        "description": "A problem",
        "content": {problems.MEDIA_TYPE: {"schema": _ref("Problem")}},
    }
    for path in found["paths"].values():
        for operation in path.values():
            operation["responses"] = {"200": operation["responses"]["200"], "default": failure}
    return with_published_names(found)
