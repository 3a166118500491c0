"""The types of event in the groups in which an operator looks for them."""

from collections.abc import Collection

from clearbook_schemas.events import default, failure, futures, post_trade, securities

from .shapes import TYPES

_TOPICS: dict[str, Collection[str]] = {
    "Payments and the close": (
        *("payment.received", "payment.sent", "payment.reversed", "payment.explained"),
        *("adjustment.booked", "settlement.confirmed", "day.closed", "clock.ticked"),
    ),
    "Market data and risk": (
        *("market.published", "prices.published", "holiday.declared", "successor.set"),
        *("margin.assessed", "stress.assessed", "compensation.assessed"),
    ),
    "Members and limits": (
        *("limits.set", "member.suspended", "member.reinstated", "member.admitted"),
        *("tag.opened", "account.opened", "parties.registered", "licences.set", "stm.elected"),
    ),
    "A failure to pay": failure.EVENT_TYPES,
    "A default": default.EVENT_TYPES,
    "Trades and requests": ("trade.submitted", "trade.cancelled", *post_trade.EVENT_TYPES),
    "Securities": securities.EVENT_TYPES,
    "Futures": futures.EVENT_TYPES,
}


def all_types() -> dict[str, list[str]]:
    """A type that no group names comes last, so that a new one has its form at once."""
    grouped = {topic: list(types) for topic, types in _TOPICS.items()}
    named = {name for types in grouped.values() for name in types}
    return grouped | {"The house": [name for name in TYPES if name not in named]}
