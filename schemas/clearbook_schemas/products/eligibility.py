"""Which swaps the house clears. Numbers in brackets are paragraphs of Chapter VIII 2.1.5.1."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, StrictBool

from ..scalars import Centre, Currency, Day, Id, Model, Positive
from .legs import Convention, Days, Frequency, Tenor

ProductType = Literal["irs", "ois", "fra", "zcis", "xccy"]
InterestDayCount = Literal[
    "30/360", "30E/360", "30E/360.ISDA", "ACT/360", "ACT/365.FIXED", "ACT/ACT.ISDA", "ACT/ACT.ICMA"
]
Count = Annotated[int, Field(strict=True, ge=0, le=1200)]
CalendarDays = Annotated[int, Field(strict=True, ge=1, le=36_600)]


def _each(**groups: object) -> dict[Any, Any]:
    """`EUR_GBP=x` gives both currencies the value x."""
    return {currency: value for group, value in groups.items() for currency in group.split("_")}


class Eligibility(Model):
    """A table names the currencies it applies to. A trade that needs a missing entry fails."""

    product_types: tuple[ProductType, ...] = get_args(ProductType)
    """The types of product that are cleared (1)."""
    currencies: dict[Literal["irs", "ois", "fra", "zcis"], tuple[Currency, ...]] = Field(
        default={
            "irs": get_args(Currency),
            "fra": get_args(Currency),
            "ois": ("EUR", "USD", "GBP", "CHF", "JPY"),
            "zcis": ("EUR", "GBP"),
        }
    )
    """The currencies in which each type is cleared (2). A trade fails if any table lacks an entry
    that it needs.
    """
    overnight_basis_swaps: StrictBool = False
    """Whether an overnight index may be swapped against another floating rate (3)(b)."""

    irs_max_months: dict[Currency, Count] = Field(
        default=_each(EUR_USD_GBP=600, CHF_DKK_SEK_NOK_JPY=360, PLN=120)
    )
    """The longest term of an interest rate swap, in months from the novation day (4)."""
    ois_max_months: dict[Currency, Count] = Field(default=_each(EUR_USD_GBP_CHF_JPY=360))
    """The longest term of an overnight index swap, in months (4)."""
    fra_max_months: dict[Currency, Count] = Field(
        default=_each(EUR_USD_GBP_CHF_SEK_JPY=36, DKK_NOK_PLN=24)
    )
    """The longest term of a forward rate agreement, in months (4)."""
    zcis_max_months: dict[Currency, Count] = Field(default=_each(EUR=360, GBP=600))
    """The longest term of an inflation swap, in months (4)."""
    swap_max_days: dict[Currency, CalendarDays | None] = Field(default={})
    """The longest term of an IRS or OIS in calendar days. It replaces the months and their extra
    days (4).
    """
    max_term_extra_days: Days = 10
    """The business days that are allowed on top of those months (4)."""
    min_remaining_days: dict[Currency, Days] = Field(
        default=_each(EUR_GBP_USD_PLN_CHF=1, DKK_SEK_NOK_JPY=2)
    )
    """The shortest remaining term, in business days of the currency (5)."""
    zcis_min_days: Count = 28
    """The shortest term of an inflation swap, in calendar days (6)."""

    ois_stubs_at_both_ends: StrictBool = False
    """Whether an OIS against a fixed rate may have both a front and a back stub (7)(a)."""
    max_stub_months: dict[Currency, Count] = Field(
        default=_each(EUR_GBP=13, CHF_USD_DKK_NOK_PLN_JPY=7, SEK=6)
    )
    """The longest stub of a floating leg on a term rate, in months (7)(b)."""
    stub_tenors: dict[Currency, tuple[Tenor, ...]] = Field(
        default=_each(
            EUR=("1W", "2W", "1M", "2M", "3M", "6M", "9M", "12M"),
            GBP=("1W", "1M", "2M", "3M", "6M", "12M"),
            USD_CHF_JPY=("1W", "1M", "2M", "3M", "6M"),
        )
    )
    """A stub may name those of these tenors that are published on its fixing day (7)(c)(bb) and
    (cc).
    """
    interpolated_stub_tenors: dict[Currency, tuple[Tenor, ...]] = Field(
        default=_each(
            EUR=("3W", "4M", "5M", "7M", "8M", "10M", "11M"),
            GBP=("2W", "4M", "5M", "7M", "8M", "9M", "10M", "11M"),
            USD_CHF_JPY=("2W", "4M", "5M", "7M"),
        )
    )
    """The further tenors that a stub may name, whose rates are interpolated (7)(c)(dd)."""

    indices: dict[Currency, tuple[Id, ...]] = Field(
        default=_each(
            EUR=("EUR-EURIBOR", "EUR-EONIA", "EUR-EuroSTR"),
            USD=("USD-LIBOR", "USD-Federal Funds", "USD-SOFR"),
            GBP=("GBP-LIBOR", "GBP-SONIA"),
            CHF=("CHF-LIBOR", "CHF-TOIS", "CHF-SARON"),
            JPY=("JPY-LIBOR", "JPY-TONA"),
            DKK=("DKK-CIBOR",),
            NOK=("NOK-NIBOR",),
            SEK=("SEK-STIBOR",),
            PLN=("PLN-WIBOR",),
        )
    )
    """The indices that are cleared, with their successors (8). One name of an index stands for all
    its names.
    """
    inflation_indices: dict[Currency, tuple[Id, ...]] = Field(
        default=_each(EUR=("EUR-EXT-CPI", "FRC-EXT-CPI"), GBP=("UK-RPI",))
    )
    """The inflation indices that are cleared."""
    min_payment_lag: dict[Id, Days] = Field(default={"USD-Federal Funds": 1, "JPY-TONA": 1})
    """The shortest payment lag on an index, in business days (8). It is zero for any other index.
    """
    max_payment_lag: Days = 2
    """The longest payment lag, in business days."""
    max_fixing_lag: Days = 10
    """The longest fixing lag, in business days."""
    fixed_rate_decimals: Count = 8
    """The most decimals that a fixed rate may have (9)."""

    floating_periods: dict[Currency, tuple[Tenor, ...]] = Field(
        default=_each(
            EUR_GBP=("1M", "3M", "6M", "12M"),
            CHF_USD_JPY=("1M", "3M", "6M"),
            SEK=("3M",),
            DKK_NOK_PLN=("6M",),
        )
    )
    """The periods and the tenors that a term rate may have (11) and (17)."""
    ois_periods: tuple[Frequency, ...] = ("1M", "3M", "6M", "12M", "1T")
    """The periods that an overnight index swap may have."""
    min_notional: dict[Currency, Positive] = Field(
        default=_each(EUR_USD_GBP_DKK_SEK_NOK_PLN_CHF=Decimal("0.01"), JPY=Decimal(1))
    )
    """The smallest notional (12). A currency without an entry has no minimum."""
    ois_notional_steps: StrictBool = False
    """Whether the notional of a swap on an overnight index may vary (12)."""
    day_counts: tuple[InterestDayCount, ...] = get_args(InterestDayCount)
    """The day counts that are cleared (13)."""
    centres: tuple[Centre, ...] = (
        *("EUTA", "USNY", "GBLO", "DEFR", "FRPA", "ESMA", "BEBR"),
        *("ITMI", "JPTO", "DKCO", "SEST", "NOOS", "PLWA", "CHZU"),
    )
    """The business centres that a trade may name (14)."""
    fixing_centres: tuple[Centre, ...] = ("USGS",)
    """These further centres may be named for fixing and reset dates only, as SOFR needs."""
    conventions: tuple[Convention, ...] = ("following", "modified_following", "preceding")
    """The business day conventions that are cleared (15)."""
    fra_max_period_months: Count = 12
    """The longest period of a forward rate agreement, in months (16)."""
    fra_tolerance_days: Days = 7
    """A FRA's period is a stub if it misses its tenor by more than this many days (16). IMM dates
    miss it by less.
    """
    zero_coupon_first_reset: Day = date(2005, 1, 1)
    """The earliest first reset of a zero coupon swap (17)."""
    zcis_spot_days: Days = 2
    """The most business days from the novation day to the start of an inflation swap (19)."""

    # Chapter VIII 4.1.5.1, which shares the stub tables, lags and conventions above.
    xccy_pairs: tuple[Literal["EUR/USD", "GBP/USD"], ...] = ("EUR/USD", "GBP/USD")
    """The pairs in which cross-currency swaps are cleared."""
    xccy_max_months: Count = 600
    """The longest term of a cross-currency swap, in months."""
    xccy_extra_imm_dates: Days = 2
    """The IMM dates that are allowed on top of those months."""
    xccy_min_months: Count = 3
    """The shortest remaining term of a cross-currency swap, in months."""
    xccy_indices: dict[Currency, tuple[Id, ...]] = Field(
        default=_each(
            EUR=("EUR-EURIBOR", "EUR-EuroSTR"),
            GBP=("GBP-LIBOR", "GBP-SONIA"),
            USD=("USD-LIBOR", "USD-SOFR"),
        )
    )
    """The indices that a cross-currency swap may use."""
    xccy_periods: tuple[Tenor, ...] = ("3M",)
    """The periods that a cross-currency swap may have."""
    xccy_day_counts: dict[Currency, InterestDayCount] = Field(
        default=_each(EUR_USD="ACT/360", GBP="ACT/365.FIXED")
    )
    """The day count that a cross-currency leg must have in each currency."""
    xccy_centres: tuple[Centre, ...] = ("EUTA", "USNY", "GBLO")
    """The business centres that a cross-currency swap may name."""
