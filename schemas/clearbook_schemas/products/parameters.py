"""Every figure of the rules that the house may change, with its default."""

import re
from collections.abc import Iterable
from datetime import time
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, WrapSerializer

from ..scalars import ClearingCurrency, Currency, LimitCurrency, NotNegative, Positive
from .eligibility import Eligibility

PenaltyKind = Literal["prefunding", "late_payment", "pay_out", "swap_line"]


def _wall_time(value: object) -> time:
    if isinstance(value, str) and re.fullmatch(r"[0-9]{2}:[0-9]{2}(:00)?", value):
        value = time.fromisoformat(value)
    # Before 03:00 a Frankfurt time can be missing or occur twice.
    if not isinstance(value, time) or value < time(3):
        raise ValueError('must be a Frankfurt time from "03:00" to "23:59"')
    return value


WallTime = Annotated[time, BeforeValidator(_wall_time)]
WallTimes = Annotated[tuple[WallTime, ...], Field(max_length=24)]
Count = Annotated[int, Field(strict=True, ge=1, le=1200)]


class Parameters(Eligibility):
    """These are the figures of the rules that the house may change. Give only what changes. A table
    changes only in the keys that are given. Times of day are Frankfurt's. A number in brackets is a
    paragraph of Chapter VIII 2.1.5.1.
    """

    cls_cut_off: WallTime = time(8)
    """At this time pay-ins are due, pay-out penalties are charged and prefunding is called."""
    novation_opens: WallTime = time(8)
    """The time at which the novation window opens."""
    novation_closes: WallTime = time(22)
    """The first moment outside the novation window."""
    prefunding_cut_off: WallTime = time(13)
    """The time by which called prefunding must be paid."""
    backloading_cut_off: WallTime = time(15)
    """A backloaded trade submitted before this novates on the same day."""
    backloading_novates: WallTime = time(17, 30)
    """The time at which backloaded trades are novated."""
    netting_cut_off: WallTime = time(22)
    """A netting request that comes after this time is for the next day."""
    mip_confirmation_cut_off: WallTime = time(19)
    """A market integrity process must be confirmed by this time on the business day before it."""
    preliminary_margin_calls: WallTimes = (time(12), time(14), time(18))
    """The times at which preliminary margin calls are made."""
    final_margin_calls: WallTimes = (time(13), time(15), time(19), time(22, 30))
    """The times at which final margin calls are made."""
    security_price_days: Count | None = None
    """A security's price counts for this many calendar days after its date. By default it counts
    for ever.
    """

    fx_pairs: tuple[Literal["EUR/USD", "GBP/USD"], ...] = ("EUR/USD", "GBP/USD")
    """The pairs that are cleared as FX trades. No other pair can be added."""
    fx_spot_max_days: Count = 2
    """The most business days from novation to the settlement of an FX spot trade."""
    fx_max_months: Count = 24
    """The longest term of an FX forward or swap, in months."""
    fx_minimum_amount: Positive = Decimal("0.01")
    """The smallest amount that an FX trade may exchange."""
    backloading_after_days: Count = 10
    """A trade more than this many business days old is backloaded."""

    max_clock_jump_days: Annotated[int, Field(strict=True, ge=1, le=70_000)] = 183
    """How far one event of imported history may move the clock, unless it is `clock.ticked`."""
    spot_alert_bound: Positive = Decimal("0.05")
    """A spot, an index level or a trade's rate raises an alert if it is further than this share
    from the last one.
    """
    spot_reject_bound: Positive = Decimal("0.20")
    """Beyond this share it is rejected, unless it is marked as `exceptional`."""
    fixing_alert_bound: Positive = Decimal("0.01")
    """A rate of interest raises an alert if it differs from the last one by more than this."""
    fixing_reject_bound: Positive = Decimal("0.04")
    """Beyond this difference it is rejected, unless it is marked as `exceptional`."""

    correction_days: Count = 35
    """A corrected fixing adjusts a payment for this many calendar days after that payment."""
    compression_tolerance: dict[Currency, NotNegative] = Field(
        default={
            currency: Decimal(100 if currency == "JPY" else 1) for currency in get_args(Currency)
        }
    )
    """What a compression may leave the house with, per currency and payment date."""

    swap_line_floor: dict[LimitCurrency, NotNegative] = Field(
        default={"USD": Decimal(250_000_000), "GBP": Decimal(100_000_000)}
    )
    """The smallest swap line. It is also the line of a member for whom none has been set."""
    swap_line_cap: dict[LimitCurrency, NotNegative] = Field(
        default={"USD": Decimal(2_000_000_000), "GBP": Decimal(2_000_000_000)}
    )
    """The largest swap line."""
    swap_line_multiple: Positive = Decimal("2.5")
    """How many lines' worth of hedges a member may have outstanding."""
    swap_line_max_days: Annotated[int, Field(strict=True, ge=1, le=7)] = 7
    """The longest term of a swap under a swap line, in business days."""
    swap_line_notice_months: Count = 3
    """The months of notice that a member must give of a new swap line."""
    pay_in_cut_notice_months: Count = 3
    """The months of notice that the house must give before it cuts a pay-in limit."""
    buffer_factor: NotNegative = Decimal("0.10")
    """The NPV change buffer as a share of the USD line, unless both of the next two are set."""
    alternative_liquidity: NotNegative | None = None
    """If this and `nostro_cover_2_members` are set, the buffer is this amount divided by that
    number.
    """
    nostro_cover_2_members: Count | None = None
    """The number of members by which `alternative_liquidity` is divided."""
    approaching_share: Positive = Decimal("0.80")
    """The use of a limit at which `limit.approaching` is raised."""
    alert_growth_step: Positive = Decimal("0.25")
    """By what share the amount of an open alert must grow to be announced again."""

    average_margin_months: Count = 3
    """Margin is averaged over this many months before a termination. Mandatory hedges and
    assignments are shared by that average.
    """

    mip_notice_days: Count = 5
    """The number of business days from the announcement of a market integrity process to the
    process.
    """

    penalty_basis_points: dict[PenaltyKind, NotNegative] = Field(
        default={
            "prefunding": Decimal(40),
            "late_payment": Decimal(40),
            "pay_out": Decimal(5),
            "swap_line": Decimal(40),
        }
    )
    """The rate of each kind of penalty, in basis points."""
    penalty_floor: dict[ClearingCurrency, NotNegative] = Field(
        default={"EUR": Decimal(2_500), "CHF": Decimal(3_000), "GBP": Decimal(2_000)}
    )
    """The smallest penalty in each clearing currency."""
    penalty_cap: dict[ClearingCurrency, NotNegative] = Field(
        default={"EUR": Decimal(10_000_000), "CHF": Decimal(12_000_000), "GBP": Decimal(8_000_000)}
    )
    """The largest penalty in each clearing currency."""

    @classmethod
    def after(cls, changes: Iterable["Parameters"]) -> "Parameters":
        table = _defaults()
        for change in changes:
            given = {name: getattr(change, name) for name in change.model_fields_set}
            for name, value in given.items():
                if isinstance(value, dict):
                    given[name] = getattr(table, name) | value
            table = table.model_copy(update=given)
        return table


@cache
def _defaults() -> Parameters:
    """Making them copies every table, which takes longer than deciding an event."""
    return Parameters()


TIMETABLE = frozenset(
    name
    for name, field in Parameters.model_fields.items()
    if field.annotation is time or name.endswith("_margin_calls")
)


def _given(change: Parameters, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
    return {
        name: value for name, value in serialize(change).items() if name in change.model_fields_set
    }


# Stored without its defaults, which would otherwise read back as changes.
ParameterChange = Annotated[Parameters, WrapSerializer(_given)]
