"""One exchange of two currencies: an outright trade, or either leg of an FX swap."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clearbook.importers.fpml.agreement import money, payment_notes
from clearbook.importers.fpml.audit import Ignored, Refused
from clearbook.importers.fpml.dates import adjustable
from clearbook.importers.fpml.node import Node
from clearbook.importers.fpml.parties import Sides
from clearbook.importers.fpml.plugin import Trade
from clearbook_schemas.products.fx import Exchange, FxFee
from clearbook_schemas.scalars import Party

# The market's order for base currencies, so that a sender's way of quoting does not matter.
_BASES = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")

REFUSES: Refused = {
    "nonDeliverableSettlement": "a non-deliverable forward (NDF)",
    "nonDeliverableForward": "a non-deliverable forward (NDF)",
    "disruption": "disruption events and their fallbacks",
}


def ignores(element: str) -> Ignored:
    derivation = "shows how the rate was arrived at"
    return {
        f"{element}/dealtCurrency": "both amounts are given",
        f"{element}/tenorName": "the value date is given",
        f"{element}/tenorPeriod/*": "the value date is given",
        "exchangeRate/spotRate": derivation,
        "exchangeRate/forwardPoints": derivation,
        "exchangeRate/pointValue": derivation,
        "exchangeRate/crossRate/*": derivation,
        **payment_notes("exchangedCurrency1"),
        **payment_notes("exchangedCurrency2"),
    }


class _Flow(NamedTuple):
    node: Node
    currency: str
    amount: Decimal


class Deal(NamedTuple):
    pair: str
    buyer: Party
    """Of the base currency."""
    exchange: Exchange


def buyer_first(node: Node) -> Sides:
    base, _quote = _flows(node)
    return Sides.of(base.node, "receiver", "payer")


def deal(node: Node, sides: Sides) -> Deal:
    base, quote = _flows(node)
    buyer = sides.payer(quote.node)
    if sides.payer(base.node) == buyer:
        raise node.error("invalid_terms", "one party pays both currencies")
    day = _value_date(node)
    with node.validating():
        exchange = Exchange(base_amount=base.amount, quote_amount=quote.amount, settlement_date=day)
    if rate := node.optional("exchangeRate"):
        _require_rate_to_agree(rate, {flow.currency: flow.amount for flow in (base, quote)})
    return Deal(f"{base.currency}/{quote.currency}", buyer, exchange)


def fees(trade: Trade, sides: Sides, last_day: date) -> tuple[FxFee, ...]:
    found = []
    for node in trade.node.all("otherPartyPayment"):
        payer = sides.payer(node)
        currency, amount = money(node.one("paymentAmount"))
        due = node.one("paymentDate")
        if adjustable(due).adjusted(due) != last_day:  # Chapter VIII 3.1.5.1(3)
            raise due.unsupported(f"an FX fee due on any day but the last value date, {last_day}")
        with node.validating():
            found.append(FxFee(payer=payer, currency=currency, amount=amount))
    return tuple(found)


def _flows(node: Node) -> list[_Flow]:
    """The base currency's first."""
    payments = (node.one("exchangedCurrency1"), node.one("exchangedCurrency2"))
    flows = [_Flow(payment, *money(payment.one("paymentAmount"))) for payment in payments]
    if flows[0].currency == flows[1].currency:
        raise node.error("invalid_terms", f"both amounts are in {flows[0].currency}")
    return sorted(flows, key=lambda flow: (*_BASES, flow.currency).index(flow.currency))


def _value_date(node: Node) -> date:
    if node.peek("valueDate") or not node.peek("currency1ValueDate"):
        return node.one("valueDate").day()
    first, second = node.one("currency1ValueDate"), node.one("currency2ValueDate")
    if first.day() != second.day():
        raise second.unsupported(f"split value dates ({first.day()} and {second.day()})")
    return first.day()


def _require_rate_to_agree(node: Node, amounts: dict[str, Decimal]) -> None:
    """The amounts are what settles, but a rate that contradicts them means one is mistyped."""
    quoted, stated = node.one("quotedCurrencyPair"), node.one("rate")
    first, second = quoted.one("currency1").currency(), quoted.one("currency2").currency()
    if {first, second} != set(amounts):
        raise quoted.error(
            "invalid_terms",
            f"the rate is for {first}/{second}, but the amounts are in {' and '.join(amounts)}",
        )
    unit, price = quoted.one("quoteBasis").choice(
        {"Currency2PerCurrency1": (first, second), "Currency1PerCurrency2": (second, first)}
    )
    rate = stated.decimal()
    last_digit = Decimal(1).scaleb(int(rate.as_tuple().exponent))
    # The rate may be rounded at its last digit, and either amount to a whole unit.
    if abs(amounts[unit] * rate - amounts[price]) > amounts[unit] * last_digit + rate + 1:
        cause = f"{unit} {amounts[unit]:,f} at {rate:f} is not {price} {amounts[price]:,f}"
        raise stated.error("invalid_terms", cause)
