"""Alerts and notices. An alert is raised when its condition begins and cleared when it ends."""

from datetime import date
from decimal import Decimal
from typing import Literal, assert_never, get_args

from ..records import record
from ..scalars import Channel

AlertType = Literal[
    "limit.approaching",
    "limit.pay_out_breached",
    "prefunding.required",
    "prefunding.called",
    "prefunding.missed",
    "settlement.failed",
    "penalty.charged",
    "margin.called",
    "prefunding.recalled",
    "notice.given",
    "payment.unexpected",
    "rate.unusual",
    "security.not_counted",
    "rule.failed",
    "deadline.stuck",
    "close.stuck",
    "clock.held",
]
Severity = Literal["critical", "warning", "notice"]
# The gravest first.
SEVERITIES: tuple[Severity, ...] = get_args(Severity)


def severity(alert_type: AlertType) -> Severity:
    match alert_type:
        # Money that was due is missing, or the book cannot do its work.
        case (
            "settlement.failed"
            | "prefunding.missed"
            | "rule.failed"
            | "deadline.stuck"
            | "close.stuck"
            | "clock.held"
        ):
            return "critical"
        # Someone has to pay, reduce a position or check a figure.
        case (
            "limit.pay_out_breached"
            | "prefunding.called"
            | "prefunding.recalled"
            | "margin.called"
            | "penalty.charged"
            | "payment.unexpected"
            | "rate.unusual"
            | "security.not_counted"
        ):
            return "warning"
        case "limit.approaching" | "prefunding.required" | "notice.given":
            return "notice"
        case _:
            assert_never(alert_type)


@record
class Alert:
    id: str
    type: AlertType
    status: Literal["raised", "cleared"]
    # Both are empty in an alert for the house's operators.
    member: str
    currency: str
    settlement_date: date
    channel: Channel | None
    # Tells apart alerts of one type, currency and date, such as the two sides of a limit.
    subject: str
    # As they were when the alert was raised.
    figures: dict[str, Decimal]
    message: str
    # The journal entry that caused it.
    entry: int
    # The id of the raised alert that this one ends.
    clears: str | None = None
    fact: Literal["alert"] = "alert"


@record
class Notice:
    """What the house tells a member when it acts on the member's payments or transactions.

    It shows how its amounts came about, and never names another member.
    """

    member: str
    day: date
    kind: str
    clause: str
    message: str
    channel: Channel
    currency: str
    figures: dict[str, Decimal]
    transaction: str | None = None
    fact: Literal["notice"] = "notice"
