"""What there is to fill in for each type of event, read from its published JSON Schema."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias

from clearbook_schemas.events import EVENT_TYPES

Kind = Literal["text", "amount", "date", "moment", "integer", "boolean", "json"]
Schema: TypeAlias = dict[str, Any]

# Each has its own way in: `go-live`, a bank's file, and the page of approvals.
_NOT_TYPED = ("book.went_live", "payment.matched", "approval.")
TYPES = tuple(name for name in EVENT_TYPES if not name.startswith(_NOT_TYPED))

# Only an importer can say how a bank has reported a payment.
_LEFT_OUT = ("bank",)
_FORMATS: dict[str | None, Kind] = {"date": "date", "date-time": "moment"}


@dataclass(frozen=True, slots=True)
class Value:
    kind: Kind
    options: tuple[str, ...] = ()


class Field(NamedTuple):
    shape: "Shape"
    required: bool = True
    help: str = ""
    default: str = ""


@dataclass(frozen=True, slots=True)
class Group:
    fields: dict[str, Field]
    help: str = ""


@dataclass(frozen=True, slots=True)
class Rows:
    """A list. If it is `keyed`, a table, whose rows are groups of a `key` and a `value`."""

    row: "Shape"
    keyed: bool = False


Shape: TypeAlias = Value | Group | Rows


@cache
def of_event(event_type: str) -> Group:
    schema = EVENT_TYPES[event_type].model_json_schema()
    return _group(schema, schema.get("$defs", {}))


def _shape(schema: Schema, named: Schema) -> Shape:
    if "$ref" in schema:
        return _shape(named[schema["$ref"].rpartition("/")[2]], named)
    if "anyOf" in schema:
        choices = [each for each in schema["anyOf"] if each.get("type") != "null"]
        return _shape(choices[0], named) if len(choices) == 1 else Value("json")
    match schema.get("type"):
        case "object" if "properties" in schema:
            return _group(schema, named)
        case "object":
            (value,) = schema.get("patternProperties", {}).values() or [
                schema["additionalProperties"]
            ]
            key = _text(schema.get("propertyNames", {}))
            return Rows(Group({"key": Field(key), "value": Field(_shape(value, named))}), True)
        case "array" if "items" in schema:
            return Rows(_shape(schema["items"], named))
        case "string":
            return _text(schema)
        case ["string", "number"]:
            return Value("amount")
        case "integer":
            return Value("integer")
        case "boolean":
            return Value("boolean", ("yes", "no"))
        case _:
            # A choice among several objects, such as a trade's product.
            return Value("json")


def _text(schema: Schema) -> Value:
    options = [schema["const"]] if "const" in schema else schema.get("enum", ())
    return Value(_FORMATS.get(schema.get("format"), "text"), tuple(options))


def _group(schema: Schema, named: Schema) -> Group:
    fields = {
        name: Field(
            shape=_shape(each, named),
            required=name in schema.get("required", ()),
            help=each.get("description", ""),
            default=_default(each.get("default")),
        )
        for name, each in schema["properties"].items()
        if name not in _LEFT_OUT
    }
    return Group(fields, schema.get("description", ""))


def _default(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, str | int) else ""
