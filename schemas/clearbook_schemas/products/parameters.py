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
    """In an event, give only what changes. A table changes only in the keys given."""

    cls_cut_off: WallTime = time(8)
    """Pay-ins are due; pay-out penalties are charged and prefunding is called."""
    novation_opens: WallTime = time(8)
    novation_closes: WallTime = time(22)
    """The first moment outside the novation window."""
    prefunding_cut_off: WallTime = time(13)
    backloading_cut_off: WallTime = time(15)
    """A backloaded trade submitted before this novates on the same day."""
    backloading_novates: WallTime = time(17, 30)
    netting_cut_off: WallTime = time(22)
    mip_confirmation_cut_off: WallTime = time(19)
    """On the business day before a market integrity process."""
    preliminary_margin_calls: WallTimes = (time(12), time(14), time(18))
    final_margin_calls: WallTimes = (time(13), time(15), time(19), time(22, 30))
    security_price_days: Count | None = None
    """For how many calendar days after its date a security's price counts. By default for ever."""

    fx_pairs: tuple[Literal["EUR/USD", "GBP/USD"], ...] = ("EUR/USD", "GBP/USD")
    fx_spot_max_days: Count = 2
    fx_max_months: Count = 24
    fx_minimum_amount: Positive = Decimal("0.01")
    backloading_after_days: Count = 10
    """A trade more than this many business days old is backloaded."""

    max_clock_jump_days: Annotated[int, Field(strict=True, ge=1, le=70_000)] = 183
    """How far one event of imported history may move the clock, unless it is `clock.ticked`."""
    spot_alert_bound: Positive = Decimal("0.05")
    """How far a spot, an index level or a trade's rate may be from the last with no alert."""
    spot_reject_bound: Positive = Decimal("0.20")
    fixing_alert_bound: Positive = Decimal("0.01")
    """The same for a rate of interest, as a difference."""
    fixing_reject_bound: Positive = Decimal("0.04")

    correction_days: Count = 35
    """For how many calendar days after a payment a corrected fixing adjusts it."""
    compression_tolerance: dict[Currency, NotNegative] = Field(
        default={
            currency: Decimal(100 if currency == "JPY" else 1) for currency in get_args(Currency)
        }
    )
    """What a compression may leave the house with, per currency and payment date."""

    swap_line_floor: dict[LimitCurrency, NotNegative] = Field(
        default={"USD": Decimal(250_000_000), "GBP": Decimal(100_000_000)}
    )
    """Also the line of a member for whom none has been set."""
    swap_line_cap: dict[LimitCurrency, NotNegative] = Field(
        default={"USD": Decimal(2_000_000_000), "GBP": Decimal(2_000_000_000)}
    )
    swap_line_multiple: Positive = Decimal("2.5")
    """How many lines' worth of hedges a member may have outstanding."""
    swap_line_max_days: Annotated[int, Field(strict=True, ge=1, le=7)] = 7
    swap_line_notice_months: Count = 3
    pay_in_cut_notice_months: Count = 3
    buffer_factor: NotNegative = Decimal("0.10")
    """The NPV change buffer as a share of the USD line, unless both of the next two are set."""
    alternative_liquidity: NotNegative | None = None
    nostro_cover_2_members: Count | None = None
    approaching_share: Positive = Decimal("0.80")
    """The use of a limit at which `limit.approaching` is raised."""
    alert_growth_step: Positive = Decimal("0.25")
    """By what share the amount of an open alert must grow to be announced again."""

    average_margin_months: Count = 3
    """Before a termination. Mandatory hedges and assignments are shared by that average."""

    mip_notice_days: Count = 5
    """Business days from the announcement of a market integrity process to the process."""

    penalty_basis_points: dict[PenaltyKind, NotNegative] = Field(
        default={
            "prefunding": Decimal(40),
            "late_payment": Decimal(40),
            "pay_out": Decimal(5),
            "swap_line": Decimal(40),
        }
    )
    penalty_floor: dict[ClearingCurrency, NotNegative] = Field(
        default={"EUR": Decimal(2_500), "CHF": Decimal(3_000), "GBP": Decimal(2_000)}
    )
    penalty_cap: dict[ClearingCurrency, NotNegative] = Field(
        default={"EUR": Decimal(10_000_000), "CHF": Decimal(12_000_000), "GBP": Decimal(8_000_000)}
    )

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
