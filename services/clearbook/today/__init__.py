"""The house's day at a glance. The command line, the API and the console all start here."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from datetime import date
from typing import NamedTuple, TypeVar

from clearbook_projections import open_alerts
from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import alerts, approvals
from clearbook_rulebook.book import Book
from clearbook_rulebook.ledger import closing
from clearbook_rulebook.settlement.dates import is_over
from clearbook_schemas.facts.alerts import SEVERITIES, severity
from clearbook_schemas.views.alerts import StandingAlert
from clearbook_schemas.views.controls import Proposal
from clearbook_schemas.views.today import Deadline, Line, Lines, OpenAlert, PaymentDue, Task, Today

from ..admin.status import status
from ..errors import ClearbookError
from ..formatting import times
from ..gateway import Gateway
from ..storage.faults import TRANSIENT_ERRORS
from . import actions, dues, outlook

# Of each list, unless all are asked for.
LINES = 8
# The rest of the day must not wait long for a log that is down.
HEALTH_SECONDS = 5

T = TypeVar("T")

logger = logging.getLogger(__name__)


class _ByTheRules(NamedTuple):
    live: bool
    deadlines: list[Deadline]
    dues: list[dues.Due]
    next_close: date | None
    close: list[Task]
    can_step_in: bool


async def build(
    connection: Connection, point: Point, book: Book, most: int | None = LINES
) -> Today:
    """Of the present point and the book at it, which is only read. `health` gives the problems."""
    balances = {
        name: await dues.balances(connection, name, point, dues.horizon(book))
        for name in book.members
    }
    found = await asyncio.to_thread(_ask, book, balances)
    proposals = await approvals.waiting(connection, point)
    proposed = dues.proposed(proposals)
    standing = await alerts.query(connection, point, only_open=True, latest_first=True)
    standing.sort(key=lambda alert: SEVERITIES.index(severity(alert.type)))
    counts = Counter(severity(alert.type) for alert in standing)
    shown = await open_alerts.standing(connection, point, standing[:most], for_staff=True)

    def lines(rows: Sequence[T], line: Callable[[T], Line]) -> Lines[Line]:
        return Lines(items=[line(row) for row in rows[:most]], total=len(rows))

    def payments(sign: int) -> Lines[PaymentDue]:
        own = [due for due in found.dues if due.amount * sign > 0]
        return lines(own, lambda due: dues.line(due, point, proposed))

    def open_alert(alert: StandingAlert) -> OpenAlert:
        current = found.can_step_in and (alert.channel, alert.settlement_date) == ("cls", point.day)
        return OpenAlert(
            severity=alert.severity,
            alert=alert,
            actions=actions.for_alert(alert, can_step_in=current),
        )

    return Today(
        clock=point.clock if point.known_seq else None,
        live=found.live,
        entry=point.known_seq,
        deadlines=found.deadlines,
        pay_ins=payments(1),
        pay_outs=payments(-1),
        alerts=Lines(items=list(map(open_alert, shown)), total=len(standing)),
        alerts_by_severity={each: counts[each] for each in SEVERITIES},
        approvals=lines(proposals, _approval),
        next_close=found.next_close,
        close=lines(found.close, lambda task: task),
        problems=[],
    )


def _approval(proposal: Proposal) -> Task:
    review = actions.review("Review", proposal.entry)
    return Task(
        code="awaits_approval",
        message=f"{proposal.proposed_by} has proposed {proposal.type} in entry {proposal.entry}. "
        f"It expires on {times.brief(proposal.expires)}.",
        actions=[review, actions.look("Approve", review.link, "approve", proposal.entry)],
    )


def _ask(book: Book, balances: dict[str, dues.Balances]) -> _ByTheRules:
    day = closing.next_day(book) if book.members else None
    return _ByTheRules(
        live=book.live,
        deadlines=outlook.deadlines(book),
        dues=dues.of_all(book, balances),
        next_close=day,
        close=outlook.before_the_close(book, day) if day else [],
        can_step_in=not is_over(book, book.today),
    )


async def health(opening: AbstractAsyncContextManager[Gateway]) -> list[Task]:
    """What `status` finds wrong. A wait that is cut short spoils the gateway for further use."""
    try:
        async with asyncio.timeout(HEALTH_SECONDS), opening as gateway:
            found = [(each.code, each.message) for each in (await status(gateway)).problems]
    except (TimeoutError, ClearbookError, *TRANSIENT_ERRORS) as error:
        # The cause may name servers, so it goes to the log and not to the page.
        logger.warning("The services could not be checked: %s", str(error) or repr(error))
        found = [("unreachable", "The logs do not answer, so the services cannot be checked.")]
    look = actions.look("Latest entries", "/journal", "status")
    return [Task(code=code, message=message, actions=[look]) for code, message in found]
