"""What the rules need to know of the past. Only `apply` changes it."""

from bisect import bisect_left
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from clearbook_schemas.events.default import LiquidationGroup, MarginGroup
from clearbook_schemas.events.post_trade import CompressionProposed
from clearbook_schemas.facts import (
    CashSettled,
    CouponFixed,
    Exposure,
    Flow,
    LicencesGranted,
    MarginCalled,
    MarginPosition,
    NettingAgreed,
    Notice,
    PaymentRecorded,
    PenaltyBooked,
    RequestPending,
    RequestQueued,
    Standing,
    TradeHeld,
)
from clearbook_schemas.facts.alerts import Alert, AlertGrew
from clearbook_schemas.facts.house import HousePosition
from clearbook_schemas.facts.trades import Ending, Schedule, Shares
from clearbook_schemas.formulas.exposure import Ladder
from clearbook_schemas.frankfurt import BEGINNING, day_of, moment_on
from clearbook_schemas.products import Product
from clearbook_schemas.products.parameters import Parameters
from clearbook_schemas.products.successors import Successor
from clearbook_schemas.scalars import (
    Channel,
    ClearingCurrency,
    Family,
    MarginModel,
    MasterAgreement,
    MemberKind,
    TagKind,
)

from ..basics.calendars import Calendars
from ..basics.money import ZERO, from_units
from ..basics.timelines import Dated, Sums
from ..products import Convention
from ..products.rates import FixedBounds
from . import packed_products as terms
from .archive import Archive
from .as_seen import AsSeen
from .controls import Controls
from .failures import Default, Failures, HouseMargin
from .futures import Futures
from .limits import Assessed, Key, LimitBasis
from .limits.flow_columns import FlowColumns
from .packed_products import Terms
from .securities import Booking, Custody, Quote, Security
from .settlements import (
    Booked as Booked,
    MarginKey as MarginKey,
    OldSettlements,
    Settlement as Settlement,
    Settlements as Settlements,
    TagShare as TagShare,
)
from .staying import Kept, Margined, named


@dataclass(slots=True)
class Tag:
    id: str
    member: str
    kind: TagKind
    stress: Decimal = ZERO
    margin_requirement: Decimal = ZERO
    compensation_margin: Decimal = ZERO
    margin_delivered: Sums[str] = field(default_factory=Sums)
    custody: Custody = field(default_factory=Custody)
    prefunding_claims: Sums[str] = field(default_factory=Sums)
    cash_settled: list[CashSettled] = field(default_factory=list)  # at the last close
    margin_position: MarginPosition | None = None
    margin_calls: dict[str, MarginCalled] = field(default_factory=dict)  # by stage
    variation_margin_claims: Sums[tuple[Family, str]] = field(default_factory=Sums)
    ladder: Ladder = field(default_factory=Ladder)


RequestKey = tuple[str, str]  # source, id
AlertKey = tuple[str, str, str, str]  # type, currency, channel, subject


@dataclass(slots=True)
class Member:
    id: str
    clearing_currency: ClearingCurrency
    kind: MemberKind
    us_person: bool
    settlements: Settlements
    standing: Standing = "active"
    tags: dict[str, Tag] = field(default_factory=dict)
    licences: Dated[LicencesGranted] = field(default_factory=Dated)
    limits: dict[tuple[str, str], Dated[Decimal]] = field(default_factory=dict)
    pairs: set[str] = field(default_factory=set)  # in which it has cleared currency products
    elections: dict[Family, date] = field(default_factory=dict)
    stm_since: dict[Family, datetime] = field(default_factory=dict)
    netting: Dated[NettingAgreed] = field(default_factory=Dated)
    requests: dict[int, RequestPending] = field(default_factory=dict)
    limit_basis: LimitBasis = field(default_factory=LimitBasis)
    penalties: dict[str, PenaltyBooked] = field(default_factory=dict)  # not reversed, by cut-off
    alerts: dict[date, dict[AlertKey, Alert]] = field(default_factory=dict)  # not cleared
    notices: list[Notice] = field(default_factory=list)  # of the last day that had any

    @property
    def own_tag(self) -> Tag:
        return next(tag for tag in self.tags.values() if tag.kind == "proprietary")

    def exposure(self, key: Key) -> Exposure:
        """Worked out afresh. The rules read `Book.exposures`."""
        return self.limit_basis.exposure(key, self.tags.values())

    def settlement(self, channel: Channel, day: date) -> Settlement:
        return self.settlements.get((channel, day)) or Settlement()


@dataclass(slots=True)
class Trade:
    id: str
    terms: Terms
    convention: Convention
    flows: tuple[Flow, ...]
    schedule: Schedule | None
    novated_on: date
    holders: tuple[str, ...] = ()  # the transactions with these terms
    priced: int = 0  # how many netted transactions take a share of its price
    opened: int = 0  # how many transactions it has had
    history: frozenset[Ending] = frozenset()  # what has been done to them
    house_holders: tuple[str, ...] = ()  # the house positions with these terms
    fixed_bounds: FixedBounds = ()  # where fixed periods meet a holiday that was not known then
    begun: tuple[str, ...] = ()  # the runs of payments that had begun before novation

    @property
    def product(self) -> Product:
        """A swap's takes a while to unpack, so a walk over the book should do without it."""
        return terms.product(self.terms)

    @property
    def pair(self) -> str:
        """Empty for rates."""
        return terms.pair(self.terms)

    @property
    def live(self) -> bool:
        return bool(self.holders or self.priced or self.house_holders)

    @property
    def last_day(self) -> date:
        return self.schedule.last_day if self.schedule else max(flow.day for flow in self.flows)


@dataclass(slots=True)
class Transaction:
    id: str
    trade: str
    account: str
    tag: str
    convention: Convention
    model: MarginModel
    share: Fraction
    pricing: Shares | None
    master_agreement: MasterAgreement | None
    entry: int  # that opened it
    valued_on: date | None = None
    # In cents or yen, as a close reads and writes them.
    npv_units: int = 0
    margined_units: int = 0  # A at the last close
    margined_before_units: int = 0  # and at the one before

    @property
    def shares(self) -> Shares:
        """Those that give its price."""
        return ((self.trade, self.share),) if self.pricing is None else self.pricing

    @property
    def npv(self) -> Decimal:
        return from_units(self.npv_units, self.convention.currency)

    @property
    def margined(self) -> Decimal:
        return from_units(self.margined_units, self.convention.currency)

    @property
    def aligned_units(self) -> int:
        return self.margined_units if self.convention.lag == 1 else self.margined_before_units

    @property
    def aligned_on(self) -> Decimal:
        return from_units(self.aligned_units, self.convention.currency)


@dataclass(slots=True)
class Proposal:
    """Of a compression. It is named by the source and id of its first part."""

    source: str
    id: str
    expires: date
    parts: list[CompressionProposed] = field(default_factory=list)
    accepted: set[str] = field(default_factory=set)
    confirmed: bool = False


Series = Literal["spot", "overnight", "fixing"]


@dataclass(slots=True)
class Market:
    spots: dict[tuple[str, date], Decimal] = field(default_factory=dict)
    latest_spots: dict[str, tuple[date, Decimal]] = field(default_factory=dict)
    forecasts: dict[tuple[str, date], Decimal] = field(default_factory=dict)
    overnight: dict[tuple[str, date], Decimal] = field(default_factory=dict)
    fixings: dict[tuple[str, date], Decimal] = field(default_factory=dict)
    fallbacks: dict[tuple[str, date], Decimal] = field(default_factory=dict)
    successors: dict[str, Successor] = field(default_factory=dict)
    # Behind a payment that is too old to be adjusted.
    spent_fixings: set[tuple[str, date]] = field(default_factory=set)
    prices: dict[date, dict[str, Decimal]] = field(default_factory=dict)  # since each last closed
    dates: dict[tuple[Series, str], list[date]] = field(default_factory=dict)  # in order

    def dates_near(self, series: Series, name: str, day: date) -> list[date]:
        """The last date before with a rate, and the day itself. With neither, the next."""
        dates = self.dates.get((series, name), [])
        at = bisect_left(dates, day)
        return [on for on in dates[max(at - 1, 0) : at + 1] if on <= day] or dates[:1]


@dataclass(slots=True)
class Book:
    seq: int = 0
    clock: datetime = BEGINNING
    today: date = field(default=day_of(BEGINNING))
    live: bool = False
    # None until there is a member for whom a deadline could matter.
    last_deadline: datetime | None = None
    last_close: date = date.min

    parameters: Parameters = field(default_factory=Parameters)  # today's
    parameter_changes: Dated[Parameters] = field(default_factory=Dated)
    calendars: Calendars = field(default_factory=Calendars)
    holidays: dict[date, datetime] = field(default_factory=dict)  # when each was declared
    market: Market = field(default_factory=Market)

    members: dict[str, Member] = field(default_factory=dict)
    tags: dict[str, Tag] = field(default_factory=dict)
    accounts: dict[str, Tag] = field(default_factory=dict)
    parties: dict[str, str] = field(default_factory=dict)

    held: dict[str, TradeHeld] = field(default_factory=dict)
    # One that is no longer live stays until the next close.
    trades: dict[str, Trade] = field(default_factory=dict)
    transactions: dict[str, Transaction] = field(default_factory=dict)
    # Ended early, with margin that the next close hands back.
    running_off: dict[str, Transaction] = field(default_factory=dict)
    # Those that have shrunk or ended since the last close, as it valued them.
    as_valued: dict[str, Transaction] = field(default_factory=dict)
    # By trade and key, for as long as a corrected fixing can adjust them.
    coupons: dict[tuple[str, str], tuple[Terms, CouponFixed]] = field(default_factory=dict)
    margined: dict[str, Margined] = field(default_factory=dict)  # by trade
    kept: dict[tuple[str, str], Kept] = field(default_factory=dict)  # by trade and name
    as_seen: dict[date, AsSeen] = field(default_factory=dict)

    house_positions: dict[str, HousePosition] = field(default_factory=dict)
    house_margin: dict[str, HouseMargin] = field(default_factory=dict)
    failures: Failures = field(default_factory=Failures)
    defaults: dict[str, Default] = field(default_factory=dict)
    porting: set[str] = field(default_factory=set)  # the TAGs that wait for it
    suspended_groups: set[LiquidationGroup] = field(default_factory=set)
    margin_history: dict[str, Dated[dict[MarginGroup, Decimal]]] = field(default_factory=dict)

    futures: Futures = field(default_factory=Futures)
    securities: dict[str, Security] = field(default_factory=dict)
    security_prices: dict[str, Quote] = field(default_factory=dict)  # the latest of each ISIN

    controls: Controls = field(default_factory=Controls)
    # The entry of each that is pending.
    arrivals: dict[RequestKey, int] = field(default_factory=dict)
    queue: dict[RequestKey, RequestQueued] = field(default_factory=dict)
    proposals: dict[str, Proposal] = field(default_factory=dict)
    locks: dict[str, str] = field(default_factory=dict)  # the proposal that holds each transaction

    confirmed: dict[tuple[Channel, date], datetime] = field(default_factory=dict)
    # Member and settlement date of each cut-off whose penalty awaits a spot rate.
    unpriced: dict[tuple[str, str], date] = field(default_factory=dict)
    alerts_sent: int = 0
    # Those that name no member and are not cleared, by type, subject and date.
    house_alerts: dict[tuple[str, str, date], Alert] = field(default_factory=dict)
    # By the id of an open alert: its figures if they have changed, and its last notice of growth.
    alert_figures: dict[str, dict[str, Decimal]] = field(default_factory=dict)
    alert_growth: dict[str, AlertGrew] = field(default_factory=dict)

    # Closed history. A number is that of the entry which put it here.
    ended_trades: Archive[str, int] = field(default_factory=dict)
    ended_proposals: Archive[str, int] = field(default_factory=dict)
    payments: Archive[RequestKey, tuple[datetime, PaymentRecorded]] = field(default_factory=dict)
    reversed_payments: Archive[RequestKey, int] = field(default_factory=dict)
    # The latest payments that were booked from banks' entries, by each reference in capitals.
    bank_references: Archive[str, tuple[RequestKey, ...]] = field(default_factory=dict)
    security_bookings: Archive[RequestKey, Booking] = field(default_factory=dict)
    # Read, and compared, through each member's `settlements`.
    old_settlements: OldSettlements = field(default_factory=dict, compare=False)

    # These follow from the rest, and are built when they are first needed.
    last_assessed: Assessed | None = field(default=None, compare=False, metadata={"derived": True})
    columns: FlowColumns | None = field(default=None, compare=False, metadata={"derived": True})

    def assessed(self) -> Assessed:
        if self.last_assessed is None:
            self.last_assessed = Assessed(
                {
                    name: {key: member.exposure(key) for key in member.limit_basis.dates()}
                    for name, member in self.members.items()
                }
            )
        return self.last_assessed

    def exposures(self, member: str) -> dict[Key, Exposure]:
        """A member's use of its limits, by currency and date."""
        by_member = self.assessed().by_member
        return by_member.get(member) or by_member.setdefault(member, {})

    def flow_columns(self) -> FlowColumns:
        if self.columns is None:
            columns = FlowColumns()
            for trade in self.trades.values():
                if trade.convention.channel == "cls":
                    held = map(self.transactions.__getitem__, trade.holders)
                    holders = [(each.tag, each.share) for each in held]
                    columns.add(trade.pair, trade.flows, trade.novated_on, holders)
            self.columns = columns
        return self.columns

    def count_flows(self, transaction: Transaction, share: Fraction) -> None:
        """Keeps the columns up to date, once there are any. A negated share takes it out again."""
        if self.columns is not None and transaction.convention.channel == "cls":
            trade = self.trades[transaction.trade]
            self.columns.add(trade.pair, trade.flows, trade.novated_on, [(transaction.tag, share)])

    def arrival(self, source: str, event_id: str) -> int:
        """Of a pending event, or of the one that is being decided."""
        return self.arrivals.get((source, event_id), self.seq + 1)

    def stays(self, trade: Trade, name: str, flow: Flow) -> bool:
        """Whether a booked payment stays with its holder, whatever becomes of the transaction."""
        key, margined = (trade.id, name), self.margined.get(trade.id)
        return (
            flow.day <= self.today
            or key in self.coupons
            or key in self.kept
            or (margined is not None and name in margined.flows)
        )

    def travelling(self, trade: Trade) -> list[Flow]:
        """The other booked payments."""
        return [flow for n, flow in named(trade.flows).items() if not self.stays(trade, n, flow)]

    def parameters_on(self, day: date) -> Parameters:
        if day == self.today:
            return self.parameters
        return Parameters.after(self.parameter_changes.until(day))

    def cls_cut_off(self, day: date) -> datetime:
        return moment_on(day, self.parameters_on(day).cls_cut_off)
