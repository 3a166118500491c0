"""What publishers send: the `data` of each event type, and the envelope around it."""

from dataclasses import field
from datetime import datetime
from typing import Generic, Literal, Self, TypeVar

from pydantic import Field, StrictBool, model_validator

from ..products import Product as Product
from ..products.parameters import ParameterChange, Parameters
from ..products.presets import Preset
from ..products.successors import Successor
from ..records import record
from ..scalars import (
    Centre,
    Cents,
    Channel,
    ClearingCurrency,
    Currency,
    CurrencyCode,
    Day,
    Exact,
    Family,
    Id,
    Licence,
    LimitCurrency,
    MemberKind,
    Model,
    NotNegative,
    NotNegativeCents,
    Pair,
    Party,
    Positive,
    Rate,
    TagKind,
    Text,
    require_whole_units,
)
from . import controls, default, failure, futures, post_trade, securities
from .bank import BankEntry, PaymentMatched

Purpose = Literal["cls", "cash", "prefunding", "margin"]


class TagTerms(Model):
    """A TAG is a group of a member's accounts whose payments and margin are netted together."""

    tag: Id
    """The id of the new TAG."""
    kind: TagKind
    """A `proprietary` TAG holds the member's own business, and a `client` TAG that of clients."""
    accounts: tuple[Id, ...]
    """The ids of the accounts to open in the TAG."""


class MemberAdmitted(Model):
    """Admits a new member, with its licences, TAGs and accounts."""

    member: Id
    """The id by which later events name the member."""
    name: Text
    """The member's name, as people read it."""
    clearing_currency: ClearingCurrency
    """The currency in which its initial margin and its penalties are stated."""
    licences: tuple[Licence, ...]
    """The `rates` licence covers interest rate products, and `currency` covers currency products.
    """
    rates_currencies: tuple[Currency, ...] | None = None
    """If this is given, the `rates` licence covers only these currencies."""
    tags: tuple[TagTerms, ...]
    """The member's TAGs. At least one must be proprietary."""
    kind: MemberKind = "general"
    """The kind of membership. A `basic` member and an `fcm` may clear only rates."""
    us_person: StrictBool = False
    """Whether the member is a US person. An FCM always is one."""
    parties: dict[Id, Id] = Field(default_factory=dict)
    """The account for each LEI, BIC or party id by which files name the member or its clients."""

    @model_validator(mode="after")
    def _has_own_tag(self) -> Self:
        if not any(tag.kind == "proprietary" for tag in self.tags):
            raise ValueError("tags must hold a proprietary TAG, from which penalties are paid")
        return self


class TagOpened(TagTerms):
    """Opens a further TAG for a member."""

    member: Id
    """The id of the member."""


class AccountOpened(Model):
    """Opens a further account in a TAG."""

    tag: Id
    """The id of the TAG."""
    account: Id
    """The id of the new account."""


class PartiesRegistered(Model):
    """Records the names by which FpML documents and banks' files refer to accounts."""

    member: Id
    """The id of the member."""
    parties: dict[Id, Id]
    """The account for each LEI, BIC or party id by which files name the member or its clients."""


class LicencesSet(Model):
    """Replaces a member's licences."""

    member: Id
    """The id of the member."""
    licences: tuple[Licence, ...]
    """All the licences that the member is to hold."""
    rates_currencies: tuple[Currency, ...] | None = None
    """If this is given, the `rates` licence covers only these currencies."""
    effective_date: Day | None = None
    """The change holds from 00:00 on this day. By default it holds at once."""


class StandingChanged(Model):
    """Suspends a member (`member.suspended`) or makes it active again (`member.reinstated`). Only
    an active member can have new trades novated.
    """

    member: Id
    """The id of the member."""
    reason: Text | None = None
    """A remark, which the journal keeps."""


class LimitsSet(Model):
    """Sets a member's swap line, its pay-in limit or both, in one currency."""

    member: Id
    """The id of the member."""
    currency: LimitCurrency
    """The currency to which the limits apply."""
    swap_line: NotNegative | None = None
    """The new swap line, which limits what the member may be paid on one date."""
    pay_in_limit: NotNegative | None = None
    """The new limit on what the member may pay in on one date without prefunding."""
    effective_date: Day | None = None
    """The change holds from 00:00 on this day. By default it holds at once."""
    notice_date: Day | None = None
    """The day on which the member was told. If it is given, a cut of the pay-in limit is checked
    for enough notice.
    """
    exceptional: bool = False
    """The cut is made in exceptional circumstances, so it needs only short notice."""

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if self.swap_line is None and self.pay_in_limit is None:
            raise ValueError("give swap_line or pay_in_limit or both")
        for name, amount in (("swap_line", self.swap_line), ("pay_in_limit", self.pay_in_limit)):
            if amount is not None:
                require_whole_units(name, amount, self.currency)
        return self


class ParametersSet(Model):
    """Changes figures of the rules. Give `values`, a `preset` or both."""

    values: ParameterChange = Field(default_factory=Parameters)
    """The parameters to change. Times of day can change only from a later day."""
    effective_date: Day | None = None
    """The change holds from 00:00 on this day. By default it holds at once."""
    preset: Preset | None = None
    """A named set of changes. Where `values` names the same parameter, `values` wins."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.preset is None and "values" not in self.model_fields_set:
            raise ValueError("give values, a preset or both")
        return self


class HolidayDeclared(Model):
    """Declares a holiday that the calendars lack, at any time until that day's CLS cut-off."""

    centre: Centre
    """The business centre that closes, such as `EUTA`, `USNY`, `GBLO` or `CLS`."""
    date: Day
    """The day of the holiday."""
    reason: Text | None = None
    """A remark, which the journal keeps."""


class TagAmounts(Model):
    """Gives the house's figure for some TAGs, and other TAGs keep their last amount.
    `stress.assessed` gives the stress amount in USD. `compensation.assessed` gives the settlement
    compensation margin, which comes on top of the initial margin requirement.
    """

    amounts: dict[Id, NotNegative]
    """The amount for each TAG."""

    @model_validator(mode="after")
    def _whole_units(self) -> Self:
        for tag, amount in self.amounts.items():
            # USD and every clearing currency have cents.
            require_whole_units(f"amounts.{tag}", amount, "USD")
        return self


class MarginAssessed(TagAmounts):
    """Gives the initial margin that TAGs must hold, in the member's clearing currency. Other TAGs
    keep their last requirement.
    """

    by_product: dict[Id, dict[default.MarginGroup, NotNegativeCents]] = Field(default_factory=dict)
    """The requirement of each account, split by product type or pair. It replaces the account's
    last split, and decides shares in a default.
    """


class MarketPublished(Model):
    """Publishes market data for a day. A spot rate for the last closed day corrects that close."""

    date: Day
    """The day to which the rates belong."""
    spot: dict[Pair, Positive] = Field(default_factory=dict)
    """The spot rate of each currency pair."""
    overnight: dict[CurrencyCode, Rate] = Field(default_factory=dict)
    """Each currency's rate of interest for the night from `date`. Each day needs its own."""
    fixings: dict[Id, Exact] = Field(default_factory=dict)
    """The fixing of each index, by its name. A rate of interest is a fraction."""
    fallbacks: dict[Id, Exact] = Field(default_factory=dict)
    """The house's own figure for a fixing. It stands, whatever is published."""
    forecast: dict[Day, dict[Pair, Positive]] = Field(default_factory=dict)
    """The spot expected at the close of a later day. Limits use it in place of the latest."""
    exceptional: StrictBool = False
    """Confirms that the rates are right, however far they are from the last ones."""


class TradeSubmitted(Model):
    """Submits a trade between two accounts for novation."""

    trade: Id
    """The id of the new trade."""
    a: Id
    """The account of party a."""
    b: Id
    """The account of party b."""
    product: Product
    """The terms of the trade. Their `kind` tells the products apart."""
    trade_date: Day | None = None
    """The day on which the trade was agreed. An old trade counts as backloaded."""
    margin_impact: dict[Party, Cents] = Field(default_factory=dict)
    """What the trade adds to each party's margin requirement, in its clearing currency."""
    exceptional: StrictBool = False
    """Confirms that an FX trade's rate is right, however far it is from the spot."""


class TradeCancelled(Model):
    """Cancels a trade that was novated in error, or that is still held for novation."""

    trade: Id
    """The id of the trade."""
    reason: Text | None = None
    """A remark, which the journal keeps."""


class StmElected(Model):
    """Records that a member has chosen STM (settled to market) for a family of products."""

    member: Id
    """The id of the member."""
    family: Family
    """The family of products to which the choice applies."""
    effective_date: Day
    """The day from which the choice holds."""


class PricesPublished(Model):
    """Gives trades their prices for a close. The prices may come in several events, and those that
    are not needed are ignored. Prices for the last closed day correct that close.
    """

    date: Day
    """The day of the close."""
    npv: dict[Id, Exact]
    """The value of each trade to party a, by the trade's id. For currency products it is in USD."""


class DayClosed(Model):
    """Closes a day, which books its margin. Days close in order, and `clearbook prices-needed`
    lists what a close still lacks.
    """

    date: Day
    """The day to close."""


class Payment(Model):
    """Reports money that the house has received from a member (`payment.received`) or has sent to
    one (`payment.sent`).
    """

    member: Id
    """The id of the member."""
    purpose: Purpose
    """What the money is for: settlement through `cls` or in `cash`, `prefunding`, or initial
    `margin`.
    """
    currency: Currency
    """The currency of the amount."""
    settlement_date: Day
    """The settlement date that the payment is for."""
    amount: Positive
    """The amount, which is positive in both directions."""
    tag: Id | None = None
    """For the purpose `margin`, this is the TAG that it secures. By default it is the proprietary
    one.
    """
    reference: Text | None = None
    """The payment's reference, by which a later report of it is recognised."""
    bank: BankEntry | None = Field(default=None, exclude_if=lambda bank: bank is None)
    """The bank's entry. `clearbook load` fills this in when it reads a bank's file."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_whole_units("amount", self.amount, self.currency)
        if self.tag is not None and self.purpose != "margin":
            raise ValueError("tag goes only with the purpose margin")
        return self


class PaymentReversed(Model):
    """Undoes a wrong payment event from this event's own `time` on. Give it the payment's `time` to
    undo the payment from the start.
    """

    id: Id
    """The id of the wrong payment event."""
    source: Text | None = None
    """The source of that event. By default it is the source of this one."""
    reason: Text | None = None
    """A remark, which the journal keeps."""


class PaymentExplained(Model):
    """Ends the alert `payment.unexpected` that has these fields. No money moves."""

    member: Id
    """The id of the member."""
    purpose: Literal["cls", "cash", "prefunding"]
    """The purpose of the unexpected payment."""
    currency: Currency
    """The currency of the amount."""
    settlement_date: Day
    """The settlement date of the unexpected payment."""
    reason: Text
    """Why the payment is in order."""


class AdjustmentBooked(Model):
    """Books an amount that the house grants to a TAG or charges to it."""

    tag: Id
    """The id of the TAG."""
    channel: Channel
    """`cls` is settlement through CLS, and `cash` is any other payment."""
    currency: Currency
    """The currency of the amount."""
    settlement_date: Day
    """The day on which the payment is due."""
    amount: Exact
    """A positive amount is owed to the TAG, and a negative one is owed by it."""
    reason: Text
    """Why the amount is booked."""

    @model_validator(mode="after")
    def _whole_units(self) -> Self:
        require_whole_units("amount", self.amount, self.currency)
        return self


class SettlementConfirmed(Model):
    """Declares a day's settlement on one channel to be final. For `cls`, that cannot happen before
    the day's cut-off.
    """

    date: Day
    """The settlement date."""
    channel: Channel
    """`cls` is settlement through CLS, and `cash` is any other payment."""


class Nothing(Model):
    """The event has no data. `clock.ticked` lets deadlines pass on a quiet day. `book.went_live`,
    which `clearbook go-live` publishes, ends the import of history.
    """


EVENT_TYPES: dict[str, type[Model]] = {
    "member.admitted": MemberAdmitted,
    "member.suspended": StandingChanged,
    "member.reinstated": StandingChanged,
    "tag.opened": TagOpened,
    "account.opened": AccountOpened,
    "parties.registered": PartiesRegistered,
    "licences.set": LicencesSet,
    "limits.set": LimitsSet,
    "parameters.set": ParametersSet,
    "holiday.declared": HolidayDeclared,
    "stress.assessed": TagAmounts,
    "margin.assessed": MarginAssessed,
    "compensation.assessed": TagAmounts,
    "market.published": MarketPublished,
    "successor.set": Successor,
    "trade.submitted": TradeSubmitted,
    "trade.cancelled": TradeCancelled,
    "stm.elected": StmElected,
    "prices.published": PricesPublished,
    "day.closed": DayClosed,
    "payment.received": Payment,
    "payment.sent": Payment,
    "payment.reversed": PaymentReversed,
    "payment.matched": PaymentMatched,
    "payment.explained": PaymentExplained,
    "adjustment.booked": AdjustmentBooked,
    "settlement.confirmed": SettlementConfirmed,
    **post_trade.EVENT_TYPES,
    **failure.EVENT_TYPES,
    **default.EVENT_TYPES,
    **futures.EVENT_TYPES,
    **securities.EVENT_TYPES,
    **controls.EVENT_TYPES,
    "clock.ticked": Nothing,
    "book.went_live": Nothing,
}

Data = TypeVar("Data", bound=Model, covariant=True)


@record
class Event(Generic[Data]):
    source: str
    id: str
    type: str
    time: datetime
    recorded_time: datetime | None
    data: Data
    # Who sent it, and as what text. Neither is part of what makes it this event.
    actor: str | None = field(default=None, compare=False)
    text: str = field(default="", compare=False, repr=False)
