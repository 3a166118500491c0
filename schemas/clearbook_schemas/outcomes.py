"""What became of an event."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["accepted", "pending", "rejected", "duplicate", "invalid"]


@dataclass(frozen=True, slots=True)
class Reason:
    code: str
    message: str
    clause: str | None = None
    # The member whose figures the message shows, so that it can be kept from the other party.
    member: str | None = None
    # The place in the event, such as `data.product.base_amount`.
    field: str | None = None


@dataclass(frozen=True, slots=True)
class Outcome:
    # Either is missing only where an invalid event did not give it.
    source: str | None
    id: str | None
    status: Status
    reasons: tuple[Reason, ...] = ()
