"""The events with which the commands, the API and the console set controls and give answers."""

import uuid
from datetime import UTC, datetime
from typing import Literal

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import journal
from clearbook_schemas.views import OutcomeView
from clearbook_schemas.views.controls import Answered, Proposal

from ..own_events import event

SOURCE = "clearbook/controls"

Answer = Literal["approve", "refuse", "withdraw"]
_TYPES: dict[Answer, str] = {
    "approve": "approval.given",
    "refuse": "approval.refused",
    "withdraw": "approval.withdrawn",
}


async def present(connection: Connection, point: Point) -> datetime:
    """In a book of imported history, the real time would send the clock to the present."""
    return datetime.now(UTC) if await journal.is_live(connection) else point.clock


def own_event(kind: str, time: datetime, data: object) -> bytes:
    return event(SOURCE, uuid.uuid4().hex, kind, time, data)


def answer(proposal: Proposal, how: Answer, time: datetime, reason: str | None = None) -> bytes:
    data = {"source": proposal.source, "id": proposal.id, "digest": proposal.digest}
    return own_event(_TYPES[how], time, data | ({"reason": reason} if reason else {}))


def acknowledgement(alert: str, remark: str, time: datetime, times_grown: int | None) -> bytes:
    seen = {} if times_grown is None else {"times_grown": times_grown}
    return own_event("alert.acknowledged", time, {"alert": alert, "remark": remark, **seen})


async def answered(
    connection: Connection, point: Point, proposal: Proposal, outcome: OutcomeView
) -> Answered:
    """An approval can be accepted, and its event then be rejected by its own rule."""
    lines = await journal.query(connection, point, event_id=proposal.id)
    own = [line for line in lines if line.source == proposal.source and line.status != "invalid"]
    return Answered(answer=outcome, proposal=own[-1])
