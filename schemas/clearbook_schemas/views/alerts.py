"""What becomes of an alert while it is open."""

from datetime import date
from typing import Literal

from ..facts.alerts import AlertType, Severity
from . import AlertView, Amount, Moment, View


class Acknowledgement(View):
    by: str | None
    """The actor of its entry."""
    remark: str
    time: Moment
    entry: int


class StandingAlert(AlertView):
    """An open alert. Its `figures` and `message` are those with which it was raised."""

    severity: Severity
    present_figures: dict[str, Amount]
    amount: Amount | None
    """What was at stake when it was raised. Null for a type of alert that has no amount."""
    present_amount: Amount | None
    times_grown: int
    """How many notices of growth it has had."""
    acknowledged: Acknowledgement | None
    """The latest, unless the alert has grown since. Always null for a member."""


class GrowthNotice(View):
    """The amount of an open alert has grown by a step. Only those who ask for these get them."""

    id: str
    status: Literal["grown"] = "grown"
    alert: str
    """The `id` with which the alert was raised."""
    type: AlertType
    time: Moment
    member: str
    currency: str
    settlement_date: date
    times_grown: int
    was: Amount
    """The amount that was last announced."""
    amount: Amount
    figures: dict[str, Amount]
    entry: int
