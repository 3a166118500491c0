"""Facts about events that wait to be decided.

The house names each by its own source and id. A member's facts name it by the entry in which it
arrived, since a source can tell who the other party is.
"""

from dataclasses import field
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, cast

from ..events.controls import ControlsSet
from ..events.post_trade import EVENT_TYPES, CompressionProposed, NettingMode, QueuedRequest
from ..records import record


@record
class RequestPending:
    """One member's view of it. Replaces an earlier one for the same request."""

    member: str
    entry: int
    kind: str
    day: date
    waits_for: Literal[
        "window", "backloading", "margin", "close", "parts", "acceptance", "confirmation"
    ]
    transactions: tuple[str, ...] = ()
    margin_impact: dict[str, Decimal] = field(default_factory=dict)  # by TAG
    fact: Literal["pending"] = "pending"


@record
class RequestEnded:
    member: str
    entry: int
    fact: Literal["request_ended"] = "request_ended"


@record
class RequestQueued:
    source: str
    id: str
    kind: str
    day: date
    # The event's `data` as JSON: several kinds have the same fields, so no union tells them apart.
    data: str
    fact: Literal["queued"] = "queued"

    def request(self) -> QueuedRequest:
        return cast(QueuedRequest, EVENT_TYPES[self.kind].model_validate_json(self.data))


@record
class RequestReleased:
    """Ends a queued request or a compression proposal, with its locks."""

    source: str
    id: str
    fact: Literal["request_released"] = "request_released"


@record
class NettingAgreed:
    member: str
    since: date
    mode: NettingMode
    level: Literal[1, 2]
    rate_blending: bool
    fact: Literal["netting"] = "netting"


@record
class CompressionPartRecorded:
    source: str
    id: str
    expires: date
    part: CompressionProposed
    fact: Literal["compression_part"] = "compression_part"


@record
class CompressionAccepted:
    proposal: str
    by: str
    fact: Literal["compression_accepted"] = "compression_accepted"


@record
class CompressionConfirmed:
    """Confirmed, and waiting for margin."""

    proposal: str
    fact: Literal["compression_confirmed"] = "compression_confirmed"


# Controls, and the events that await approval under them. They name the house's staff, so none of
# these is in a member's part.

Ending = Literal["approved", "refused", "withdrawn", "expired"]


@record
class ControlsChanged:
    controls: ControlsSet
    fact: Literal["controls"] = "controls"


@record
class ApprovalAwaited:
    source: str
    id: str
    type: str
    event: str  # as it arrived
    digest: str
    proposed_by: str
    expires: datetime
    fact: Literal["approval_awaited"] = "approval_awaited"


@record
class ApprovalEnded:
    source: str
    id: str
    ending: Ending
    proposed_by: str
    answered_by: str | None
    fact: Literal["approval_ended"] = "approval_ended"


ControlFact = ControlsChanged | ApprovalAwaited | ApprovalEnded
