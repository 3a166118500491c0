"""Facts about trades, transactions and their valuation.

A trade is terms at their original size, seen from party a. A transaction is a share of one: 1 for
party a, -1 for party b, and any fraction after a transfer, a split or netting.
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from ..events import TradeSubmitted
from ..products import Product
from ..records import record
from ..scalars import Family, MarginModel, MasterAgreement
from .valuations import Valuations as Valuations, Valued as Valued

Origin = Literal[
    "novation",
    "transfer",
    "conversion",
    "split",
    "netting",
    "compression",
    "swap_line",
    "porting",
    "default_hedge",
    "independent_trade",
    "auction",
    "assignment",
    "futures_trade",
]
Ending = Literal[
    "matured",
    "cancelled",
    "transfer",
    "conversion",
    "split",
    "netting",
    "compression",
    "termination",
    "default",
    "porting",
    "tear_up",
    "liquidation",
    "futures_trade",
    "attribution",
]
# Shares by trade.
Shares = tuple[tuple[str, Fraction], ...]


class Flow(NamedTuple):
    """A payment under a trade, unrounded: it is rounded once, for each transaction's share."""

    day: date
    currency: str
    amount: Annotated[Decimal | Fraction, Field(union_mode="left_to_right")]
    key: str = ""  # names it among a swap's payments


class RoundedDownFlow(Flow):
    """One whose shares are rounded down, as yen are under ISDA terms.

    In JSON a flow is an array of four, and readers rely on that, so `CouponFixed` marks it.
    """

    __slots__ = ()


@record
class Schedule:
    """How far a swap has come."""

    # For each run of payments, such as a leg's coupons, how many are fixed or were never owed.
    done: dict[str, int]
    next_day: date | None
    last_day: date


@record
class TradeHeld:
    """Replaces an earlier one for the same trade."""

    source: str
    id: str
    submission: TradeSubmitted
    day: date
    waits_for: Literal["window", "backloading", "margin"]
    fact: Literal["held"] = "held"


@record
class TradeReleased:
    trade: str
    fact: Literal["released"] = "released"


@record
class TradeNovated:
    trade: str
    product: Product
    flows: tuple[Flow, ...]  # those that are booked
    schedule: Schedule | None = None
    fact: Literal["novated"] = "novated"


@record
class FlowsReplaced:
    trade: str
    flows: tuple[Flow, ...]
    schedule: Schedule | None = None
    fact: Literal["flows"] = "flows"


class Holder(NamedTuple):
    transaction: str
    tag: str
    share: Fraction


class Accrued(NamedTuple):
    """One period of a coupon, before any compounding: notional x (rate + spread) x fraction."""

    start: date
    end: date
    notional: Decimal
    rate: Fraction
    spread: Fraction
    fraction: Fraction


@record
class CouponFixed:
    """A swap's payment has been margined, and stays with these holders whatever becomes of them."""

    trade: str
    flow: Flow
    holders: tuple[Holder, ...]
    periods: tuple[Accrued, ...]
    fixings: tuple[tuple[str, date, Decimal], ...]
    # Per unit, for settling later than the terms say. It is part of the flow's amount.
    interest: Fraction
    # Shares that the house held for a terminated member, each with the TAG that bears it.
    house: tuple[Holder, ...] = ()
    rounds_down: bool = False  # each holder's share; otherwise it is rounded to the nearest
    fact: Literal["coupon"] = "coupon"


@record
class TransactionOpened:
    member: str
    transaction: str
    trade: str
    account: str
    tag: str
    family: Family
    model: MarginModel
    notional: Decimal
    share: Fraction
    # After netting, its price is that of its parents' shares. Otherwise it is that of its own.
    pricing: Shares | None = None
    origin: Origin = "novation"
    parents: tuple[str, ...] = ()
    # In place of parents: all that this proposal ended for the member.
    compression: str | None = None
    reference: str | None = None
    master_agreement: MasterAgreement | None = None
    fact: Literal["opened"] = "opened"


@record
class TransactionResized:
    member: str
    transaction: str
    cause: Ending
    notional: Decimal
    share: Fraction
    pricing: Shares | None
    fact: Literal["resized"] = "resized"


@record
class ModelChanged:
    member: str
    transaction: str
    model: MarginModel
    fact: Literal["model"] = "model"


@record
class TransactionClosed:
    member: str
    transaction: str
    cause: Ending
    compression: str | None = None
    fact: Literal["closed"] = "closed"


@record
class SharesRetired:
    """Shares that pass to the house because their payments offset each other."""

    shares: Shares
    fact: Literal["retired"] = "retired"


@record
class TagValued:
    """The detail behind a day's margin postings."""

    member: str
    tag: str
    family: Family
    currency: str
    day: date
    payable: date
    overnight_rate: Decimal | None  # None where nothing had been margined
    days: int
    basis: int
    transactions: Valuations
    # After a corrected price: the amounts are the differences from the day's first valuation.
    corrects: bool = False
    of_spot: bool = False  # it is G that has been corrected, and not the NPV
    fact: Literal["valued"] = "valued"


@record
class CashSettled:
    """Shares that changed hands, or ended, at the day's price."""

    member: str
    tag: str
    transaction: str
    family: Family
    day: date
    # What the TAG gives up, and so receives NPV - G for. Shares that it takes on are negated.
    shares: Shares
    npv: Decimal
    next_flows: Decimal
    corrects: Decimal | None = None  # the NPV that it was first settled at
    corrects_next_flows: Decimal | None = None  # likewise G, after a corrected spot
    # If that difference missed its date, towards whose limits it counts as the margin's does.
    paid_late_on: date | None = None
    fact: Literal["cash_settled"] = "cash_settled"

    @property
    def spot_difference(self) -> Decimal:
        """What a corrected spot adds to the amount that the TAG receives."""
        first = self.corrects_next_flows
        return Decimal(0) if first is None else first - self.next_flows
