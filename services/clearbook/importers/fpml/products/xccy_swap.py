"""Cross-currency swaps, from a `<swap>` in two currencies. Party a pays the first stream.

Reads what an interest rate swap has, the exchanges of principal and the resetting notional.
"""

from clearbook.importers.fpml.agreement import agreement
from clearbook.importers.fpml.dates import business_day_offset, date_rule, fixing, restated_date
from clearbook.importers.fpml.node import Node
from clearbook.importers.fpml.parties import Sides
from clearbook.importers.fpml.plugin import Plugin, Trade
from clearbook.importers.fpml.streams import leg
from clearbook.importers.fpml.streams.checks import require_faithful
from clearbook.importers.fpml.streams.fixed_stubs import with_fixed_stubs
from clearbook.importers.fpml.streams.periods import payment_rule, period_rule
from clearbook_rulebook.products.rates.schedules.dates import DateRule
from clearbook_schemas.products.legs import CurrencyLeg, FxReset
from clearbook_schemas.products.swaps import CrossCurrencySwap

_CALCULATION = ("calculationPeriodAmount", "calculation")


def applies(node: Node) -> bool:
    amounts = node.peek("swapStream", "calculationPeriodAmount")
    paths = (
        ("knownAmountSchedule", "currency"),
        ("calculation", "notionalSchedule", "notionalStepSchedule", "currency"),
        ("calculation", "fxLinkedNotionalSchedule", "varyingNotionalCurrency"),
    )
    return len({each.text() for one in amounts for path in paths for each in one.peek(*path)}) > 1


def read(node: Node, trade: Trade) -> tuple[Sides, CrossCurrencySwap]:
    first, second = streams = leg.two_streams(node)
    sides, default = Sides.of(first), leg.default_rule(node)

    def read_leg(stream: Node, other: Node) -> CurrencyLeg:
        with stream.validating():
            return CurrencyLeg(
                currency=leg.currency(stream),
                fx_reset=_fx_reset(stream, other, default),
                **leg.leg_terms(stream, trade, sides, default),
            )

    swap = CrossCurrencySwap(
        kind="xccy_swap",
        legs=(read_leg(first, second), read_leg(second, first)),
        **agreement(node, trade, sides, default, None),
    )
    require_faithful(streams, swap)
    return sides, with_fixed_stubs(streams, swap)


def _fx_reset(stream: Node, other: Node, default: DateRule) -> FxReset | None:
    linked = stream.peek(*_CALCULATION, "fxLinkedNotionalSchedule")
    if not linked:
        return None
    source = linked[0].one("constantNotionalScheduleReference")
    path = (*_CALCULATION, "notionalSchedule")
    if source.target() not in other.peek(*path) + other.peek(*path, "notionalStepSchedule"):
        raise source.error("invalid_reference", "it must point to the other stream's notional")

    own_dates = stream.peek("calculationPeriodDates") + stream.peek("resetDates")
    fixings = linked[0].one("varyingNotionalFixingDates")
    fixed = fixing(fixings, period_rule(stream, default), *own_dates)

    paid = linked[0].one("varyingNotionalInterimExchangePaymentDates")
    rule, coupons = date_rule(paid), payment_rule(stream)
    stays = rule.convention == "none" or (
        coupons.convention != "none" and set(rule.centres) <= set(coupons.centres)
    )
    with_coupon = paid.one("dateRelativeTo").target() == stream.one("paymentDates")
    if business_day_offset(paid) or not with_coupon or not stays:
        raise paid.unsupported("a change of notional that is not paid with the coupon")
    return FxReset(fixing_lag=fixed.lag, fixing_calendars=fixed.centres or None)


PLUGIN = Plugin(
    element="swap",
    applies=applies,
    read=read,
    ignores={
        **leg.IGNORES,
        **restated_date("varyingNotionalFixingDates", "varyingNotionalInterimExchangePaymentDates"),
        "fxLinkedNotionalSchedule/fxSpotRateSource/*": "the house publishes the rate for resets",
    },
    refuses=leg.REFUSES,
)
