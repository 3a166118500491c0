"""Facts about the use of limits.

Format 1 journals an `Exposure` whenever a figure changes. Format 2 journals what the figures are
derived from, and `formulas/ladders.py` derives them.
"""

from datetime import date
from decimal import Decimal
from typing import Literal

from ..outcomes import TagTotal
from ..records import record
from ..scalars import LimitCurrency


@record
class ForecastChanged:
    """A change in the USD value of a TAG's flows on one date, at the forecast rate."""

    member: str
    tag: str
    settlement_date: date
    change: Decimal
    transaction: str | None = None
    fact: Literal["forecast"] = "forecast"


@record
class ForecastRevalued:
    """Replaces the forecasts of all the member's TAGs by the value of their flows at new rates."""

    member: str
    after: date  # up to this date the closes have fixed the value, and nothing is forecast
    spots: dict[str, Decimal]  # in USD, by currency
    # For the dates whose flows are valued at a published forecast instead.
    forecasts: dict[date, dict[str, Decimal]]
    # By TAG, for each of its dates with flows in order: the cents by which the values of the
    # transactions, each rounded by itself, exceed the value of their total.
    rounding: dict[str, tuple[int, ...]]
    fact: Literal["revalued"] = "revalued"


@record
class LimitsInForce:
    """They apply to every settlement date, however far off."""

    member: str
    currency: LimitCurrency
    swap_line: Decimal  # also the pay-out limit
    pay_in_limit: Decimal
    buffer: Decimal  # the NPV change buffer; zero in GBP
    fact: Literal["limits_in_force"] = "limits_in_force"


@record
class WindowSet:
    """The member has figures for this date from now on, or a holiday has changed its window."""

    member: str
    currency: LimitCurrency
    settlement_date: date
    valued_on: tuple[date, ...]  # in USD, the two valuation days before it
    settles: bool  # nothing counts on a day that has become a holiday
    fact: Literal["window"] = "window"


@record
class ClosedUpTo:
    """The member's own record of the last close."""

    member: str
    day: date
    fact: Literal["closed_up_to"] = "closed_up_to"


@record
class Exposure:
    """A member's use of its limits. Format 2 journals it once, when its date has passed."""

    member: str
    currency: LimitCurrency
    settlement_date: date
    total: Decimal
    total_with_market_move: Decimal
    pay_in: Decimal
    prefunding_required: Decimal
    pay_out_excess: Decimal
    swap_line: Decimal
    pay_in_limit: Decimal
    buffer: Decimal
    tags: tuple[TagTotal, ...] = ()  # without those that count for nothing
    # In USD: the two days whose G and NPV it reads, and how many of them had closed.
    valued_on: tuple[date, ...] = ()
    closed: int = 0
    fact: Literal["exposure"] = "exposure"


LimitFact = ForecastChanged | ForecastRevalued | LimitsInForce | WindowSet | ClosedUpTo | Exposure


def is_bookkeeping(fact: object) -> bool:
    """Whether the two formats journal it differently where the rules decide the same."""
    if type(fact) is ForecastChanged:
        return fact.transaction is None
    return isinstance(fact, LimitFact)
