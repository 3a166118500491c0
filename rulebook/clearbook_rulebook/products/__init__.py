"""What the ledger asks of any product, answered by its family's own module."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clearbook_schemas.events.default import LiquidationGroup
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.products import Product
from clearbook_schemas.products.fx import FxOutright, FxSwap
from clearbook_schemas.products.parameters import Parameters
from clearbook_schemas.products.swaps import CrossCurrencySwap, Fra, InflationSwap, Swap
from clearbook_schemas.scalars import Channel, Family, MasterAgreement

from ..basics import caches
from ..basics.calendars import PAIR_CENTRES, BusinessDays, Calendars
from . import fx, rates

FX = (FxOutright, FxSwap)
LIQUIDATION_GROUPS: dict[Family, LiquidationGroup] = {
    "rates": "rates",
    "fx": "currency",
    "xccy": "currency",
    "futures": "futures",
}


class Convention(NamedTuple):
    """How a product is margined (Chapter VIII 2.1.7, 3.1.7 and 4.1.7)."""

    family: Family
    channel: Channel
    currency: str
    # It is valued on the days when all of these are open.
    centres: tuple[str, ...]
    lag: int  # such days from a close to the payment of its margin
    basis: int
    # Where the day's overnight rate is not known in time, the centre whose previous day's is used.
    rate_centre: str | None

    def days(self, calendars: Calendars) -> BusinessDays:
        return calendars.of(*self.centres)

    def payable(self, calendars: Calendars, day: date) -> date:
        return self.days(calendars).add(day, self.lag)

    def rate_date(self, calendars: Calendars, day: date) -> date:
        return calendars.of(self.rate_centre).add(day, -1) if self.rate_centre else day


class Horizon(NamedTuple):
    """What the close of one day means under a convention."""

    is_valued: bool
    payable: date  # payments after the day and up to this one are inside G


class Horizons(dict[Convention, Horizon]):
    """Each is worked out once, for a walk over the whole book."""

    def __init__(self, calendars: Calendars, day: date) -> None:
        self._calendars, self._day = calendars, day

    def __missing__(self, convention: Convention) -> Horizon:
        self[convention] = found = Horizon(
            is_valued=convention.days(self._calendars).is_open(self._day),
            payable=convention.payable(self._calendars, self._day),
        )
        return found


_FX = Convention(
    family="fx",
    channel="cls",
    currency="USD",
    centres=PAIR_CENTRES["EUR/USD"],
    lag=1,
    basis=360,
    rate_centre="USNY",
)
_XCCY = _FX._replace(family="xccy")


@caches.for_good
def _rates(currency: str, early: bool) -> Convention:
    centre, basis, lag = rates.MONEY_MARKETS[currency]
    centres = tuple(dict.fromkeys(("EUTA", centre)))
    return Convention(
        family="rates",
        channel="cash",
        currency=currency,
        centres=centres,
        lag=lag,
        basis=basis,
        rate_centre=centre if early else None,
    )


def convention(product: Product) -> Convention:
    """Of a product that meets its criteria."""
    if isinstance(product, FX):
        return _FX
    if isinstance(product, CrossCurrencySwap):
        return _XCCY
    sterling_fra = (
        product.currency == "GBP" and isinstance(product, Fra) and product.paid_in == "advance"
    )
    return _rates(product.currency, product.currency == "USD" or sterling_fra)


def family(product: Product) -> Family:
    return "fx" if isinstance(product, FX) else rates.family(product)


def notional(product: Product) -> Decimal:
    """Party a's."""
    return fx.notional(product) if isinstance(product, FX) else rates.notional(product)


def notional_currency(product: Product) -> str:
    if isinstance(product, FX):
        return product.pair[:3]
    if isinstance(product, CrossCurrencySwap):
        return next(leg.currency for leg in product.legs if leg.notional is not None)
    return product.currency


def pair(product: Product) -> str:
    """Empty for rates."""
    if isinstance(product, FX):
        return product.pair
    return rates.pair(product) if isinstance(product, CrossCurrencySwap) else ""


def margin_group(product: Product) -> str:
    """The product type for rates, and else the pair (Chapter I 7.5.4.2(1)(b))."""
    return product.pair if isinstance(product, FX) else pair(product) or rates.product_type(product)


def master_agreement(product: Product) -> MasterAgreement | None:
    return None if isinstance(product, FX) else product.master_agreement


def has_schedule(product: Product) -> bool:
    """Of notionals, fixed rates or spreads: such a swap moves or ends only whole."""
    legs = product.legs if isinstance(product, Swap) else ()
    return any(leg.notional_steps or leg.fixed_rate_steps or leg.spread_steps for leg in legs)


def rates_currency(product: Product) -> str | None:
    return product.currency if isinstance(product, Swap | Fra | InflationSwap) else None


def criteria(
    product: Product, today: date, table: Parameters, calendars: Calendars
) -> Iterator[Reason]:
    if isinstance(product, FX):
        yield from fx.criteria(product, today, table, calendars)
        return
    for reason in rates.criteria(product, today, table, calendars):
        message = f"{reason.message[:1].upper()}{reason.message[1:].removesuffix('.')}."
        yield replace(reason, message=message, clause=f"Chapter VIII {reason.clause}")
