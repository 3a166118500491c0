"""The public surface as a flat table, and what a later release may not do to it.

A key is a path, such as `commands > state > --at`. Paths go by field names and never by the names
of classes or modules, which are free to change.
"""

import inspect
import json
from enum import EnumType
from functools import partial
from typing import Literal, get_args, get_origin, get_type_hints

import typer
from pydantic import TypeAdapter

from clearbook import client, published, reports
from clearbook.cli.main import app
from clearbook.client import calls
from clearbook.settings import Settings
from clearbook_schemas.events import EVENT_TYPES
from clearbook_schemas.events.reading import Envelope
from clearbook_schemas.views.http import Problem
from clearbook_schemas.views.messages import AlertMessage, OutcomeMessage

STEP = " > "


def surface():
    openapi = json.loads(published.documents()["openapi.json"])
    rows = [
        *_command(("commands",), typer.main.get_command(app)),
        *_routes(openapi),
        *_events(),
        *_client(),
        *_settings(),
        *_reports(),
    ]
    table = {}
    for path, traits in rows:
        # The branches of a union may meet at one path.
        known = table.setdefault(STEP.join(path), {})
        values = sorted({*known.get("values", ()), *traits.get("values", ())})
        known |= {name: value for name, value in traits.items() if value}
        if values:
            known["values"] = values
    return table


def breaks(released, today):
    """What would stop a program that was written against the release."""
    for path, then in released.items():
        if path in today:
            yield from (f"{path} {change}" for change in _changes(then, today[path]))
        elif _above(path) in today or _above(path) not in released:
            yield f"{path} is gone"
    for path, now in today.items():
        if now.get("required") and path not in released and _above(path) in released:
            yield f"{path} is new and required"


def _above(path):
    return path.rpartition(STEP)[0]


def _changes(then, now):
    if now.get("required") and not then.get("required"):
        yield "has become required"
    if now.get("flag") != then.get("flag"):
        yield "has changed between a flag and an option with a value"
    for trait in ("position", "default", "keyword", "repeats"):
        if trait in then and now.get(trait) != then[trait]:
            yield f"has changed its {trait} from {then[trait]} to {now.get(trait)}"
    # A constant is written `=value`. Without any values, everything is allowed.
    allowed = now.get("values", ["any"])
    for value in then.get("values", ["any"]):
        if not {value, "any", "string" if value[0] == "=" else value} & {*allowed}:
            yield f"has lost {value.removeprefix('=')}"


def _command(path, command):
    yield path, {}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        traits = {
            "required": each.required,
            "values": _choices(each.type_descriptor.annotation),
            "repeats": each.multiple or each.nargs == -1,
        }
        if each in arguments:
            yield (*path, f"argument {arguments.index(each) + 1}"), traits
        else:
            for flag in (*each.opts, *each.secondary_opts):
                yield (*path, flag), traits | {"flag": each.is_flag}
    for name, below in getattr(command, "commands", {}).items():
        yield from _command((*path, name), below)


def _choices(annotation):
    if isinstance(annotation, EnumType):
        return [f"={each.value}" for each in annotation]
    if get_origin(annotation) is Literal:
        return [f"={each}" for each in get_args(annotation)]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _routes(openapi):
    for route, methods in openapi["paths"].items():
        for method, operation in methods.items():
            path = ("routes", f"{method.upper()} {route}")
            yield path, {}
            for each in operation.get("parameters", ()):
                place = (*path, f"{each['in']} {each['name']}")
                yield place, {"required": each.get("required", False)}
                yield from _fields(place, each["schema"], openapi, is_input=True)
                # In a URL, a list of one value is written like that value alone, and an
                # empty list like no value.
                if items := each["schema"].get("items"):
                    either = {"anyOf": [items, {"type": "null"}]}
                    yield from _fields(place, either, openapi, is_input=True)
            # Every body is made of events, whose fields are listed once.
            for media in operation.get("requestBody", {}).get("content", ()):
                yield (*path, f"takes {media}"), {}
            for status, response in operation["responses"].items():
                for media, body in response.get("content", {}).items():
                    if status.startswith("2"):
                        place = (*path, f"gives {status} {media}")
                        yield from _fields(place, body.get("schema", {}), openapi, is_input=False)


def _events():
    yield from _model(("envelope",), Envelope, is_input=True)
    for name, data in EVENT_TYPES.items():
        yield from _model(("events", name), data, is_input=True)
    yield from _model(("messages", "outcomes"), OutcomeMessage, is_input=False)
    yield from _model(("messages", "alerts"), AlertMessage, is_input=False)


def _client():
    for name in client.__all__:
        yield from _signature(("client", name), getattr(client, name))
    for kind in (client.Client, client.AsyncClient):
        for name in (name for name in vars(kind) if not name.startswith("_")):
            # A method takes the arguments of the call of its name.
            path = ("client", kind.__name__, f"{name}()")
            if call := getattr(calls, name, None):
                yield from _signature(path, call)
            else:
                yield path, {}
    for name in vars(client.Client):
        if not name.startswith("_") and (call := getattr(calls, name, None)):
            (result,) = get_args(get_type_hints(call)["return"])
            yield from _model(("client results", name), result, is_input=False)
    yield from _model(("client results", "ApiError.problem"), Problem, is_input=False)


def _signature(path, function):
    yield path, {}
    for position, each in enumerate(inspect.signature(function).parameters.values(), 1):
        many = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        traits = {
            "required": each.default is each.empty and not many,
            "position": each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD) and position,
            "keyword": each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD),
            "default": each.default is not each.empty and repr(each.default),
        }
        yield (*path, each.name), traits


def _settings():
    yield ("settings",), {}
    for name, field in Settings.model_fields.items():
        variable = Settings.model_config["env_prefix"] + name.upper()
        yield ("settings", variable), {"required": field.is_required()}


def _reports():
    for name, report in zip(get_args(reports.Name), get_args(reports.AnyReport), strict=True):
        for section, field in report.model_fields.items():
            if get_origin(field.annotation) is list:
                for position, column in enumerate(get_args(field.annotation)[0].model_fields, 1):
                    yield ("reports", name, section, column), {"position": position}


def _model(path, model, *, is_input):
    schema = TypeAdapter(model).json_schema(mode="validation" if is_input else "serialization")
    return _fields(path, schema, schema, is_input=is_input)


def _resolved(schema, document):
    while reference := schema.get("$ref"):
        schema = document
        for step in reference.split("/")[1:]:
            schema = schema[step]
    return schema


def _constants(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum", ())


def _fields(path, schema, document, *, is_input, within=()):
    """The values that a JSON Schema allows at a path, and those of everything below it."""
    schema = _resolved(schema, document)
    if any(schema is outer for outer in within):
        yield path, {}
        return
    below = partial(_fields, document=document, is_input=is_input, within=(*within, schema))
    if branches := schema.get("anyOf") or schema.get("oneOf"):
        for branch in branches:
            yield from below(path, branch)
        return
    types = schema.get("type", "any")
    types = [types] if isinstance(types, str) else types
    yield path, {"values": [f"={each}" for each in _constants(schema)] or types}
    properties = schema.get("properties", {})
    # Each product and each fact has fields of its own.
    kinds = _constants(_resolved(properties.get("kind" if is_input else "fact", {}), document))
    for place in [(*path, f"<{kind}>") for kind in kinds] or [path]:
        yield place, {}
        for name, field in properties.items():
            yield (*place, name), {"required": is_input and name in schema.get("required", ())}
            yield from below((*place, name), field)
    inner = [schema.get("items"), schema.get("additionalProperties")]
    inner += [*schema.get("prefixItems", ()), *schema.get("patternProperties", {}).values()]
    for each in inner:
        if isinstance(each, dict):
            yield from below((*path, "*"), each)
