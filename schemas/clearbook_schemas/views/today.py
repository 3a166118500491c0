"""What the house has to attend to now."""

from datetime import date
from typing import Generic, TypeVar

from pydantic import Field

from ..events import Purpose
from ..facts.alerts import Severity
from . import Amount, Container, Moment, View
from .alerts import StandingAlert

Line = TypeVar("Line", bound=View)


class Action(View):
    title: str
    link: str
    """The page of the console, with what is known filled in."""
    command: str
    """The same for a shell. A field that ends with `=` still needs its value."""


class Lines(Container, Generic[Line]):
    items: list[Line] = Field(description="The most urgent first.")
    total: int = Field(description="How many there are, including those that are not listed.")


class Deadline(View):
    time: Moment
    title: str
    actions: list[Action]


class PaymentDue(View):
    member: str
    purpose: Purpose
    tag: str | None = None
    """For margin."""
    currency: str
    settlement_date: date
    amount: Amount
    """What is still to be paid. A CLS pay-in is net of prefunding that is held or called."""
    by: Moment | None = None
    """The cut-off, where the rules set one."""
    overdue: bool
    actions: list[Action]


class OpenAlert(View):
    severity: Severity
    alert: StandingAlert
    actions: list[Action]


class Task(View):
    code: str
    message: str
    actions: list[Action]


class Today(View):
    clock: Moment | None
    """Null while the book is empty."""
    live: bool
    entry: int
    deadlines: list[Deadline]
    pay_ins: Lines[PaymentDue]
    pay_outs: Lines[PaymentDue]
    alerts: Lines[OpenAlert]
    alerts_by_severity: dict[Severity, int]
    approvals: Lines[Task]
    next_close: date | None
    close: Lines[Task]
    """What is left to do for the day, ending with the close itself once nothing is lacking."""
    problems: list[Task]
    """Of the services. It is empty when they are well."""
