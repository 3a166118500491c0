"""Forward rate agreements, from `<fra>`. Party a is the buyer, who pays the fixed rate.

Reads the period, notional, rates, one or two tenors, fixing, payment date, discounting and fees.
"""

from clearbook.importers.fpml.agreement import agreement, day_count, money, payment_notes
from clearbook.importers.fpml.dates import (
    UNADJUSTED,
    adjustable,
    exception_to,
    fixing,
    period,
    restated_date,
)
from clearbook.importers.fpml.node import Node
from clearbook.importers.fpml.parties import Sides
from clearbook.importers.fpml.plugin import Plugin, Trade, labels
from clearbook_rulebook.products.rates.schedules.dates import DateRule
from clearbook_schemas.products.legs import Timing
from clearbook_schemas.products.swaps import Fra

_DISCOUNTING: dict[str, Timing] = {"ISDA": "advance", "NONE": "arrears"}


def read(node: Node, trade: Trade) -> tuple[Sides, Fra]:
    sides = Sides.of(node, "buyer", "seller")
    effective = node.one("adjustedEffectiveDate")
    start, end = effective.day(), node.one("adjustedTerminationDate").day()
    basis = day_count(node, trade)
    if stated := node.optional("calculationPeriodNumberOfDays"):
        days = (end - start).days
        if stated.integer() != days and basis.startswith("ACT/"):
            raise stated.error(
                "invalid_terms", f"{start} to {end} is {days} days, not {stated.integer()}"
            )
    due = adjustable(node.one("paymentDate"))
    fixed = fixing(node.one("fixingDateOffset"), due.rule, effective)
    default = DateRule(due.rule.convention, due.rule.centres or fixed.centres)
    paid_in = node.one("fraDiscounting").choice(_DISCOUNTING)
    currency, notional = money(node.one("notional"))
    tenors = node.all("indexTenor") or [node.one("indexTenor")]
    if len(tenors) > 2:
        raise tenors[2].error("invalid_terms", "a rate is interpolated between two tenors only")
    return sides, Fra(
        kind="fra",
        buyer=sides.payer(node, "buyer", "seller"),
        currency=currency,
        notional=notional,
        start=start,
        end=end,
        period_adjustment=exception_to(default, UNADJUSTED),  # FpML gives them adjusted.
        day_count=basis,
        fixed_rate=node.one("fixedRate").decimal(),
        index=node.one("floatingRateIndex").identifier(),
        tenor=period(tenors[0]),
        second_tenor=period(tenors[1]) if len(tenors) == 2 else None,
        fixing_lag=fixed.lag,
        fixing_calendars=fixed.centres or None,
        paid_in=paid_in,
        payment_date=None if due.day == (start if paid_in == "advance" else end) else due.day,
        **agreement(node, trade, sides, default, currency),
    )


PLUGIN = Plugin(
    element="fra",
    read=read,
    ignores={
        **labels("fra"),
        **payment_notes("additionalPayment"),
        **restated_date("fixingDateOffset"),
    },
    refuses={},
)
