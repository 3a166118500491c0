"""Reports for any pair of times. The command line, the API and the console all start here."""

from collections.abc import Awaitable, Callable
from datetime import date, datetime, time
from typing import Literal

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.holdings import members
from clearbook_schemas.frankfurt import moment_on

from ..errors import ClearbookError
from . import margin, margin_calls, novation, securities, settlement, summary, trial_balance
from .model import Report, Scope

Name = Literal[
    "novation", "summary", "margin-calls", "settlement", "trial-balance", "securities", "margin"
]
AnyReport = (
    novation.NovationReport
    | summary.DailySummary
    | margin_calls.MarginCallReport
    | settlement.SettlementStatement
    | trial_balance.TrialBalance
    | securities.SecuritiesReport
    | margin.MarginReport
)

BUILDERS: dict[Name, Callable[[Scope], Awaitable[Report]]] = {
    "novation": novation.build,
    "summary": summary.build,
    "margin-calls": margin_calls.build,
    "settlement": settlement.build,
    "trial-balance": trial_balance.build,
    "securities": securities.build,
    "margin": margin.build,
}

MAX_DAYS = 366


def end_of_range(at: datetime | None, last_day: date | None) -> datetime | None:
    """The time at which to read the book."""
    if at and last_day:
        raise ClearbookError("A report ends either at a time or with a last day. Give only one.")
    return moment_on(last_day, time.max) if last_day else at


async def build(
    connection: Connection, name: Name, point: Point, member: str | None, since: date | None = None
) -> Report:
    """Within the transaction that gave the point. It covers the days from `since` up to it."""
    if since and since > point.day:
        raise ClearbookError(f"The range starts on {since}, after its end on {point.day}.")
    if since and (days := (point.day - since).days + 1) > MAX_DAYS:
        raise ClearbookError(f"A report covers at most {MAX_DAYS} days, and this has {days:,}.")
    if member is not None:
        await members.require(connection, member)
    return await BUILDERS[name](Scope(connection, point, member, since))
