"""Reads what a trial is to add, change or leave out, and finds its place in the journal."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import orjson

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection, NotFoundError
from clearbook_projections.views.history import journal
from clearbook_schemas import strict_json
from clearbook_schemas.events import Event, actors
from clearbook_schemas.events.reading import MAX_EVENT_BYTES, Valid, read_event
from clearbook_schemas.scalars import Model

from ...errors import ClearbookError
from ...formatting import times

MAX_AMENDMENTS = 1000
SOURCE = "what-if"


class Arrival(NamedTuple):
    moment: datetime  # when the book learns of it
    event: Event[Model]
    entry: int | None = None  # in the journal, of this event or of the one that it changes


@dataclass(slots=True)
class Amendments:
    # By their moments. Those at one moment stay in the order given.
    added: list[Arrival] = field(default_factory=list)
    # What stands in for an entry's event, in its place in the order. None takes it out.
    replaced: dict[int, Arrival | None] = field(default_factory=dict)
    moments: list[datetime] = field(default_factory=list)

    @property
    def given(self) -> list[Arrival]:
        return [*self.added, *filter(None, self.replaced.values())]


def claimed_moment(event: Event[Model]) -> datetime:
    return event.recorded_time or event.time


def valid(raw: bytes, name: str, actor: str | None = actors.TRIAL) -> Event[Model]:
    read = read_event(raw, actor)
    if not isinstance(read, Valid):
        causes = " ".join(reason.message for reason in read.outcome.reasons)
        raise ClearbookError(f"{name} is not valid: {causes}")
    return read.event


def _in_envelope(raw: bytes, number: int, time: datetime) -> bytes:
    """The `data` of a trade becomes an event. Its bytes are kept, so numbers stay exact."""
    if len(raw) > MAX_EVENT_BYTES:
        return raw
    try:
        document = strict_json.loads(raw.decode())
    except ValueError:
        return raw  # for `valid` to say what is wrong with it
    if not isinstance(document, dict) or "specversion" in document or "product" not in document:
        return raw
    envelope = {"specversion": "1.0", "id": f"trade-{number}", "source": SOURCE, "time": time}
    return orjson.dumps(envelope | {"type": "trade.submitted", "data": orjson.Fragment(raw)})


async def read(
    connection: Connection,
    now: Point,
    events: Sequence[bytes],
    without: Sequence[int],
    until: datetime | None,
) -> Amendments:
    if not events and not without:
        raise ClearbookError("Give an event or a trade to try, or an event to leave out.")
    if len(events) + len(without) > MAX_AMENDMENTS:
        raise ClearbookError(f"A trial takes at most {MAX_AMENDMENTS:,} events.")
    found = Amendments()
    for seq in without:
        await _take_out(connection, now, found, seq)
    seen = set()
    for number, raw in enumerate(events, 1):
        event = valid(_in_envelope(raw, number, until or now.clock), f"Event {number}")
        if (event.source, event.id) in seen:
            raise ClearbookError(f"Event {number} repeats the source and id of an earlier one.")
        seen.add((event.source, event.id))
        await _place(connection, now, found, event)
    found.added.sort(key=lambda arrival: arrival.moment)
    if until and (last := max(found.moments)) > until:
        raise ClearbookError(
            f"The trial ends at {times.in_a_sentence(until)}, before an event that it is to "
            f"amend, at {times.in_a_sentence(last)}."
        )
    return found


async def _take_out(
    connection: Connection, now: Point, found: Amendments, seq: int
) -> journal.Told:
    told = await journal.told(connection, [seq], now.known_seq)
    if not told:
        raise NotFoundError(f"The journal has no entry {seq}.")
    if not told[0].house.original or not told[0].event:
        raise ClearbookError(
            f"Entry {seq} ({told[0].line.kind}) is not the arrival of a valid event, so there is "
            "nothing to leave out."
        )
    found.replaced[seq] = None
    found.moments.append(told[0].line.known)
    return told[0]


async def _place(
    connection: Connection, now: Point, found: Amendments, event: Event[Model]
) -> None:
    arrival = Arrival(claimed_moment(event), event)
    for line in await journal.arrival(connection, event.source, event.id):
        if line.seq in found.replaced:
            raise ClearbookError(f"The event {event.id} is both changed and left out.")
        told = await _take_out(connection, now, found, line.seq)
        original = valid((told.event or "").encode(), f"The event of entry {line.seq}")
        if claimed_moment(original) == arrival.moment:
            found.replaced[line.seq] = Arrival(line.known, event, line.seq)
            return
        arrival = arrival._replace(entry=line.seq)
    found.added.append(arrival)
    found.moments.append(arrival.moment)


async def entry_of(connection: Connection, name: str) -> int:
    """The entry in which an event arrived, by its id. `#42` names the entry itself."""
    if lines := await journal.arrival(connection, None, name):
        if len(lines) > 1:
            choices = ", ".join(f"#{line.seq} (from {line.source})" for line in lines)
            raise ClearbookError(f"Several events have the id {name}. Give one of {choices}.")
        return lines[0].seq
    if name[:1] == "#" and name[1:].isascii() and name[1:].isdigit() and len(name) < 19:
        return int(name[1:])
    raise NotFoundError(f"No event has the id {name}. `clearbook journal` lists them.")
