"""What the journal records. A fact states a result; reading it back needs no rule.

A fact with a `member` belongs to that member's part of an entry and shows nothing of any other.
"""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from ..events import MarketPublished, Payment
from ..events.bank import BankEntry
from ..products.parameters import ParameterChange
from ..products.successors import Successor
from ..records import record
from ..scalars import (
    Channel,
    ClearingCurrency,
    Currency,
    Family,
    Licence,
    LimitCurrency,
    MemberKind,
    TagKind,
)
from .alerts import AlertAcknowledged, MemberAlertFact, Notice as Notice
from .default import HouseDefaultFact, MemberDefaultFact
from .failure import HouseFailureFact, MemberFailureFact
from .futures import FuturesFact
from .house import HousePosition, HouseValued
from .limits import Exposure as Exposure, ForecastChanged as ForecastChanged, LimitFact
from .penalties import (
    CutOff as CutOff,
    PenaltyBooked as PenaltyBooked,
    PenaltyWorkings as PenaltyWorkings,
)
from .postings import Posting
from .requests import (
    CompressionAccepted as CompressionAccepted,
    CompressionConfirmed as CompressionConfirmed,
    CompressionPartRecorded as CompressionPartRecorded,
    ControlFact,
    NettingAgreed as NettingAgreed,
    RequestEnded as RequestEnded,
    RequestPending as RequestPending,
    RequestQueued as RequestQueued,
    RequestReleased as RequestReleased,
)
from .securities import HouseSecuritiesFact, MemberSecuritiesFact
from .trades import (
    CashSettled as CashSettled,
    CouponFixed as CouponFixed,
    Flow as Flow,
    FlowsReplaced as FlowsReplaced,
    ModelChanged as ModelChanged,
    SharesRetired as SharesRetired,
    TagValued as TagValued,
    TradeHeld as TradeHeld,
    TradeNovated as TradeNovated,
    TradeReleased as TradeReleased,
    TransactionClosed as TransactionClosed,
    TransactionOpened as TransactionOpened,
    TransactionResized as TransactionResized,
    Valued as Valued,
)

Standing = Literal["active", "suspended", "terminated"]
RiskMeasure = Literal["stress", "margin_requirement", "compensation_margin"]

# Members


@record
class MemberRegistered:
    member: str
    name: str
    clearing_currency: ClearingCurrency
    kind: MemberKind = "general"
    us_person: bool = False
    fact: Literal["member"] = "member"


@record
class AccountsRegistered:
    """Opens the TAG if it is new."""

    member: str
    tag: str
    kind: TagKind
    accounts: tuple[str, ...]
    fact: Literal["accounts"] = "accounts"


@record
class PartiesSet:
    member: str
    accounts: dict[str, str]  # by LEI, BIC or party id
    fact: Literal["parties"] = "parties"


@record
class LicencesGranted:
    member: str
    since: date
    licences: tuple[Licence, ...]
    rates_currencies: tuple[Currency, ...] | None = None
    fact: Literal["licences"] = "licences"


@record
class StandingSet:
    member: str
    standing: Standing
    fact: Literal["standing"] = "standing"


@record
class LimitSet:
    member: str
    since: date
    limit: Literal["swap_line", "pay_in_limit"]
    currency: LimitCurrency
    amount: Decimal
    fact: Literal["limit"] = "limit"


@record
class RiskAssessed:
    member: str
    tag: str
    measure: RiskMeasure
    amount: Decimal
    fact: Literal["risk"] = "risk"


@record
class MarginCalled:
    """Replaces the TAG's earlier call of that stage. An amount of zero ends it."""

    member: str
    tag: str
    stage: Literal["preliminary", "final"]
    made: datetime
    amount: Decimal
    delivered: Decimal  # when it was made
    fact: Literal["margin_call"] = "margin_call"


@record
class MarginPosition:
    member: str
    tag: str
    currency: str
    requirement: Decimal
    compensation: Decimal
    pending: Decimal  # what pending requests would add
    delivered: Decimal
    shortfall: Decimal
    called: Decimal  # the unmet part of the last final call
    fact: Literal["margin"] = "margin"


@record
class ElectionMade:
    member: str
    family: Family
    since: date
    fact: Literal["election"] = "election"


@record
class ElectionInForce:
    member: str
    family: Family
    fact: Literal["election_in_force"] = "election_in_force"


# The house's own records


@record
class ParametersChanged:
    since: date
    values: ParameterChange
    fact: Literal["parameters"] = "parameters"


@record
class HolidaySet:
    centre: str
    day: date
    fact: Literal["holiday"] = "holiday"


@record
class MarketRecorded:
    market: MarketPublished
    fact: Literal["market"] = "market"


@record
class SpotCorrected:
    """The last close was made on `was`. Its entry holds the differences."""

    pair: str
    day: date
    was: Decimal
    rate: Decimal
    fact: Literal["spot_corrected"] = "spot_corrected"


@record
class SuccessorSet:
    successor: Successor
    fact: Literal["successor"] = "successor"


@record
class PricesRecorded:
    day: date
    npv: dict[str, Decimal]
    fact: Literal["prices"] = "prices"


@record
class DeadlinePassed:
    fact: Literal["deadline"] = "deadline"


@record
class CloseCompleted:
    day: date
    fact: Literal["close"] = "close"


@record
class SettlementFinal:
    channel: Channel
    day: date
    fact: Literal["finality"] = "finality"


@record
class WentLive:
    fact: Literal["live"] = "live"


@record
class ImportResumed:
    """No event can cause it. Only `rewind` writes it, into the new book that it makes."""

    fact: Literal["import_resumed"] = "import_resumed"


# Limits


@record
class PrefundingCalled:
    member: str
    currency: str
    settlement_date: date
    called_on: date
    amount: Decimal  # negative where a holiday moves the call to another settlement date
    fact: Literal["call"] = "call"


# Payments


@record
class PaymentRecorded:
    member: str
    source: str
    id: str
    direction: Literal["received", "sent"]
    payment: Payment
    fact: Literal["payment"] = "payment"


@record
class PaymentIdentified:
    """A report of a payment. It is the house's, since an entry may also hold others' payments."""

    source: str
    id: str
    # It is the one from which the payment was booked.
    at_booking: bool
    bank: BankEntry | None = None
    reference: str | None = None
    fact: Literal["payment_identified"] = "payment_identified"


@record
class PaymentUndone:
    member: str
    source: str
    id: str
    fact: Literal["payment_undone"] = "payment_undone"


@record
class SurplusExplained:
    """The house knows why money was paid that was neither due nor called."""

    member: str
    channel: Channel
    settlement_date: date
    purpose: str
    currency: str
    amount: Decimal  # negative where the house has sent it
    reason: str
    fact: Literal["surplus_explained"] = "surplus_explained"


@record
class MarginDelivered:
    member: str
    channel: Channel
    settlement_date: date
    tag: str
    family: Family
    currency: str
    amount: Decimal
    fact: Literal["delivered"] = "delivered"


MemberFact = (
    Posting
    | MemberAlertFact
    | MemberRegistered
    | AccountsRegistered
    | PartiesSet
    | LicencesGranted
    | MarginCalled
    | MarginPosition
    | NettingAgreed
    | RequestPending
    | RequestEnded
    | TransactionResized
    | CashSettled
    | StandingSet
    | LimitSet
    | RiskAssessed
    | ElectionMade
    | ElectionInForce
    | TransactionOpened
    | ModelChanged
    | TransactionClosed
    | TagValued
    | LimitFact
    | PrefundingCalled
    | PaymentRecorded
    | PaymentUndone
    | SurplusExplained
    | MarginDelivered
    | CutOff
    | PenaltyBooked
    | MemberFailureFact
    | MemberDefaultFact
    | MemberSecuritiesFact
)
HouseFact = (
    ParametersChanged
    | HolidaySet
    | MarketRecorded
    | SpotCorrected
    | PricesRecorded
    | DeadlinePassed
    | CloseCompleted
    | SettlementFinal
    | PaymentIdentified
    | WentLive
    | ImportResumed
    | TradeHeld
    | TradeReleased
    | TradeNovated
    | FlowsReplaced
    | CouponFixed
    | SharesRetired
    | SuccessorSet
    | RequestQueued
    | RequestReleased
    | CompressionPartRecorded
    | CompressionAccepted
    | CompressionConfirmed
    | HousePosition
    | HouseValued
    | HouseFailureFact
    | HouseDefaultFact
    | HouseSecuritiesFact
    | ControlFact
    | AlertAcknowledged
)
Fact = MemberFact | HouseFact | FuturesFact


def owner(fact: Fact) -> str | None:
    """The member to whose part of an entry the fact belongs, or None for the house's."""
    member: str | None = getattr(fact, "member", None)
    return member or None
