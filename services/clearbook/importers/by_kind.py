"""Hands each file to its reader."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import partial

from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.frankfurt import BEGINNING

from . import json_lines, submissions, text
from .bank import messages
from .fpml import Confirmation, FpmlError
from .items import Choices, Directory, Fault, Found, Item, Note, Refused, reason
from .payments.arrivals import Arrivals
from .source import Source, UnknownFormatError
from .tables import kinds
from .tables.kinds.downloads import ecb_xml


def require_known(source: Source, choices: Choices) -> None:
    """Any text passes for a table, and any XML for FpML, until it is looked into."""
    if source.kind in ("csv", "xlsx"):
        next(kinds.read(source, choices), None)
    elif source.kind == "fpml":
        with source.text() as stream:
            if "fpml" not in stream.read(text.CHUNK).lower():
                raise UnknownFormatError(
                    f"{source.name} is XML, but holds neither FpML trades nor a bank's camt report."
                )


def read(source: Source, choices: Choices, arrivals: Arrivals) -> Iterator[Found]:
    """Events that come as JSON are not looked into, and so have no time yet: see `timed`."""
    if source.encoding == text.WINDOWS and not choices.encoding:
        yield Note(
            f"{source.name} is not UTF-8, and is read as Windows-1252. If that is wrong, give "
            "--encoding."
        )
    if source.kind in messages.KINDS:
        yield from arrivals.read(source, choices)
        return
    readers = {"json": _events, "fpml": _trades, "ecb": ecb_xml.read}
    empty = True
    for found in readers.get(source.kind, kinds.read)(source, choices):
        empty = empty and isinstance(found, Note)
        yield arrivals.noted(found)
    if empty:
        yield Note(f"{source.name} holds nothing to load.")


def _events(source: Source, choices: Choices) -> Iterator[Found]:
    with source.text() as stream:
        for number, event in json_lines.lines(stream):
            if isinstance(event, Refused):
                yield Fault(source.name, number, event.reasons)
            else:
                yield Item(
                    file=source.name,
                    line=number,
                    origin="event",
                    time=BEGINNING,
                    type="",
                    event=event,
                )


def timed(found: Iterable[Found], now: datetime) -> Iterator[Found]:
    """Gives each JSON event the time that the clock will have reached, which keeps their order."""
    reached = BEGINNING
    for each in found:
        if isinstance(each, Item) and each.origin == "event" and isinstance(each.event, bytes):
            kind = ""
            if isinstance(read := read_event(each.event), Valid):
                moment, kind = read.event.recorded_time or read.event.time, read.event.type
                reached = max(reached, moment) if moment <= now else reached
            each = each._replace(time=reached, type=kind)
        yield each


def _trades(source: Source, choices: Choices) -> Iterator[Found]:
    try:
        trades = submissions.confirmations(source.path, choices.encoding)
    except FpmlError as error:
        yield Fault(source.name, error.line, (reason(error.code, str(error)),))
        return
    for trade in trades:
        at = submissions.submitted_at(trade, choices.time)
        event = partial(_submission, trade, choices)
        yield Item(
            file=source.name,
            line=None,
            origin="document",
            time=at,
            type="trade.submitted",
            event=event,
        )


def _submission(trade: Confirmation, choices: Choices, directory: Directory) -> bytes:
    try:
        return submissions.submission(trade, choices.parties, directory.parties, choices.time).event
    except submissions.UnknownPartyError as error:
        raise Refused(reason(error.code, str(error))) from error
