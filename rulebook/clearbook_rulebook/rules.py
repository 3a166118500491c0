"""Which rule decides which event."""

from collections.abc import Callable, Iterator
from typing import Any

from clearbook_schemas.events import Event

from . import closing, elections, finality, holidays, house, limits, members, novation, payments
from .book import Book
from .decision import Decision

# A rule reads the book and never changes it. One that yields several decisions sees each recorded
# before it goes on; the first is the event's outcome.
Rule = Callable[[Book, Event[Any]], Decision | Iterator[Decision]]

RULES: dict[str, Rule] = {
    "member.admitted": members.admit,
    "member.suspended": members.change_standing,
    "member.reinstated": members.change_standing,
    "member.terminated": members.change_standing,
    "tag.opened": members.open_tag,
    "account.opened": members.open_account,
    "licences.set": members.set_licences,
    "limits.set": limits.set_limits,
    "parameters.set": house.set_parameters,
    "holiday.declared": holidays.declare,
    "stress.assessed": members.assess_stress,
    "margin.assessed": members.assess_margin,
    "market.published": house.publish_market,
    "trade.submitted": novation.submit,
    "trade.cancelled": novation.cancel,
    "stm.elected": elections.elect,
    "prices.published": house.publish_prices,
    "day.closed": closing.close,
    "payment.received": payments.record,
    "payment.sent": payments.record,
    "payment.reversed": payments.reverse,
    "settlement.confirmed": finality.confirm,
    "clock.ticked": house.tick,
    "book.went_live": house.go_live,
}
