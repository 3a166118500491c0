"""Money that has moved although nothing was due or called, and the house's word on it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import accumulate
from operator import sub

from clearbook_schemas.events import Event, PaymentExplained
from clearbook_schemas.facts import SurplusExplained
from clearbook_schemas.facts.failure import SwapLineDrawn
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.scalars import LIMIT_CURRENCIES, Channel

from ..basics.money import ZERO
from ..book import Book, Member, Settlement
from ..decision import Decision, Rejected, accept, known_member

# The purpose of the payments, their currency, and what was received beyond need (or sent, if
# negative). Initial margin is not among them, since members deliver it ahead as a matter of course.
Surplus = tuple[str, str, Decimal]


def surpluses(
    book: Book, member: Member, settlement: Settlement, channel: Channel, day: date
) -> list[Surplus]:
    """Those that nobody has explained."""
    hedges = book.failures.hedges.get(member.id, []) if channel == "cls" else []
    drawn = [hedge for hedge in hedges if hedge.day == day]
    found = (*_payments(settlement, channel, drawn), *_prefunding(book, member, settlement, day))
    return [each for each in found if each[2] and each[:2] not in settlement.explained]


def _payments(
    settlement: Settlement, channel: Channel, drawn: list[SwapLineDrawn]
) -> Iterator[Surplus]:
    """A swap line changes what is due after the cut-off, and a payment made before was right."""
    for currency, paid in sorted(settlement.paid.items()):
        changes = (hedge.near.get(currency, ZERO) for hedge in reversed(drawn))
        dues = accumulate(changes, sub, initial=settlement.due[currency].now)
        if all(beyond := [_beyond(paid.now, due) for due in dues]):
            yield channel, currency, beyond[0]


def _beyond(paid: Decimal, due: Decimal) -> Decimal:
    return max(paid + min(due, ZERO), ZERO) if paid > 0 else min(paid + max(due, ZERO), ZERO)


def _prefunding(book: Book, member: Member, settlement: Settlement, day: date) -> Iterator[Surplus]:
    exposures = book.exposures(member.id)
    for currency, held in sorted(settlement.prefunding_held.items()):
        exposure = exposures.get((currency, day)) if currency in LIMIT_CURRENCIES else None
        wanted = max(
            settlement.called(currency), exposure.prefunding_required if exposure else ZERO
        )
        beyond = held.now + settlement.prefunding_applied[currency].now - wanted
        yield "prefunding", currency, max(min(held.now, beyond), ZERO)


def explain(book: Book, event: Event[PaymentExplained]) -> Decision:
    data = event.data
    member, day = known_member(book, data.member), data.settlement_date
    channel: Channel = "cash" if data.purpose == "cash" else "cls"
    for purpose, currency, amount in surpluses(
        book, member, member.settlement(channel, day), channel, day
    ):
        if (purpose, currency) == (data.purpose, data.currency):
            fact = SurplusExplained(
                member=member.id,
                channel=channel,
                settlement_date=day,
                purpose=purpose,
                currency=currency,
                amount=amount,
                reason=data.reason,
            )
            return accept([fact])
    message = (
        f"{member.id} has no unexpected payment of {data.currency} with the purpose "
        f"{data.purpose} for {day}."
    )
    raise Rejected(Reason("nothing_to_explain", message, member=member.id))
