"""Alerts and notices. An alert is raised when its condition begins and cleared when it ends."""

from collections.abc import Collection, Mapping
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


def types_among(
    types: Collection[AlertType], severities: Collection[Severity]
) -> list[AlertType] | None:
    """Those that pass both filters, of which an empty one passes all. None if both are empty."""
    if not (types or severities):
        return None
    named = types or get_args(AlertType)
    return [each for each in named if severity(each) in (severities or SEVERITIES)]


# By type and subject, the field of an `Exposure` that each figure is. These move with every trade,
# so their present values are derived and never journaled.
LIMIT_FIGURES: dict[tuple[AlertType, str], dict[str, str]] = {
    ("limit.approaching", "pay_in"): {"used": "pay_in", "limit": "pay_in_limit"},
    ("limit.approaching", "pay_out"): {"used": "total", "limit": "swap_line"},
    ("limit.pay_out_breached", ""): {
        "pay_out_excess": "pay_out_excess",
        "total": "total",
        "total_with_market_move": "total_with_market_move",
        "limit": "swap_line",
    },
    ("prefunding.required", ""): {
        "required": "prefunding_required",
        "pay_in": "pay_in",
        "limit": "pay_in_limit",
    },
}
_AT_STAKE: dict[AlertType, str] = {
    "limit.approaching": "used",
    "limit.pay_out_breached": "pay_out_excess",
    "prefunding.required": "required",
    "settlement.failed": "unpaid",
    "penalty.charged": "amount",
    "margin.called": "amount",
    "prefunding.recalled": "amount",
    "payment.unexpected": "amount",
    "security.not_counted": "nominal",
}


def at_stake(alert_type: AlertType, figures: Mapping[str, Decimal]) -> Decimal | None:
    """The one amount that says how large the matter is, if it has any."""
    if alert_type in ("prefunding.called", "prefunding.missed"):
        return max(figures["called"] - figures["paid"], Decimal(0))
    return figures[name] if (name := _AT_STAKE.get(alert_type)) else None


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
class AlertRestated:
    """The figures of an open alert have changed."""

    member: str
    alert: str
    figures: dict[str, Decimal]
    fact: Literal["alert_restated"] = "alert_restated"


@record
class AlertGrew:
    """The amount of an open alert is a step above the one that was last announced."""

    member: str
    alert: str
    number: int  # how often it has grown, with this
    type: AlertType
    currency: str
    settlement_date: date
    was: Decimal
    amount: Decimal
    figures: dict[str, Decimal]
    fact: Literal["alert_grew"] = "alert_grew"


@record
class AlertAcknowledged:
    """By the entry's actor. It is in the house's part, so no member sees the remark."""

    alert: str
    remark: str
    fact: Literal["alert_acknowledged"] = "alert_acknowledged"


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


# They only report on an alert. No rule about money reads them, and format 1 has none.
FollowUp = AlertRestated | AlertGrew
MemberAlertFact = Alert | FollowUp | Notice
