"""What became of an event."""

from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from .records import record

Status = Literal["accepted", "pending", "rejected", "duplicate", "invalid"]


class TagTotal(NamedTuple):
    tag: str
    client: bool
    total: Decimal
    stress: Decimal  # zero in GBP


@record
class Breach:
    """The figures of a failed limit check."""

    currency: str
    settlement_date: date
    before: tuple[TagTotal, ...]
    change: dict[str, Decimal]  # by TAG
    swap_line: Decimal
    pay_in_limit: Decimal
    buffer: Decimal
    over: Decimal


@record
class Reason:
    code: str
    message: str
    clause: str | None = None
    # The member whose figures the message shows, so that it can be kept from the other party.
    member: str | None = None
    # The place in the event, such as `data.product.base_amount`.
    field: str | None = None
    breach: Breach | None = None


@record
class Outcome:
    # Either is missing only where an invalid event did not give it.
    source: str | None
    id: str | None
    status: Status
    reasons: tuple[Reason, ...] = ()
