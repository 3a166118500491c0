"""Controls and proposals. They name the house's staff, so none is in a member's part."""

from datetime import datetime
from typing import Literal

from ..events.controls import ControlsSet
from ..records import record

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
