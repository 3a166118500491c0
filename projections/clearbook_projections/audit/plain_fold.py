"""A member's state by plainly adding up the journal.

It shares no fold and no SQL with the projections, on purpose: `verify` checks one by the other.
Only the formula of the limit figures is the same, since it is part of the journal's format.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeVar

from clearbook_schemas import facts as f, views as v
from clearbook_schemas.facts.postings import COMPONENTS, Posting
from clearbook_schemas.facts.securities import SecurityMoved, SecurityValued
from clearbook_schemas.formulas.ladders import Ladders
from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.journal import Entry

from ..core.point import Point
from ..member_state import assemble

Table = defaultdict[tuple[Any, ...], defaultdict[str, Decimal]]


def _figures() -> defaultdict[str, Decimal]:
    return defaultdict(Decimal)


def _table() -> Table:
    return defaultdict(_figures)


@dataclass(slots=True)
class Holdings:
    """One member's facts, added up."""

    positions: dict[str, v.Position] = field(default_factory=dict)
    exposures: dict[tuple[str, date], f.Exposure] = field(default_factory=dict)
    ladders: Ladders = field(default_factory=Ladders)
    margin: dict[str, v.Margin] = field(default_factory=dict)
    requests: dict[int, v.Request] = field(default_factory=dict)
    balances: Table = field(default_factory=_table)
    settlements: Table = field(default_factory=_table)
    prefunding: Table = field(default_factory=_table)
    claims: Table = field(default_factory=_table)
    penalties: Table = field(default_factory=_table)
    in_kind: Table = field(default_factory=_table)
    valued: dict[tuple[str, str], SecurityValued] = field(default_factory=dict)

    def add(self, fact: f.Fact, *, in_hindsight: bool = False) -> None:
        """A fact that became known after the state's time changes no limit figure."""
        if not in_hindsight:
            self.ladders.add(fact)
        match fact:
            case Posting():
                self._post(fact)
            case f.TransactionOpened():
                self.positions[fact.transaction] = v.Position.model_validate(
                    fact, from_attributes=True
                )
            case f.ModelChanged():
                position = self.positions[fact.transaction]
                self.positions[fact.transaction] = position.model_copy(update={"model": fact.model})
            case f.TransactionResized():
                position = self.positions[fact.transaction]
                self.positions[fact.transaction] = position.model_copy(
                    update={"notional": fact.notional}
                )
            case f.MarginPosition():
                self.margin[fact.tag] = v.Margin.model_validate(fact, from_attributes=True)
            case f.RequestPending():
                self.requests[fact.entry] = v.Request.model_validate(fact, from_attributes=True)
            case f.RequestEnded():
                del self.requests[fact.entry]
            case f.TransactionClosed():
                del self.positions[fact.transaction]
            case f.Exposure():
                self.exposures[fact.currency, fact.settlement_date] = fact
            case f.PrefundingCalled():
                self.prefunding[fact.currency, fact.settlement_date]["called"] += fact.amount
            case SecurityMoved():
                self.in_kind[fact.tag, fact.isin, fact.currency]["nominal"] += fact.nominal
            case SecurityValued():
                self.valued[fact.tag, fact.isin] = fact
            case f.PenaltyBooked():
                self.penalties[fact.kind, fact.charged_on, fact.currency]["amount"] += fact.amount

    def _post(self, posting: Posting) -> None:
        account, amount = posting.account, posting.amount
        dated = (posting.channel, posting.currency, posting.settlement_date)
        if account.endswith("_claim"):
            self.claims[
                account.removesuffix("_claim"), posting.tag, posting.family, posting.currency
            ]["amount"] += amount
            return
        if account == "prefunding":
            self.prefunding[dated[1:]]["held"] += amount
            return
        self.settlements[dated]["open"] += amount
        if account == "prefunding_applied":
            self.prefunding[dated[1:]]["applied"] += amount
        elif account != "payments":
            self.settlements[dated]["due"] += amount
            self.balances[posting.tag, *dated][account] += amount
            self.balances[posting.tag, *dated]["net"] += amount

    def open_days(self) -> set[date]:
        """The settlement dates that a state shows however long ago they were."""
        return {key[-1] for key, row in self.settlements.items() if row.get("open")} | {
            key[-1] for key, row in self.prefunding.items() if row.get("held")
        }

    def since(self, first: date, older: set[date]) -> "Holdings":
        """Without the settlement dates before the first, except the `older` ones."""

        def kept(rows: Any) -> Any:
            rest = rows.copy()
            for key in rows:
                if key[-1] < first and key[-1] not in older:
                    del rest[key]
            return rest

        return replace(
            self,
            exposures=kept(self.exposures),
            balances=kept(self.balances),
            settlements=kept(self.settlements),
            prefunding=kept(self.prefunding),
        )

    def state(self, member: str, point: Point) -> v.MemberState:
        exposures = self.exposures | self.ladders.exposures()
        uses = [
            v.LimitUse.model_validate(row, from_attributes=True)
            for row in exposures.values()
            if row.settlement_date >= point.day
        ]
        for key, row in exposures.items():
            self.prefunding[key]["required"] = row.prefunding_required
        dated = ("channel", "currency", "settlement_date")
        return assemble(
            member=member,
            point=point,
            held=self.positions.values(),
            balances=_rows(v.TagBalance, self.balances, ("tag", *dated), (*COMPONENTS, "net")),
            due=[
                row
                for row in _rows(v.Settlement, self.settlements, dated, ("due", "open"))
                if row.settlement_date >= point.day or row.open
            ],
            uses=filter(_has_figures, uses),
            prefunded=[
                row
                for row in _rows(
                    v.Prefunding,
                    self.prefunding,
                    dated[1:],
                    ("required", "called", "applied", "held"),
                )
                if row.settlement_date >= point.day or row.held
            ],
            claims=_rows(
                v.RedeliveryClaim, self.claims, ("kind", "tag", "family", "currency"), ("amount",)
            ),
            charged=_rows(v.Penalty, self.penalties, ("kind", "date", "currency"), ("amount",)),
            margined=filter(_has_figures, self.margin.values()),
            pending=self.requests.values(),
            in_kind=_rows(v.ClaimInKind, self.in_kind, ("tag", "isin", "currency"), ("nominal",)),
            valued=[
                v.SecurityCover.model_validate(fact, from_attributes=True)
                for fact in self.valued.values()
                if fact.nominal
            ],
        )


def _has_figures(row: v.View) -> bool:
    return any(value for _, value in row if isinstance(value, Decimal))


Row = TypeVar("Row", bound=v.View)


def _rows(
    view: type[Row], table: Table, key: tuple[str, ...], amounts: tuple[str, ...]
) -> list[Row]:
    return [
        view(**dict(zip(key, values, strict=True)), **{name: figures[name] for name in amounts})
        for values, figures in table.items()
        if any(figures.values())
    ]


@dataclass(slots=True)
class Fold:
    at: datetime | None = None
    known_at: datetime | None = None
    clock: datetime = BEGINNING
    last_reflected: int = 0
    members: defaultdict[str, Holdings] = field(default_factory=lambda: defaultdict(Holdings))

    def add(self, entries: Iterable[Entry]) -> "Fold":
        for entry in entries:
            self.clock = entry.known
            if entry.known <= (self.known_at or entry.known) and entry.effective <= (
                self.at or entry.effective
            ):
                self.last_reflected = entry.seq
                in_hindsight = entry.known > (self.at or entry.known)
                for fact in entry.facts:
                    if member := f.owner(fact):
                        self.members[member].add(fact, in_hindsight=in_hindsight)
        return self

    def state(self, member: str) -> v.MemberState:
        known_at = self.known_at or self.clock
        at = self.at or min(self.clock, known_at)
        return self.members[member].state(
            member,
            Point(
                at=at,
                known_at=known_at,
                clock=self.clock,
                seq=0,
                known_seq=0,
                last_reflected=self.last_reflected,
            ),
        )
