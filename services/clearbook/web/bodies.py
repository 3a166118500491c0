"""Reads request bodies. Events stay the bytes that were sent, so no number meets a float."""

import json
import re
from collections.abc import Iterator
from itertools import islice

from fastapi import Request
from starlette.requests import ClientDisconnect

from clearbook_schemas.events import bindings
from clearbook_schemas.events.reading import MAX_EVENT_BYTES
from clearbook_schemas.views.http import MAX_BATCH_BYTES, MAX_BATCH_EVENTS

from .problems import Refusal

EVENT_TYPES = (bindings.STRUCTURED, "application/json")
ARRAY_TYPES = ("application/cloudevents-batch+json", "application/json")
LINES_TYPES = ("application/jsonl", "application/x-ndjson")

# Only finds where each element ends. The engine reads the values.
_SCANNER = json.JSONDecoder(parse_float=str, parse_int=str)
_OPENING = re.compile(r"\ufeff?[ \t\r\n]*\[[ \t\r\n]*")
_COMMA = re.compile(r"[ \t\r\n]*,[ \t\r\n]*")
_CLOSING = re.compile(r"[ \t\r\n]*\][ \t\r\n]*\Z")
_LINE = re.compile(rb"[^\s][^\r\n]*")


async def read(request: Request, most: int) -> bytes:
    """Stops at the limit, whether or not the sender has declared a length."""
    too_large = Refusal(413, f"The body has more than {most:,} bytes. Send less in each request.")
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > most:
                raise too_large
    except ClientDisconnect:
        raise Refusal(400, "The connection was closed before the body was complete.") from None
    return bytes(body)


def _given_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def _media_type(request: Request, *allowed: str) -> str:
    if (given := _given_type(request)) not in allowed:
        raise Refusal(
            415,
            f"Content-Type must be one of {', '.join(allowed)}, but this request has "
            f"{given[:100] or 'none'}.",
        )
    return given


async def event(request: Request) -> bytes:
    if bindings.in_binary_mode(request.headers.raw, b"ce-"):
        return await _binary_event(request)
    _media_type(request, *EVENT_TYPES)
    if not (body := await read(request, MAX_EVENT_BYTES)).strip():
        raise Refusal(400, "The body is empty. Send one event.")
    return body


async def _binary_event(request: Request) -> bytes:
    # The SDKs send no Content-Type for an event that has no `datacontenttype`.
    if (given := _given_type(request)) and not given.endswith(("/json", "+json")):
        raise Refusal(415, "An event's data is JSON: send it as application/json.")
    raw = bindings.from_http(await read(request, MAX_EVENT_BYTES), request.headers.raw)
    if len(raw) > MAX_EVENT_BYTES:
        raise Refusal(413, f"With its attributes the event has over {MAX_EVENT_BYTES:,} bytes.")
    return raw


async def batch(request: Request) -> list[bytes]:
    as_lines = _media_type(request, *ARRAY_TYPES, *LINES_TYPES) in LINES_TYPES
    body = await read(request, MAX_BATCH_BYTES)
    events = list(islice(_lines(body) if as_lines else _elements(body), MAX_BATCH_EVENTS + 1))
    if len(events) > MAX_BATCH_EVENTS:
        raise Refusal(
            413,
            f"A batch has at most {MAX_BATCH_EVENTS:,} events. Nothing was submitted: send "
            "several batches.",
        )
    for number, raw in enumerate(events, 1):
        if len(raw) > MAX_EVENT_BYTES:
            raise Refusal(
                413,
                f"Event {number} has more than {MAX_EVENT_BYTES:,} bytes. Nothing was submitted: "
                "send that event in parts.",
            )
    return events


def _lines(body: bytes) -> Iterator[bytes]:
    return (line[0] for line in _LINE.finditer(body))


def _elements(body: bytes) -> Iterator[bytes]:
    # Bytes that are not UTF-8 pass through, for the engine to refuse with the event that has them.
    text = body.decode(errors="surrogateescape")
    gap = _OPENING.match(text)
    if gap is None:
        raise Refusal(400, "A batch is a JSON array of events, or JSON Lines as application/jsonl.")
    end = gap.end()
    while not _CLOSING.match(text, end):
        if gap is None:
            raise Refusal(400, f"The batch lacks a comma or its end at character {end + 1}.")
        try:
            _, end = _SCANNER.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise Refusal(400, f"The batch is not valid JSON: {error}.") from None
        except RecursionError:
            raise Refusal(400, "The batch is nested too deeply.") from None
        yield text[gap.end() : end].encode(errors="surrogateescape")
        gap = _COMMA.match(text, end)
