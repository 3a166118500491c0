"""An event that is being typed, and whether one with its id has been sent."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import journal
from clearbook_rulebook.ledger import CLOCK_SKEW
from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.frankfurt import BEGINNING, local
from clearbook_schemas.views import JournalLine

from .. import own_events
from ..gateway import answers
from . import shapes
from .inputs import Input
from .shapes import Field, Value

# A check of several fields together names the one at fault first.
_NAMED_FIRST = re.compile(r"data is wrong: (?:give )?(\S+)")
_TIME = Field(Value("moment"), required=False, help="When it happened, in Frankfurt time.")


class Present(NamedTuple):
    """The real time for a live book, and its clock for one that holds imported history."""

    moment: datetime
    live: bool


async def present(connection: Connection, point: Point) -> Present:
    moment = max(point.clock, await answers.present(connection, point))
    return Present(moment, live=await journal.is_live(connection))


@dataclass(slots=True)
class Draft:
    source: str
    id: str
    type: str
    data: Input = field(init=False)
    time: Input = field(default_factory=lambda: Input(_TIME))
    # Those that belong to no one field.
    other_faults: list[str] = field(default_factory=list)
    _places: dict[str, Input] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.data = Input(Field(shapes.of_event(self.type)))

    @property
    def faults(self) -> list[str]:
        marked = (each.fault for each in self._places.values() if each.fault)
        return [*marked, *self.other_faults]

    def event(self, now: datetime) -> bytes | None:
        """None if it has faults. The same text and the same `now` give the same bytes."""
        time, data = self._moment(now), self.data.read("data", self._places)
        for each in self._places.values():
            each.fault = _plainly(each.fault)
        unread = [each for each in self._places.values() if each.fault]
        # Without this, a trial would take a late report for one that had come in time.
        recorded = local(now) if time < now else None
        raw = own_events.event(
            self.source, self.id, self.type, local(time), data=data, recorded=recorded
        )
        read = read_event(raw)
        for reason in () if isinstance(read, Valid) else read.outcome.reasons:
            # What could not be read has its fault already.
            if not any(self._places.get(reason.field or "") is each for each in unread):
                self.blame(reason.field, reason.message)
        return None if self.faults else raw

    def blame(self, path: str | None, message: str) -> None:
        """The fault goes to the innermost input that the path names."""
        if path == "data" and (named := _NAMED_FIRST.match(message)):
            path = f"data.{named[1]}"
        while path and path not in self._places:
            path = path.rpartition(".")[0]
        if path and path != "data" and not self._places[path].fault:
            self._places[path].fault = _plainly(message)
        else:
            self.other_faults.append(_plainly(message))

    def _moment(self, now: datetime) -> datetime:
        self._places["time"] = self.time
        if self.time.blank:
            if now == BEGINNING:
                self.time.fault = "time is missing. The book is empty, and its clock starts there."
            return now
        text = self.time.read("time", self._places)
        moment = datetime.fromisoformat(text) if isinstance(text, str) else now
        if moment > datetime.now(UTC) + CLOCK_SKEW:
            self.time.fault = "time is in the future."
        return moment


def _plainly(message: str) -> str:
    """Whoever types fields does not see the envelope in which they are `data`."""
    return message.removeprefix("data is wrong: ").removeprefix("data.")


async def sent(
    connection: Connection, point: Point, source: str, event_id: str
) -> JournalLine | None:
    """The latest decision on the event, if a valid one with this id has arrived."""
    lines = await journal.query(connection, point, event_id=event_id)
    own = [line for line in lines if line.source == source and line.status != "invalid"]
    return own[-1] if own else None
