"""One side of a swap. Only form is checked here; whether it can be cleared is a rule."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StringConstraints, model_validator

from ..scalars import (
    Centre,
    CurrencyCode,
    Day,
    Exact,
    Id,
    Model,
    NotNegative,
    Party,
    Positive,
    require_whole_units,
)

MAX_PERIODS = 1500
TERM = "1T"

Tenor = Annotated[str, StringConstraints(pattern=r"^[1-9][0-9]{0,2}[DWMY]$")]
Frequency = Annotated[str, StringConstraints(pattern=r"^([1-9][0-9]{0,2}[DWMY]|1T)$")]
DayCount = Annotated[str, StringConstraints(pattern=r"^[A-Z0-9][A-Z0-9/.]{2,19}$")]
Centres = Annotated[tuple[Centre, ...], Field(min_length=1, max_length=16)]
Lag = Annotated[int, Field(strict=True, ge=-30, le=30)]
Days = Annotated[int, Field(strict=True, ge=0, le=30)]
Roll = Annotated[int, Field(strict=True, ge=1, le=31)] | Literal["EOM", "IMM"]
Convention = Literal["following", "modified_following", "preceding", "modified_preceding", "none"]
Timing = Literal["advance", "arrears"]
Compounding = Literal["straight", "flat", "spread_exclusive"]
Exchange = Literal["initial", "intermediate", "final"]
Exchanges = Annotated[tuple[Exchange, ...], Field(max_length=3)]

_SHORTEST_DAYS = {"D": 1, "W": 7, "M": 28, "Y": 365}


class Adjustment(Model):
    """An adjustment says how a date that is no business day moves."""

    convention: Convention
    """The rule by which the date moves."""
    calendars: Centres | None = None
    """The business centres that must be open. By default they are the leg's, or else the product's.
    """


class Step(Model):
    """A change of a notional, a fixed rate or a spread during the life of a leg."""

    date: Day
    """The unadjusted start of the first period that has the new value."""
    value: Exact
    """The new value."""


Steps = Annotated[tuple[Step, ...], Field(max_length=MAX_PERIODS)]


class StubRate(Model):
    """The floating rate of a stub, before the spread. Give either `rate` or `tenors`."""

    rate: Exact | None = None
    """The rate that the parties have agreed."""
    tenors: Annotated[tuple[Tenor, ...], Field(max_length=2)] = ()
    """The tenor whose fixing is used, or two tenors between which the rate is interpolated."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.rate is None) == (not self.tenors):
            raise ValueError("give either rate or tenors")
        return self


class Leg(Model):
    """A leg is the stream of payments that one party to a swap makes. Its dates are given
    unadjusted. Give exactly one of `fixed_rate`, `fixed_amount` and `index`.
    """

    payer: Party
    """The party that pays this leg."""
    notional: Positive | None = None
    """The amount on which interest is paid. Only a leg with a `fixed_amount` or an `fx_reset` can
    do without.
    """
    start: Day
    """The day on which the first period starts."""
    end: Day
    """The day on which the last period ends."""
    frequency: Frequency
    """The length of a calculation period, such as `6M`. `1T` is one period for the whole term."""
    day_count: DayCount | None = None
    """An FpML code, such as `ACT/360`. Only a leg with a `fixed_amount` can do without."""

    fixed_rate: Exact | None = None
    """The fixed rate, as a fraction."""
    fixed_amount: Exact | None = None
    """This amount is paid as it stands on each payment date, as in a zero coupon swap."""
    index: Id | None = None
    """An ISDA floating rate option, such as `EUR-EURIBOR` or `USD-SOFR-COMPOUND`."""
    tenor: Tenor | None = None
    """The tenor of the index, such as `3M`. An overnight index needs none."""
    spread: Exact | None = None
    """The spread that is added to the floating rate, as a fraction."""

    notional_steps: Steps = ()
    """The later changes of the notional, in order of date."""
    fixed_rate_steps: Steps = ()
    """The later changes of the fixed rate, in order of date."""
    spread_steps: Steps = ()
    """The later changes of the spread, in order of date."""

    calendars: Centres | None = None
    """The business centres of this leg. By default they are the product's."""
    convention: Convention | None = None
    """The rule that moves any date without an adjustment of its own. By default it is the
    product's.
    """
    start_adjustment: Adjustment | None = None
    """How the start date moves."""
    end_adjustment: Adjustment | None = None
    """How the end date moves."""
    payment_adjustment: Adjustment | None = None
    """How the payment dates move."""
    reset_adjustment: Adjustment | None = None
    """How the reset dates move."""

    roll: Roll | None = None
    """The day of the month on which regular periods end. By default the dates imply it."""
    first_regular_start: Day | None = None
    """The end of a front stub."""
    last_regular_end: Day | None = None
    """The start of a back stub."""
    stub: Literal["short_front", "long_front", "short_back", "long_back"] | None = None
    """Where the days go that fill no whole period. By default they make a short front stub."""
    front_stub: StubRate | None = None
    """The floating rate of the front stub."""
    back_stub: StubRate | None = None
    """The floating rate of the back stub."""

    payment_frequency: Frequency | None = None
    """How often the leg pays, as a multiple of `frequency`, which is the default. `1T` makes a zero
    coupon leg.
    """
    first_payment: Day | None = None
    """The end of the last period in the first payment, where a payment has several."""
    last_regular_payment: Day | None = None
    """The end of the last period in the last payment but one."""
    paid_in: Timing = "arrears"
    """Whether a period is paid at its start or at its end."""
    payment_lag: Lag = 0
    """The number of business days from the end of the period to its payment."""
    compounding: Compounding | None = None
    """How the periods of one payment compound. Without it, their amounts are added up."""

    fixed_in: Timing = "advance"
    """Whether a term rate resets at the start of its period or at the end."""
    fixing_lag: Lag | None = None
    """The fixing comes this many business days before the reset. By default the index decides."""
    fixing_calendars: Centres | None = None
    """The business centres whose days `fixing_lag` counts."""
    initial_rate: Exact | None = None
    """The agreed floating rate of the first period, before the spread."""
    rate_decimals: Annotated[int, Field(strict=True, ge=0, le=18)] | None = None
    """Rounds the floating rate, as a fraction, half away from zero before the spread is added."""
    cap: Exact | None = None
    """The highest floating rate. A trade that has one is not cleared."""
    floor: Exact | None = None
    """The lowest floating rate. A trade that has one is not cleared."""
    lookback: Days = 0
    """Each overnight rate is taken this many business days early."""
    observation_shift: StrictBool = False
    """Whether the lookback moves the rates' weights too."""
    lockout: Days = 0
    """This many business days at the end of a period repeat the overnight rate before them."""

    exchanges: Exchanges = ()
    """When the notional itself is paid. The leg's payer receives it first, and pays it back."""

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        self._require_one_kind_of_coupon()
        self._require_dates_in_order()
        self._require_steps_in_order()
        return self

    def _require_one_kind_of_coupon(self) -> None:
        if [self.fixed_rate, self.fixed_amount, self.index].count(None) != 2:
            raise ValueError("give exactly one of fixed_rate, fixed_amount and index")
        if self.fixed_amount is None and self.day_count is None:
            raise ValueError("day_count is required")
        needs_notional = self.fixed_amount is None or self.notional_steps or self.exchanges
        if needs_notional and self.notional is None and not self.resets_notional:
            raise ValueError("notional is required")
        if self.fixed_rate is None and self.fixed_rate_steps:
            raise ValueError("fixed_rate_steps needs a fixed_rate")
        if self.index is None:
            for name, default in _FLOATING_ONLY.items():
                if getattr(self, name) != default:
                    raise ValueError(f"{name} needs an index")

    def _require_dates_in_order(self) -> None:
        if self.end <= self.start:
            raise ValueError(f"end {self.end} must be after start {self.start}")
        for name in _INNER_DATES:
            day = getattr(self, name)
            if day is not None and not self.start <= day <= self.end:
                raise ValueError(f"{name} {day} must lie between start and end")
        if (self.first_regular_start or self.start) > (self.last_regular_end or self.end):
            raise ValueError("last_regular_end must not be before first_regular_start")
        if self.frequency != TERM:
            shortest = int(self.frequency[:-1]) * _SHORTEST_DAYS[self.frequency[-1]]
            if (self.end - self.start).days > MAX_PERIODS * shortest:
                raise ValueError(f"frequency {self.frequency} gives over {MAX_PERIODS} periods")

    def _require_steps_in_order(self) -> None:
        for name in ("notional_steps", "fixed_rate_steps", "spread_steps"):
            if any(one.date >= two.date for one, two in pairwise(getattr(self, name))):
                raise ValueError(f"{name} must be in order of date, with no date twice")
        if any(step.value < 0 for step in self.notional_steps):
            raise ValueError("notional_steps must not be negative")

    @property
    def resets_notional(self) -> bool:
        return False

    def require_whole_units(self, place: str, currency: str) -> None:
        for name, amount in (("notional", self.notional), ("fixed_amount", self.fixed_amount)):
            if amount is not None:
                require_whole_units(f"{place}.{name}", amount, currency)
        for step in self.notional_steps:
            require_whole_units(f"{place}.notional_steps", step.value, currency)


_INNER_DATES = ("first_regular_start", "last_regular_end", "first_payment", "last_regular_payment")
# With their defaults.
_FLOATING_ONLY = {
    name: Leg.model_fields[name].default
    for name in (
        *("tenor", "spread", "spread_steps", "front_stub", "back_stub", "reset_adjustment"),
        *("fixed_in", "fixing_lag", "fixing_calendars", "initial_rate", "rate_decimals"),
        *("cap", "floor", "lookback", "observation_shift", "lockout"),
    )
}


class FxReset(Model):
    """Each period's notional is the other leg's, converted at a rate fixed before it starts."""

    fixing_lag: Lag = 2
    """The fixing comes this many business days before the start of the period."""
    fixing_calendars: Centres | None = None
    """The business centres whose days `fixing_lag` counts. By default they are the leg's."""


class CurrencyLeg(Leg):
    """A leg of a cross-currency swap."""

    currency: CurrencyCode
    """The currency in which the leg is paid."""
    fx_reset: FxReset | None = None
    """Makes the notional follow the exchange rate. `notional` is then that of the first period, and
    is fixed like the others if it is left out.
    """
    exchanges: Exchanges = ("initial", "intermediate", "final")
    """When the notional itself is paid. The leg's payer receives it first, and pays it back."""

    @property
    def resets_notional(self) -> bool:
        return self.fx_reset is not None

    @model_validator(mode="after")
    def _resets_or_steps(self) -> Self:
        if self.fx_reset and (self.notional_steps or self.fixed_amount is not None):
            raise ValueError("fx_reset goes with neither notional_steps nor fixed_amount")
        return self


class Fee(Model):
    """A payment agreed with the trade, such as an upfront amount."""

    payer: Party
    """The party that pays the fee."""
    amount: NotNegative
    """The amount of the fee."""
    date: Day
    """The unadjusted day on which it is paid."""
    currency: CurrencyCode | None = None
    """The currency of the fee. By default it is the product's, but the fees of a cross-currency
    swap must name one.
    """
    adjustment: Adjustment | None = None
    """How the date moves. By default the product's convention and calendars apply."""
