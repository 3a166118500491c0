"""The `data` of the house's decisions in a default (Chapter I 7.5)."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from ..products import Product
from ..scalars import Cents, Currency, Exact, Id, Model, Positive, Text

# What average margin is measured in: a product type for rates, and else a currency pair.
MarginGroup = Literal["irs", "ois", "fra", "zcis", "EUR/USD", "GBP/USD"]
LiquidationGroup = Literal["rates", "currency", "futures"]
Positions = Annotated[tuple[Id, ...], Field(min_length=1)]


class MemberTerminated(Model):
    """Terminates a member for good. The house takes over its positions and manages the default."""

    member: Id
    """The id of the member."""
    reason: Text | None = None
    """A remark, which the journal keeps."""
    porting: tuple[Id, ...] = ()
    """The transactions of these client TAGs stay open until they are ported, or porting fails."""


class TagPorted(Model):
    """Moves a terminated member's client TAG to another member."""

    tag: Id
    """The id of the TAG."""
    accounts: dict[Id, Id]
    """The new account for each of its accounts, all in one client TAG of another member."""


class PortingFailed(Model):
    """Records that a client TAG which waited for porting will not be ported."""

    tag: Id
    """The id of the TAG."""


class Step(Model):
    """Closes the default of a terminated member, once the house has disposed of its positions."""

    defaulter: Id
    """The id of the terminated member."""


class Fill(Model):
    """A member takes over a position of the house, or a part of it."""

    position: Id
    """The id of the house's position."""
    account: Id
    """The account that takes it over."""
    notional: Positive | None = None
    """The notional to take over. By default it is all that is left."""
    price: Exact
    """What the member pays for that part, which is negative if it is paid. For futures it is the
    rate.
    """
    margin_impact: Cents = Decimal(0)
    """What the position adds to that member's margin requirement."""


class IndependentTrades(Step):
    """Books trades by which members take over the house's positions outside an auction."""

    fills: Annotated[tuple[Fill, ...], Field(min_length=1)]
    """Who takes which position, and at what price."""


class AuctionHeld(Step):
    """Books the result of an auction of the house's positions, even if nobody has bid."""

    positions: Positions | None = None
    """The positions that were on offer. By default all were."""
    fills: tuple[Fill, ...] = ()
    """Who takes which position, and at what price."""
    additional: StrictBool = False
    """Marks an additional OTC auction, after which what is left may be assigned."""
    mandatory_participants: tuple[Id, ...] = ()
    """The members that were invited to bid."""


class _Hedge(Step):
    trade: Id
    """The id of the new trade."""
    product: Product
    """The terms of the hedge. The house is party a."""
    position: Id
    """The house's position that is hedged. Its TAG bears the result."""


class DefaultHedged(_Hedge):
    """Books a hedge that the house has agreed with a member."""

    account: Id
    """The member's account that takes the other side."""
    price: Exact
    """What the house pays for its side."""
    margin_impact: Cents = Decimal(0)
    """What the hedge adds to that member's margin requirement."""


class Priced(Step):
    """Used only where there is no settlement price. By trade, as in `prices.published`."""

    market_prices: dict[Id, Exact] = Field(default_factory=dict)
    """The market price of each trade, as in `prices.published`. It is used only where there is no
    settlement price.
    """
    model_prices: dict[Id, Exact] = Field(default_factory=dict)
    """The model price of each trade. It is used only where there is no market price either."""


class HedgeImposed(_Hedge, Priced):
    """Imposes a hedge on the other members, who share it by their average margin."""


class PositionsChosen(Priced):
    """Disposes of the house's positions without a bid. `default.torn_up` ends the opposite
    transactions of other members. `default.assigned` shares the positions among members by their
    average margin.
    """

    positions: Positions | None = None
    """The house's positions to dispose of. By default the step takes all that it can."""


class GroupSettled(Priced):
    """Ends all transactions of a liquidation group, and settles them in cash."""

    group: LiquidationGroup
    """The liquidation group."""


class GroupReopened(Model):
    """Lets a liquidation group that was settled in cash take new trades again."""

    group: LiquidationGroup
    """The liquidation group."""


class WrittenOff(Step):
    """Writes off money that a terminated member owes."""

    currency: Currency
    """The currency of the amount."""
    amount: Positive
    """The amount to write off."""
    tag: Id | None = None
    """The TAG whose debt it is. By default the member's own debt goes first, and then each client
    TAG's in turn.
    """


EVENT_TYPES: dict[str, type[Model]] = {
    "member.terminated": MemberTerminated,
    "tag.ported": TagPorted,
    "porting.failed": PortingFailed,
    "default.hedged": DefaultHedged,
    "default.traded": IndependentTrades,
    "default.auctioned": AuctionHeld,
    "default.torn_up": PositionsChosen,
    "default.hedge_imposed": HedgeImposed,
    "default.assigned": PositionsChosen,
    "liquidation_group.settled": GroupSettled,
    "liquidation_group.reopened": GroupReopened,
    "default.closed": Step,
    "default.written_off": WrittenOff,
}
