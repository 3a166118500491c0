"""The trade novation report: the transactions that the day's novations created."""

from datetime import date
from decimal import Decimal
from typing import ClassVar, Literal, NamedTuple

from clearbook_schemas.facts import TradeNovated, TransactionOpened
from clearbook_schemas.products import Product, swaps
from clearbook_schemas.products.fx import Exchange, FxOutright, FxSwap
from clearbook_schemas.products.legs import Leg
from clearbook_schemas.scalars import MarginModel, Party
from clearbook_schemas.views import Amount, Moment, View

from . import day
from .model import Report, Scope


class Novated(View):
    time: Moment
    member: str
    account: str
    tag: str
    transaction: str
    trade: str
    product: str
    currency: str
    notional: Amount
    """Signed as in a position."""
    start: date | None
    end: date
    model: MarginModel
    pays: str
    receives: str
    entry: int


class NovationReport(Report):
    title: ClassVar[str] = "Trade novation report"
    report: Literal["novation"] = "novation"
    transactions: list[Novated]


class _Terms(NamedTuple):
    currency: str
    start: date | None
    end: date
    paid: list[tuple[Party, str]]  # by whom, and what


async def build(scope: Scope) -> NovationReport:
    rows = []
    async for entry in day.entries(scope, r"^trade\."):
        products = {fact.trade: fact.product for fact in entry.facts if type(fact) is TradeNovated}
        for fact in entry.facts:
            if type(fact) is not TransactionOpened or fact.origin != "novation":
                continue
            if not scope.covers(fact.member):
                continue
            product = products[fact.trade]
            terms, party = _terms(product), "a" if fact.share > 0 else "b"
            rows.append(
                Novated(
                    time=entry.effective,
                    member=fact.member,
                    account=fact.account,
                    tag=fact.tag,
                    transaction=fact.transaction,
                    trade=fact.trade,
                    product=product.kind,
                    currency=terms.currency,
                    notional=fact.notional,
                    start=terms.start,
                    end=terms.end,
                    model=fact.model,
                    pays="; ".join(what for payer, what in terms.paid if payer == party),
                    receives="; ".join(what for payer, what in terms.paid if payer != party),
                    entry=entry.seq,
                )
            )
    return NovationReport(**scope.head(), transactions=rows)


def _other(party: Party) -> Party:
    return "b" if party == "a" else "a"


def _percent(rate: Decimal) -> str:
    return f"{rate.scaleb(2).normalize():f}%"


def _money(currency: str, amount: Decimal) -> str:
    return f"{currency} {amount:,.2f}"


def _exchanged(pair: str, exchange: Exchange, buyer: Party) -> list[tuple[Party, str]]:
    on = f"on {exchange.settlement_date}"
    return [
        (_other(buyer), f"{_money(pair[:3], exchange.base_amount)} {on}"),
        (buyer, f"{_money(pair[4:], exchange.quote_amount)} {on}"),
    ]


def _floating(index: str, tenor: str | None, spread: Decimal | None) -> str:
    margin = f" {'+' if spread > 0 else '-'} {_percent(abs(spread))}" if spread else ""
    return f"{index} {tenor}{margin}" if tenor else f"{index}{margin}"


def _leg(leg: Leg, currency: str) -> tuple[Party, str]:
    if leg.index:
        rate = _floating(leg.index, leg.tenor, leg.spread)
    elif leg.fixed_rate is not None:
        rate = _percent(leg.fixed_rate)
    else:
        rate = _money(currency, leg.fixed_amount or Decimal(0))
    on = f" on {_money(currency, leg.notional)}" if leg.notional else ""
    stepped = "with steps" if leg.notional_steps or leg.fixed_rate_steps or leg.spread_steps else ""
    return leg.payer, ", ".join(filter(None, (rate + on, leg.frequency, leg.day_count, stepped)))


def _terms(product: Product) -> _Terms:
    """The main ones, in words. The entry has them all."""
    match product:
        case FxOutright():
            paid = _exchanged(product.pair, product, "a")
            terms = _Terms(product.pair[:3], None, product.settlement_date, paid)
        case FxSwap(near=near, far=far):
            paid = _exchanged(product.pair, near, "a") + _exchanged(product.pair, far, "b")
            terms = _Terms(product.pair[:3], near.settlement_date, far.settlement_date, paid)
        case swaps.Swap(legs=legs):
            paid = [_leg(leg, product.currency) for leg in legs]
            terms = _Terms(product.currency, legs[0].start, max(leg.end for leg in legs), paid)
        case swaps.CrossCurrencySwap(legs=both):
            paid = [_leg(leg, leg.currency) for leg in both]
            terms = _Terms(both[0].currency, both[0].start, max(leg.end for leg in both), paid)
        case swaps.Fra():
            floating = _floating(product.index, product.tenor, product.spread)
            paid = [
                (product.buyer, _percent(product.fixed_rate)),
                (_other(product.buyer), floating),
            ]
            terms = _Terms(product.currency, product.start, product.end, paid)
        case swaps.InflationSwap(fixed_payer=payer):
            paid = [(payer, _percent(product.fixed_rate)), (_other(payer), product.index)]
            terms = _Terms(product.currency, product.start, product.end, paid)
    for fee in product.fees:
        terms.paid.append((fee.payer, f"fee {_money(fee.currency or terms.currency, fee.amount)}"))
    return terms
