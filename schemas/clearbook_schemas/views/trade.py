"""One trade from its submission on, and the daily margin of a transaction."""

from datetime import date
from typing import Self

from ..facts import TagValued, Valued
from ..facts.futures import HoldingSettled
from ..outcomes import Reason, Status
from ..products import Product
from ..scalars import Channel, Family, MarginModel
from . import Amount, Moment, Relative, View


class TransactionMargin(View):
    """Amounts are the member's: it receives what is positive."""

    day: date
    """Of the close."""
    member: str
    tag: str
    transaction: str
    family: Family
    model: MarginModel
    currency: str
    payable: date
    npv: Amount
    next_flows: Amount
    """What falls due before the margin is paid. It is left out of the margined value."""
    margin: Amount
    """Variation margin, or the STM amount."""
    price_alignment: Amount
    aligned_on: Amount
    """The margined value on which price alignment is paid."""
    overnight_rate: Amount | None
    days: int
    basis: int
    correction: bool
    """It follows a corrected price or spot, and its margin is the difference that this makes."""
    entry: int

    @classmethod
    def of(cls, valued: TagValued, row: Valued, entry: int) -> Self:
        return cls(
            day=valued.day,
            member=valued.member,
            tag=valued.tag,
            transaction=row.transaction,
            family=valued.family,
            model=row.model,
            currency=valued.currency,
            payable=valued.payable,
            npv=row.npv,
            next_flows=row.next_flows,
            margin=row.amount,
            price_alignment=row.alignment,
            aligned_on=row.aligned_on,
            overnight_rate=valued.overnight_rate,
            days=valued.days,
            basis=valued.basis,
            correction=valued.corrects,
            entry=entry,
        )


class FuturesMargin(View):
    """The daily settlement of an account's position in one contract."""

    day: date
    member: str
    tag: str
    account: str
    contract: str
    currency: str
    payable: date
    contracts: int
    settlement_price: Amount
    margin: Amount
    entry: int

    @classmethod
    def of(cls, settled: HoldingSettled, entry: int) -> Self:
        assert settled.member, "The house's own positions have no account."
        return cls(
            day=settled.day,
            member=settled.member,
            tag=settled.tag,
            account=settled.holder,
            contract=settled.contract,
            currency=settled.currency,
            payable=settled.payable,
            contracts=sum(booking.contracts for booking in settled.bookings),
            settlement_price=settled.settlement,
            margin=settled.amount,
            entry=entry,
        )


class TradeDecision(View):
    entry: int
    time: Moment
    kind: str
    source: str | None
    id: str | None
    status: Status
    reasons: tuple[Reason, ...]


class TradePayment(View):
    """What is booked for a transaction on one date. The member receives what is positive."""

    settlement_date: date
    member: str
    transaction: str
    channel: Channel
    component: str
    currency: str
    amount: Amount
    entry: int
    """The last that changed it."""


class TradeView(View):
    trade: str
    at: Moment
    known_at: Moment
    status: Status
    """Accepted if it was novated or made by the house, and else its latest outcome."""
    waits_for: str | None
    """While it is pending: `window`, `backloading` or `margin`."""
    product: Product | None
    """As party a sees it. Null for a futures contract."""
    accounts: dict[str, str]
    """Of the parties `a` and `b` as they were submitted. A member sees only its own."""
    decisions: list[TradeDecision]
    """Of each submission under this trade id, oldest first."""
    transactions: list[Relative]
    """All that have had these terms: the two of the novation, and their parts."""
    more_transactions: int
    """How many later ones are not listed."""
    relatives: list[Relative]
    """Transactions of other trades that these came from or became."""
    payments: list[TradePayment]
    margin: list[TransactionMargin]
    """Of the latest closes, the latest first."""
    futures_margin: list[FuturesMargin]
    earlier_margin: Moment | None
    """If there were earlier closes, the `at` that shows them."""
