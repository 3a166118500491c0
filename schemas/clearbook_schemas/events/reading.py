"""Turns a publisher's bytes into an event, or into the reasons why they are not one."""

import json
import re
from base64 import b64decode
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from hashlib import sha256
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from .. import strict_json
from ..outcomes import Outcome, Reason
from ..records import record
from ..scalars import Id, Instant, Model, Text
from . import EVENT_TYPES, Event

# Just under the largest record that Kafka takes by default.
MAX_EVENT_BYTES = 1_000_000
KEPT_OF_OVERSIZED = 4096
MAX_REASONS = 10

_ATTRIBUTE = re.compile(r"[a-z0-9]+")
STAND_IN = re.compile(rb"oversized size=([0-9]{1,20}) sha256=([0-9a-f]{64})\n")


class Envelope(BaseModel):
    """A CloudEvents 1.0 object. Other attributes are kept in the journal and ignored."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    specversion: Literal["1.0"]
    """The version of CloudEvents."""
    id: Id
    """The publisher's own id for the event. With `source`, it identifies the event for ever."""
    source: Text
    """The name of the system that publishes the event."""
    type: Id
    """The type of the event, which decides the fields of `data`."""
    time: Instant
    """The time at which the event happened, with an offset from UTC."""
    recordedtime: Instant | None = None
    """In imported history, this is the time at which the house learned of the event."""
    data: dict[str, Any] | None = Field(default=None)
    """The fields of the event's type."""


@record
class Valid:
    event: Event[Model]
    text: str
    # Of the content, whatever its spacing and key order: it tells a repeat from a conflict.
    digest: str


@record
class Invalid:
    outcome: Outcome
    kept: bytes
    size: int
    sha256: str


def stand_in(start: bytes, size: int, digest: str) -> bytes:
    """What to publish for an event too large for the log, so that its refusal is journaled."""
    return f"oversized size={size} sha256={digest}\n".encode() + start[:KEPT_OF_OVERSIZED]


def invalid(raw: bytes, source: str | None, event_id: str | None, *reasons: Reason) -> Invalid:
    outcome = Outcome(source, event_id, "invalid", reasons[:MAX_REASONS])
    return Invalid(outcome, raw, len(raw), sha256(raw).hexdigest())


def read_event(raw: bytes, actor: str | None = None) -> Valid | Invalid:
    if len(raw) > MAX_EVENT_BYTES:
        return _oversized(raw, len(raw), sha256(raw).hexdigest())
    if found := STAND_IN.match(raw):
        return _oversized(raw[found.end() :], int(found[1]), found[2].decode())
    try:
        text = raw.decode()
        document = strict_json.loads(text.removeprefix("\ufeff"))
    except UnicodeDecodeError as error:
        message = f"The event is not UTF-8: byte {error.start + 1} is 0x{raw[error.start]:02X}."
        return invalid(raw, *salvage(raw), Reason("encoding", message))
    except strict_json.MalformedError as error:
        reason = Reason("malformed_json", printable(f"The event is not valid JSON: {error}."))
        return invalid(raw, *salvage(raw), reason)
    if not isinstance(document, dict):
        return invalid(raw, None, None, Reason("malformed_json", "An event is one JSON object."))
    if (packed := document.pop("data_base64", None)) is not None:
        return _with_plain_data(raw, document, packed, actor)
    event = _event(document, actor, text)
    if isinstance(event, list):
        return invalid(raw, _named(document.get("source")), _named(document.get("id")), *event)
    return Valid(event, text, _digest(event, document))


def _with_plain_data(
    raw: bytes, document: dict[str, Any], packed: object, actor: str | None
) -> Valid | Invalid:
    """The journal keeps `data` in place of `data_base64`, so that no other reader meets it."""
    names = _named(document.get("source")), _named(document.get("id"))
    data = _unpacked(packed, document.get("data"))
    if isinstance(data, Reason):
        return invalid(raw, *names, data)
    attributes = [
        f"{json.dumps(name)}: {json.dumps(value, default=str)}"
        for name, value in document.items()
        if name != "data"
    ]
    read = read_event(("{" + ", ".join([*attributes, data]) + "}").encode(), actor)
    return read if isinstance(read, Valid) else invalid(raw, *names, *read.outcome.reasons)


def _unpacked(packed: Any, plain: object) -> str | Reason:
    """The member `data` of a JSON object, with its numbers as they were written."""
    if plain is not None:
        return _reason("bad_value", "data_base64", "and data cannot both be given")
    try:
        raw = b64decode(packed, validate=True)
    except (TypeError, ValueError):
        return _reason("bad_value", "data_base64", "is not Base64")
    try:
        strict_json.loads(text := raw.decode("utf-8-sig").strip() or "null")
    except UnicodeDecodeError as error:
        complaint = f"is not UTF-8: byte {error.start + 1} is 0x{error.object[error.start]:02X}"
        return _reason("encoding", "data", complaint)
    except strict_json.MalformedError as error:
        return _reason("malformed_json", "data", f"is not valid JSON: {error}")
    return f'"data": {text}'


def _event(document: dict[str, Any], actor: str | None, text: str) -> Event[Model] | list[Reason]:
    reasons = [
        _reason("unknown_field", name, "is no CloudEvents attribute; their names are lower case")
        for name in document
        if not _ATTRIBUTE.fullmatch(name)
    ]
    try:
        envelope = Envelope.model_validate(document)
    except ValidationError as error:
        return [*reasons, *field_reasons(error, document)]
    model = EVENT_TYPES.get(envelope.type)
    if model is None:
        hint = "".join(
            f"; did you mean {name}" for name in get_close_matches(envelope.type, EVENT_TYPES, 1)
        )
        return [_reason("unknown_type", "type", f"{envelope.type!r} is no event type{hint}")]
    try:
        data = model.model_validate(envelope.data or {})
    except ValidationError as error:
        return [*reasons, *field_reasons(error, envelope.data, "data")]
    return reasons or Event(
        source=envelope.source,
        id=envelope.id,
        type=envelope.type,
        time=envelope.time,
        recorded_time=envelope.recordedtime,
        data=data,
        actor=actor,
        text=text,
    )


def field_reasons(error: ValidationError, document: object, *root: str) -> Iterator[Reason]:
    for detail in error.errors(include_url=False)[:MAX_REASONS]:
        field = ".".join([*root, *_path(detail, document)])
        if detail["type"] == "missing":
            yield _reason("missing_field", field, "is missing")
        elif detail["type"] == "extra_forbidden":
            yield _reason("unknown_field", field, "is not a known field")
        else:
            cause = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
            given = detail["input"]
            shown = "" if isinstance(given, dict | list) else f" (given: {_shown(given)})"
            yield _reason("bad_value", field, f"is wrong: {cause[:300]}{shown}")


def _path(detail: ErrorDetails, document: object) -> Iterator[str]:
    """pydantic's location without the steps that are not in the document, such as a union's tag."""
    for step in detail["loc"]:
        if step == "[key]" or (isinstance(document, dict) and step == document.get("kind")):
            continue
        yield str(step)[:100]
        if isinstance(document, dict):
            document = document.get(step)
        elif isinstance(document, list) and isinstance(step, int):
            document = document[step] if step < len(document) else None


def _shown(value: object) -> str:
    text = (
        json.dumps(value, ensure_ascii=False)
        if isinstance(value, str | bool | None)
        else str(value)
    )
    return text if len(text) <= 60 else f"{text[:60]}..."


def printable(text: str) -> str:
    """A publisher's text, fit for PostgreSQL and for a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _reason(code: str, field: str, complaint: str) -> Reason:
    field = printable(field[:200])
    return Reason(code, f"{field} {printable(complaint)}.", field=field)


_TEXT: TypeAdapter[str] = TypeAdapter(Text)


def _named(value: object) -> str | None:
    with suppress(ValidationError):
        return _TEXT.validate_python(value)
    return None


def salvage(raw: bytes) -> tuple[str | None, str | None]:
    """The `source` and `id` of an unreadable event, so that its publisher can find the outcome."""
    start = raw[:KEPT_OF_OVERSIZED].decode(errors="replace")
    source, event_id = (
        re.search(rf'"{name}"\s*:\s*"([^"\\]+)"', start) for name in ("source", "id")
    )
    return _named(source and source[1]), _named(event_id and event_id[1])


def _oversized(start: bytes, size: int, digest: str) -> Invalid:
    reason = Reason(
        "too_large",
        f"The event has {size:,} bytes; the limit is {MAX_EVENT_BYTES:,}. Send it in parts.",
    )
    outcome = Outcome(*salvage(start), "invalid", (reason,))
    return Invalid(outcome, start[:KEPT_OF_OVERSIZED], size, digest)


_CANONICAL = json.JSONEncoder(sort_keys=True, separators=(",", ":"), default=str)


def _digest(event: Event[Model], document: dict[str, Any]) -> str:
    # From the document, not the model, so that a later optional field changes no stored digest.
    content = [event.type, event.time.isoformat(), document.get("data") or {}]
    return sha256(_CANONICAL.encode(content).encode()).hexdigest()[:32]
