"""An agreed rate for the stub of a fixed leg, which the terms give as a step of its rate."""

from itertools import pairwise
from typing import TypeVar

from clearbook.importers.fpml.node import Node
from clearbook.importers.fpml.streams.periods import require_own
from clearbook_rulebook.basics.calendars import Calendars, UnknownHolidays
from clearbook_rulebook.products.rates.cashflows import stepped
from clearbook_rulebook.products.rates.schedules.dates import TermsError
from clearbook_rulebook.products.rates.schedules.periods import accruals, schedule
from clearbook_schemas.products.legs import Leg, Step
from clearbook_schemas.products.swaps import CrossCurrencySwap, Swap, Terms

S = TypeVar("S", Swap, CrossCurrencySwap)
_PLACES = {"initialStub": 0, "finalStub": -1}


def with_fixed_stubs(streams: tuple[Node, Node], swap: S) -> S:
    legs = (_leg(stream, swap, leg) for stream, leg in zip(streams, swap.legs, strict=True))
    return swap.model_copy(update={"legs": tuple(legs)})


def _leg(stream: Node, swap: Terms, leg: Leg) -> Leg:
    if leg.fixed_rate is None or not (stubs := stream.optional("stubCalculationPeriodAmount")):
        return leg
    require_own(stream, stubs)
    agreed = {}
    for name, place in _PLACES.items():
        if stub := stubs.optional(name):
            if floating := stub.peek("floatingRate"):
                raise floating[0].unsupported("a floating rate for the stub of a fixed leg")
            agreed[place] = stub.one("stubRate").decimal()
    if not leg.fixed_rate_steps and set(agreed.values()) <= {leg.fixed_rate}:
        return leg
    try:
        periods = accruals(schedule(swap, leg, Calendars()))
    except (TermsError, UnknownHolidays) as error:
        raise stubs.error(
            "unsupported_term", f"the stub's period cannot be worked out: {error}"
        ) from error
    if len(periods) == 1 and len(set(agreed.values())) > 1:
        raise stubs.one("finalStub").error("invalid_terms", "the only period already has a rate")
    rates = [stepped(leg.fixed_rate, leg.fixed_rate_steps, period) for period in periods]
    for place, rate in agreed.items():
        rates[place] = rate
    steps = (
        Step(date=period.unadjusted_start, value=rate)
        for period, (before, rate) in zip(periods[1:], pairwise(rates), strict=True)
        if rate != before
    )
    return leg.model_copy(update={"fixed_rate": rates[0], "fixed_rate_steps": tuple(steps)})
