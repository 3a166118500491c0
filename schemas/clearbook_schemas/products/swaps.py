"""The terms of interest rate and cross-currency products, whether or not they can be cleared."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from ..scalars import (
    CurrencyCode,
    Day,
    Exact,
    Id,
    MasterAgreement,
    Model,
    Party,
    Positive,
    require_whole_units,
)
from .legs import (
    Adjustment,
    Centres,
    Convention,
    CurrencyLeg,
    DayCount,
    Fee,
    Lag,
    Leg,
    Tenor,
    Timing,
)

MAX_FEES = 20


class Terms(Model):
    """What all of these products have."""

    calendars: Centres
    """The FpML business centres. A business day is one on which all of them are open."""
    convention: Convention
    """The rule by which a date that is no business day moves."""
    fees: Annotated[tuple[Fee, ...], Field(max_length=MAX_FEES)] = ()
    """The payments that are agreed with the trade."""
    master_agreement: MasterAgreement = "isda"
    """The agreement that governs the trade. One under the AFB/FBF agreement is cleared on ISDA
    terms (Chapter VIII 2.1.5.2(2)).
    """
    break_clause: StrictBool = False
    """Whether the original trade has a break clause. Novation drops it (Chapter VIII 2.1.5.1(20)).
    """

    def _require_whole_fees(self, currency: str | None) -> None:
        for position, fee in enumerate(self.fees):
            paid_in = fee.currency or currency
            if paid_in is None:
                raise ValueError(f"fees.{position}.currency is required")
            require_whole_units(f"fees.{position}.amount", fee.amount, paid_in)


def _require_opposite_payers(first: Leg, second: Leg) -> None:
    if first.payer == second.payer:
        raise ValueError(f"legs must have different payers, but {first.payer} pays both")


class Swap(Terms):
    """An interest rate swap or an overnight index swap, in one currency."""

    kind: Literal["swap"]
    """The kind of product."""
    currency: CurrencyCode
    """The currency of both legs."""
    legs: tuple[Leg, Leg]
    """The two legs, of which each party pays one."""

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        _require_opposite_payers(*self.legs)
        if all(leg.notional is None for leg in self.legs):
            raise ValueError("at least one of the legs must have a notional")
        for position, leg in enumerate(self.legs):
            leg.require_whole_units(f"legs.{position}", self.currency)
        self._require_whole_fees(self.currency)
        return self


class SinglePeriod(Terms):
    """A product with one notional and one period."""

    currency: CurrencyCode
    """The currency of the notional."""
    notional: Positive
    """The amount on which the payments are calculated."""
    start: Day
    """The day on which the period starts."""
    end: Day
    """The day on which the period ends."""
    fixed_rate: Exact
    """The fixed rate, as a fraction."""
    index: Id
    """The index against which the fixed rate is exchanged."""

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"end {self.end} must be after start {self.start}")
        require_whole_units("notional", self.notional, self.currency)
        self._require_whole_fees(self.currency)
        return self


class Fra(SinglePeriod):
    """A forward rate agreement."""

    kind: Literal["fra"]
    """The kind of product."""
    buyer: Party
    """The party that pays the fixed rate."""
    day_count: DayCount
    """An FpML code for the day count, such as `ACT/360`."""
    tenor: Tenor
    """The tenor of the index, such as `3M`."""
    second_tenor: Tenor | None = None
    """A second tenor, where the rate is interpolated between two."""
    spread: Exact | None = None
    """A spread on the floating rate. A FRA that has one is not cleared."""
    fixing_lag: Lag | None = None
    """The fixing comes this many business days before the start. By default the index decides."""
    fixing_calendars: Centres | None = None
    """The business centres whose days `fixing_lag` counts."""
    period_adjustment: Adjustment | None = None
    """How `start` and `end` move. By default the product's convention and calendars apply."""
    paid_in: Timing = "advance"
    """In advance the amount is discounted at the floating rate; in arrears it is not."""
    payment_date: Day | None = None
    """The unadjusted day of the payment. By default it is the start if the FRA is paid in advance,
    and else the end.
    """


class InflationSwap(SinglePeriod):
    """A zero coupon inflation swap. Only its payment date is adjusted."""

    kind: Literal["inflation_swap"]
    """The kind of product."""
    fixed_payer: Party
    """The party that pays the fixed rate."""
    fixed_leg: Literal[1, 2] = 1
    """The number of the fixed leg; the inflation leg has the other."""
    day_count: DayCount = "1/1"
    """An FpML code for the day count of the fixed leg."""
    lag_months: Annotated[int, Field(strict=True, ge=0, le=24)]
    """A date takes the index level of the month this many months before its own."""
    interpolation: Literal["none", "linear"] = "none"
    """With `linear`, the level moves towards the next month's with the day of the month."""
    initial_level: Positive | None = None
    """The agreed index level for the start."""
    payment_lag: Lag = 0
    """The number of business days from the end to the payment."""


class CrossCurrencySwap(Terms):
    """A cross-currency swap. It is a mark-to-market swap if one of its legs has an `fx_reset`."""

    kind: Literal["xccy_swap"]
    """The kind of product."""
    legs: tuple[CurrencyLeg, CurrencyLeg]
    """The two legs, each in its own currency."""

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        first, second = self.legs
        _require_opposite_payers(first, second)
        if first.currency == second.currency:
            raise ValueError(f"legs must differ in currency, but both are in {first.currency}")
        if first.fx_reset and second.fx_reset:
            raise ValueError("only one of the legs can have an fx_reset")
        for position, leg in enumerate(self.legs):
            if leg.notional is None and not leg.fx_reset:
                raise ValueError(f"legs.{position}.notional is required")
            leg.require_whole_units(f"legs.{position}", leg.currency)
        self._require_whole_fees(None)
        return self


SwapProduct = Swap | Fra | InflationSwap | CrossCurrencySwap
"""Told apart by `kind`: annotate a field of this type with `Field(discriminator="kind")`."""
