"""Which rule decides which event."""

from collections.abc import Callable, Iterator
from typing import Any

from clearbook_schemas.events import Event

from . import (
    closing,
    elections,
    finality,
    holidays,
    house,
    limits,
    market,
    members,
    novation,
    payments,
)
from .book import Book
from .decision import Decision
from .post_trade import compression, netting, requests

# A rule reads the book and never changes it. One that yields several decisions sees each recorded
# before it goes on; the one without a kind is the event's outcome. It may raise `Rejected`
# only before the first.
Rule = Callable[[Book, Event[Any]], Decision | Iterator[Decision]]

RULES: dict[str, Rule] = {
    "member.admitted": members.admit,
    "member.suspended": members.change_standing,
    "member.reinstated": members.change_standing,
    "member.terminated": members.change_standing,
    "tag.opened": members.open_tag,
    "account.opened": members.open_account,
    "parties.registered": members.register_parties,
    "licences.set": members.set_licences,
    "limits.set": limits.set_limits,
    "parameters.set": house.set_parameters,
    "holiday.declared": holidays.declare,
    "stress.assessed": members.assess_stress,
    "margin.assessed": members.assess_margin,
    "compensation.assessed": members.assess_compensation,
    "market.published": market.publish,
    "successor.set": market.set_successor,
    "trade.submitted": novation.submit,
    "trade.cancelled": novation.cancel,
    "stm.elected": elections.elect,
    "prices.published": market.publish_prices,
    "day.closed": closing.close,
    "payment.received": payments.record,
    "payment.sent": payments.record,
    "payment.reversed": payments.reverse,
    "adjustment.booked": market.adjust,
    "settlement.confirmed": finality.confirm,
    **dict.fromkeys(requests.PLANNERS, requests.submit),
    "request.withdrawn": requests.withdraw,
    "netting.agreed": netting.agree,
    "compression.proposed": compression.propose,
    "compression.accepted": compression.accept_proposal,
    "compression.declined": compression.decline,
    "compression.confirmed": compression.confirm,
    "clock.ticked": house.tick,
    "book.went_live": house.go_live,
}
