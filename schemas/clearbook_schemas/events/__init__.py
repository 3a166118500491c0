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
    tag: Id
    kind: TagKind
    accounts: tuple[Id, ...]


class MemberAdmitted(Model):
    member: Id
    name: Text
    clearing_currency: ClearingCurrency
    licences: tuple[Licence, ...]
    rates_currencies: tuple[Currency, ...] | None = None
    """Limits the `rates` licence to these currencies."""
    tags: tuple[TagTerms, ...]
    kind: MemberKind = "general"
    us_person: StrictBool = False
    """An FCM always is one."""
    parties: dict[Id, Id] = Field(default_factory=dict)
    """The account for each LEI, BIC or party id by which trade sources name it or its clients."""

    @model_validator(mode="after")
    def _has_own_tag(self) -> Self:
        if not any(tag.kind == "proprietary" for tag in self.tags):
            raise ValueError("tags must hold a proprietary TAG, from which penalties are paid")
        return self


class TagOpened(TagTerms):
    member: Id


class AccountOpened(Model):
    tag: Id
    account: Id


class PartiesRegistered(Model):
    member: Id
    parties: dict[Id, Id]


class LicencesSet(Model):
    """Replaces the member's licences."""

    member: Id
    licences: tuple[Licence, ...]
    rates_currencies: tuple[Currency, ...] | None = None
    effective_date: Day | None = None


class StandingChanged(Model):
    member: Id
    reason: Text | None = None


class LimitsSet(Model):
    member: Id
    currency: LimitCurrency
    swap_line: NotNegative | None = None
    pay_in_limit: NotNegative | None = None
    effective_date: Day | None = None
    notice_date: Day | None = None
    """When the member was told. If given, a cut of the pay-in limit is checked for notice."""
    exceptional: bool = False
    """The cut is made in exceptional circumstances, on short notice."""

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if self.swap_line is None and self.pay_in_limit is None:
            raise ValueError("give swap_line or pay_in_limit or both")
        for name, amount in (("swap_line", self.swap_line), ("pay_in_limit", self.pay_in_limit)):
            if amount is not None:
                require_whole_units(name, amount, self.currency)
        return self


class ParametersSet(Model):
    values: ParameterChange = Field(default_factory=Parameters)
    effective_date: Day | None = None
    preset: Preset | None = None
    """A named set of changes. Any `values` go over it."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.preset is None and "values" not in self.model_fields_set:
            raise ValueError("give values, a preset or both")
        return self


class HolidayDeclared(Model):
    centre: Centre
    date: Day
    reason: Text | None = None


class TagAmounts(Model):
    """TAGs that are not named keep their last amount."""

    amounts: dict[Id, NotNegative]

    @model_validator(mode="after")
    def _whole_units(self) -> Self:
        for tag, amount in self.amounts.items():
            # USD and every clearing currency have cents.
            require_whole_units(f"amounts.{tag}", amount, "USD")
        return self


class MarginAssessed(TagAmounts):
    by_product: dict[Id, dict[default.MarginGroup, NotNegativeCents]] = Field(default_factory=dict)
    """By account, and by product type or pair. It replaces the account's last such breakdown."""


class MarketPublished(Model):
    date: Day
    spot: dict[Pair, Positive] = Field(default_factory=dict)
    overnight: dict[CurrencyCode, Rate] = Field(default_factory=dict)
    fixings: dict[Id, Exact] = Field(default_factory=dict)
    fallbacks: dict[Id, Exact] = Field(default_factory=dict)
    """The house's own figure for a fixing. It stands, whatever is published."""
    forecast: dict[Day, dict[Pair, Positive]] = Field(default_factory=dict)
    """The spot expected at the close of a later day. Limits use it in place of the latest."""
    exceptional: StrictBool = False
    """The rates are right, however far they are from the last ones."""


class TradeSubmitted(Model):
    trade: Id
    a: Id
    b: Id
    product: Product
    trade_date: Day | None = None
    margin_impact: dict[Party, Cents] = Field(default_factory=dict)
    """What the trade adds to each party's margin requirement, in its clearing currency."""
    exceptional: StrictBool = False
    """An FX trade's rate is right, however far it is from the spot."""


class TradeCancelled(Model):
    trade: Id
    reason: Text | None = None


class StmElected(Model):
    member: Id
    family: Family
    effective_date: Day


class PricesPublished(Model):
    date: Day
    npv: dict[Id, Exact]


class DayClosed(Model):
    date: Day


class Payment(Model):
    member: Id
    purpose: Purpose
    currency: Currency
    settlement_date: Day
    amount: Positive
    tag: Id | None = None
    """For `margin`: the TAG that it secures. The proprietary one by default."""
    reference: Text | None = None
    bank: BankEntry | None = Field(default=None, exclude_if=lambda bank: bank is None)
    """The bank's entry, if `clearbook load` has read it from one."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_whole_units("amount", self.amount, self.currency)
        if self.tag is not None and self.purpose != "margin":
            raise ValueError("tag goes only with the purpose margin")
        return self


class PaymentReversed(Model):
    """Undoes a wrong payment event from this event's own `time` on."""

    id: Id
    source: Text | None = None
    """That of this event by default."""
    reason: Text | None = None


class PaymentExplained(Model):
    """Ends the alert `payment.unexpected` that has these fields. No money moves."""

    member: Id
    purpose: Literal["cls", "cash", "prefunding"]
    currency: Currency
    settlement_date: Day
    reason: Text


class AdjustmentBooked(Model):
    """An amount that the house grants a TAG, or charges it if negative."""

    tag: Id
    channel: Channel
    currency: Currency
    settlement_date: Day
    amount: Exact
    reason: Text

    @model_validator(mode="after")
    def _whole_units(self) -> Self:
        require_whole_units("amount", self.amount, self.currency)
        return self


class SettlementConfirmed(Model):
    date: Day
    channel: Channel


class Nothing(Model):
    pass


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
