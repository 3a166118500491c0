"""What queries return."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, PlainSerializer

from ..events.post_trade import NettingMode
from ..facts import Standing
from ..facts.alerts import AlertType
from ..facts.securities import CoverStatus
from ..facts.trades import Ending, Origin
from ..frankfurt import local
from ..outcomes import Reason, Status
from ..products.parameters import PenaltyKind
from ..scalars import (
    Channel,
    Family,
    Licence,
    MarginModel,
    MasterAgreement,
    MemberKind,
    Party,
    TagKind,
)


def plain(amount: Decimal) -> str:
    """At least two decimals, never an exponent, and never rounded."""
    whole, _, decimals = f"{amount if amount else abs(amount):f}".partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}"


Amount = Annotated[Decimal, PlainSerializer(plain, return_type=str, when_used="json")]
Moment = Annotated[
    datetime,
    PlainSerializer(lambda moment: local(moment).isoformat(), return_type=str, when_used="json"),
]
ClaimKind = Literal["variation_margin", "margin", "prefunding"]


class View(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Container(View):
    # To find a generic view's docstrings, pydantic would search every module, at every start.
    model_config = ConfigDict(use_attribute_docstrings=False)


class Position(View):
    transaction: str
    trade: str
    account: str
    tag: str
    family: Family
    model: MarginModel
    notional: Amount
    reference: str | None = None
    """The customer reference that a split or a transfer gave it."""
    master_agreement: MasterAgreement | None = None


class TagBalance(View):
    tag: str
    channel: Channel
    currency: str
    settlement_date: date
    flows: Amount
    variation_margin: Amount
    stm_amount: Amount
    price_alignment: Amount
    cash_settlement: Amount
    penalties: Amount
    net: Amount


class Settlement(View):
    channel: Channel
    currency: str
    settlement_date: date
    due: Amount
    open: Amount


class LimitUse(View):
    currency: str
    settlement_date: date
    total: Amount
    total_with_market_move: Amount
    pay_in: Amount
    """What counts against the pay-in limit: a client TAG's pay-out does not reduce it."""
    pay_out_excess: Amount
    swap_line: Amount
    """Also the pay-out limit."""
    pay_in_limit: Amount
    buffer: Amount


class Prefunding(View):
    currency: str
    settlement_date: date
    required: Amount
    called: Amount
    applied: Amount
    held: Amount


class RedeliveryClaim(View):
    """Positive is the member's claim, negative the house's."""

    kind: ClaimKind
    tag: str
    family: Family | None
    currency: str
    amount: Amount


class NetClaim(View):
    """A TAG's claims of one kind, over all families."""

    kind: ClaimKind
    tag: str
    currency: str
    amount: Amount


class Penalty(View):
    kind: PenaltyKind
    date: date
    currency: str
    amount: Amount


class Margin(View):
    """Initial margin of a TAG, in the clearing currency."""

    tag: str
    currency: str
    requirement: Amount
    compensation: Amount
    pending: Amount
    """What pending requests would add to the requirement."""
    delivered: Amount
    shortfall: Amount
    called: Amount
    """The unmet part of the last final call."""


class ClaimInKind(View):
    """A TAG's redelivery claim to this nominal of this security. It is no amount of money."""

    tag: str
    isin: str
    currency: str
    nominal: Amount


class SecurityCover(View):
    """What a TAG's holding of one security adds to its delivered margin."""

    tag: str
    isin: str
    status: CoverStatus
    maturity: date
    priced_on: date | None
    security_currency: str
    nominal: Amount
    price_percent: Amount | None
    """In per cent of the nominal, with accrued interest."""
    haircut: Amount | None
    """A fraction."""
    currency: str
    """Of the cover: the member's clearing currency."""
    cover: Amount


class Request(View):
    """A pending event."""

    entry: int
    """The journal entry in which it arrived."""
    kind: str
    day: date
    """The earliest day on which it is decided."""
    waits_for: str
    transactions: tuple[str, ...]


class MemberState(View):
    member: str
    at: Moment
    known_at: Moment
    entry: int
    """The last journal entry that this state reflects."""
    final: bool
    """The clock has passed `known_at`, so this answer will never change."""
    beyond_clock: bool
    """The answer is not final, and `at` or `known_at` is later than the clock."""
    positions: list[Position]
    tag_balances: list[TagBalance]
    settlements: list[Settlement]
    limits: list[LimitUse]
    prefunding: list[Prefunding]
    redelivery_claims: list[RedeliveryClaim]
    net_redelivery_claims: list[NetClaim]
    penalties: list[Penalty]
    margin: list[Margin]
    requests: list[Request]
    claims_in_kind: list[ClaimInKind] = []
    security_cover: list[SecurityCover] = []


class TagView(View):
    tag: str
    kind: TagKind
    accounts: list[str]


class MemberView(View):
    member: str
    name: str
    clearing_currency: str
    kind: MemberKind
    us_person: bool
    standing: Standing
    licences: list[Licence]
    rates_currencies: list[str] | None
    stm_elections: dict[Family, date]
    netting: NettingMode
    tags: list[TagView]
    parties: dict[str, str]


class Relative(View):
    """A transaction in a lineage."""

    transaction: str
    member: str
    account: str
    trade: str
    notional: Amount
    """At its start."""
    origin: Origin
    parents: tuple[str, ...]
    """A compression makes all that it ended for the member the parents of all that it created."""
    opened: Moment
    opened_entry: int
    ended: Ending | None
    ended_entry: int | None
    live_notional: Amount | None


class Lineage(View):
    transaction: str
    ancestors: list[Relative]
    """Oldest first, and last the transaction itself."""
    descendants: list[Relative]


class CashFlowPeriod(View):
    start: date
    end: date
    notional: Amount | None


class CashFlow(View):
    payment_date: date
    """As the terms give it, before any move to a business day of the house."""
    leg: int | None
    kind: str
    currency: str
    payer: Party
    periods: list[CashFlowPeriod]
    amount: Amount | None
    """What the payer pays; if negative, it receives. None until its fixings are known."""
    missing: list[str]


class AlertView(View):
    id: str
    type: AlertType
    status: Literal["raised", "cleared"]
    time: Moment
    member: str
    currency: str
    settlement_date: date
    channel: Channel | None
    subject: str
    figures: dict[str, Amount]
    message: str
    entry: int
    clears: str | None


class OutcomeView(View):
    source: str | None
    id: str | None
    status: Status
    reasons: tuple[Reason, ...]
    entry: int
    """For a repeat, the entry of the first arrival."""
    head: int
    """A query sees all that the event caused once the projections have this entry."""
    offset: int | None
    """In the events log. None for the later decision on an event that was pending."""


class LoadedLine(View):
    file: str
    line: int | None
    source: str | None = None
    id: str | None = None
    status: Status
    reasons: tuple[Reason, ...]
    entry: int | None = None
    """None for a document that never became an event."""


class JournalLine(View):
    seq: int
    known: Moment
    effective: Moment
    kind: str
    members: list[str]
    source: str | None
    id: str | None
    status: Status | None
    reasons: tuple[Reason, ...]
    cause: int | None
    hash: str
    actor: str | None = None
    """Who sent its event. None for a member, and in the entries of release 0.1."""


class Need(View):
    """An input without which a day cannot close, or a penalty cannot be charged."""

    kind: Literal[
        "close", "price", "spot", "overnight", "fixing", "futures_price", "spot_for_penalty"
    ]
    name: str
    date: date
    published: bool


class Check(View):
    name: str
    faults: list[str]


SenseCheck = Literal["payments", "margin", "prices", "finality", "client_money", "house", "step_in"]


class Finding(View):
    """An entry that is stored as it was written, and whose amounts make no sense."""

    check: SenseCheck
    entry: int
    message: str


class Verification(View):
    ok: bool
    entries: int
    head: str
    """The hash of the last entry, which commits to all before it."""
    after: int = 0
    """The entries up to this one were not read, because an earlier run had found them sound."""
    checks: list[Check]
    findings: list[Finding] = []
    """They are no damage, and do not count towards `ok`. Only the first 1,000 are listed."""
    finding_count: int = 0
