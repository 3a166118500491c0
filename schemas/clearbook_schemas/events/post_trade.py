"""The `data` of events that change transactions after novation."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from ..products import Product
from ..scalars import (
    Cents,
    Currency,
    Day,
    Exact,
    Id,
    Model,
    Party,
    Positive,
    Text,
    require_whole_units,
)

NettingMode = Literal["daily", "on_request", "none"]
# The holder of a transaction before and after a transfer.
Side = Literal["from", "to"]
PartNumber = Annotated[int, Field(strict=True, ge=1, le=10_000)]


class ExtraAmount(Model):
    """An amount that is agreed on top of a transfer's cash settlement."""

    payer: Side
    """`from` is the old holder of the transaction, and `to` is the new one."""
    amount: Positive
    """The amount, in the currency of the transaction."""


class Move(Model):
    to_account: Id
    """The account that is to receive it."""
    margin_impact: dict[Side, Cents] = Field(default_factory=dict)
    """What the move adds to the margin requirement of the old holder (`from`) and of the new one
    (`to`).
    """


class TransferRequested(Move):
    """Asks to move a rates transaction to another account at the close. Publishing it states that
    both members consent.
    """

    transaction: Id
    """The id of the transaction."""
    notional: Positive | None = None
    """The notional to move. By default it is all that is left."""
    extra: ExtraAmount | None = None
    """An amount that one side pays the other on top."""
    reference: Text | None = None
    """A reference for the new transaction."""


class ConversionRequested(Move):
    """Asks to make a client's rates transaction the member's own at the close."""

    transaction: Id
    """The id of the transaction."""
    notional: Positive | None = None
    """The notional to convert. By default it is all that is left."""


class AccountMoveRequested(Move):
    """Asks to move all that a client account holds at the close to a client account of another
    member. The account may hold only rates. Collateral moves separately, by payments.
    """

    account: Id
    """The client account to empty."""


class SplitPart(Model):
    """One of the transactions that a split makes."""

    notional: Positive
    """The notional of this part."""
    reference: Text | None = None
    """A reference for this part."""


class SplitRequested(Model):
    """Asks to split a rates or cross-currency transaction at the close."""

    transaction: Id
    """The id of the transaction."""
    parts: Annotated[tuple[SplitPart, ...], Field(min_length=2, max_length=1000)]
    """The parts, whose notionals must add up to that of the transaction."""


class TerminationRequested(Model):
    """Asks to end a rates or cross-currency trade at the close, whole or in part. Publishing it
    states that both members and the house consent.
    """

    trade: Id
    """The id of the trade."""
    notional: Positive | None = None
    """The notional to end. By default it is all that is left."""
    margin_impact: dict[Party, Cents] = Field(default_factory=dict)
    """What the termination adds to each party's margin requirement."""


class NettingAgreement(Model):
    """Records whether and how a member's transactions are netted."""

    member: Id
    """The id of the member."""
    mode: NettingMode
    """Whether they are netted at every close, only on request, or never. `none` takes effect on the
    next business day.
    """
    level: Literal[1, 2] = 2
    """At level 2 the remaining terms must be identical. At level 1 the past periods must be too."""
    rate_blending: StrictBool = False
    """Whether transactions that differ in their fixed rate may be combined."""


class NettingRequested(Model):
    """Asks to net rates or cross-currency transactions at the close. After the netting cut-off, the
    request is for the next day.
    """

    account: Id
    """The account that holds the transactions."""
    transactions: Annotated[tuple[Id, ...], Field(min_length=2)] | None = None
    """The transactions to net. By default all in the account are taken."""


class RequestWithdrawn(Model):
    """Takes back a request that waits for the close. Publishing it states that the other member
    consents.
    """

    id: Id
    """The id of the event that made the request."""
    source: Text | None = None
    """The source of that event. By default it is the source of this one."""


class NewTrade(Model):
    """A trade that a compression creates. It may have one side only, where the house's other
    payments offset it.
    """

    trade: Id
    """The id of the new trade."""
    a: Id | None = None
    """The account of party a."""
    b: Id | None = None
    """The account of party b."""
    product: Product
    """The terms of the trade."""

    @model_validator(mode="after")
    def _has_a_side(self) -> Self:
        if self.a is None and self.b is None:
            raise ValueError("give a or b or both")
        return self


class CompressionFee(Model):
    """A payment that goes with a compression. A proposal's fees add up to zero in each currency."""

    tag: Id
    """The id of the TAG."""
    currency: Currency
    """The currency of the amount."""
    amount: Exact
    """A positive amount is owed to the TAG, and a negative one is owed by it."""

    @model_validator(mode="after")
    def _whole_units(self) -> Self:
        require_whole_units("amount", self.amount, self.currency)
        return self


class CompressionProposed(Model):
    """Proposes to replace many rates transactions by fewer. A large proposal comes in several
    events, in order.
    """

    proposal: Id
    """The id of the proposal."""
    part: PartNumber = 1
    """The number of this event within the proposal."""
    parts: PartNumber = 1
    """The number of events that make up the proposal."""
    end: tuple[Id, ...] = ()
    """The ids of the transactions to end."""
    create: tuple[NewTrade, ...] = ()
    """The trades to create."""
    fees: tuple[CompressionFee, ...] = ()
    """The payments that go with the compression."""
    margin_impact: dict[Id, Cents] = Field(default_factory=dict)
    """What the compression adds to the margin requirement of each TAG."""
    expires: Day | None = None
    """The first part may name the day whose close ends the proposal. By default it is the day on
    which it arrives.
    """


class CompressionAnswered(Model):
    """Records that a member accepts a compression proposal, which binds the member."""

    proposal: Id
    """The id of the proposal."""
    member: Id
    """The id of the member."""


class CompressionDecided(Model):
    """Records that the house confirms a compression proposal that all its members have accepted."""

    proposal: Id
    """The id of the proposal."""


class CompressionDeclined(Model):
    """Ends a compression proposal without carrying it out."""

    proposal: Id
    """The id of the proposal."""
    member: Id | None = None
    """The member that declines. Without one, the house declines."""


QueuedRequest = (
    TransferRequested
    | ConversionRequested
    | AccountMoveRequested
    | SplitRequested
    | TerminationRequested
    | NettingRequested
)

EVENT_TYPES: dict[str, type[Model]] = {
    "transfer.requested": TransferRequested,
    "conversion.requested": ConversionRequested,
    "account_move.requested": AccountMoveRequested,
    "split.requested": SplitRequested,
    "termination.requested": TerminationRequested,
    "netting.agreed": NettingAgreement,
    "netting.requested": NettingRequested,
    "request.withdrawn": RequestWithdrawn,
    "compression.proposed": CompressionProposed,
    "compression.accepted": CompressionAnswered,
    "compression.declined": CompressionDeclined,
    "compression.confirmed": CompressionDecided,
}
