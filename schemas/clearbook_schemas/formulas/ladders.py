"""One member's limit figures, from its own parts of the journal and nothing else.

They have one axis of time: a state holds what all the entries known by its time have made of them.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from .. import facts as f
from ..facts.limits import ClosedUpTo, ForecastRevalued, LimitsInForce, WindowSet
from ..facts.postings import Posting
from ..scalars import LimitCurrency, TagKind
from .exposure import Ladder, Window, assess
from .sums import Sums

Key = tuple[LimitCurrency, date]
# An amount to add: the TAG, a currency for its flows or else the name of another of the ladder's
# sums, and the date.
Move = tuple[str, str, date, Decimal]

_ZERO = Decimal(0)
_SUMS = ("forecast", "npv", "next_flows", "corrected", "paid_late")

_PlainTag = tuple[
    str, TagKind, Decimal, list[tuple[tuple[str, date], Decimal]], list[list[tuple[date, Decimal]]]
]
_Plain = tuple[date, list[LimitsInForce], list[Window], list[_PlainTag]]


def moves(fact: f.Fact) -> tuple[Move, ...]:
    """What a fact adds to the ladders."""
    if type(fact) is Posting:
        if fact.member and fact.tag and fact.settlement_date and fact.counts_towards_limits:
            return ((fact.tag, fact.currency, fact.settlement_date, fact.amount),)
    elif type(fact) is f.ForecastChanged:
        return ((fact.tag, "forecast", fact.settlement_date, fact.change),)
    elif type(fact) is f.TagValued and (fact.of_spot or fact.family != "rates"):
        return _valued(fact)
    elif type(fact) is f.CashSettled and fact.paid_late_on:
        return (
            (fact.tag, "corrected", fact.day, fact.spot_difference),
            (fact.tag, "paid_late", fact.paid_late_on, fact.spot_difference),
        )
    return ()


def _valued(fact: f.TagValued) -> tuple[Move, ...]:
    rows, tag, day = fact.transactions, fact.tag, fact.day
    if not fact.corrects:
        return (
            (tag, "npv", day, rows.money(sum(rows.npv))),
            (tag, "next_flows", day, rows.money(sum(rows.next_flows))),
        )
    # A correction's amounts add up to the fall in G, or to the rise in NPV.
    amount = rows.money(sum(rows.amount))
    return ((tag, "next_flows", day, -amount) if fact.of_spot else (tag, "npv", day, amount),)


@dataclass(slots=True)
class Tag:
    id: str
    kind: TagKind
    stress: Decimal = _ZERO
    ladder: Ladder = field(default_factory=Ladder)


@dataclass(slots=True)
class Ladders:
    tags: dict[str, Tag] = field(default_factory=dict)
    limits: dict[str, LimitsInForce] = field(default_factory=dict)
    # The dates whose figures are derived. Those of any other are as last journaled.
    windows: dict[Key, Window] = field(default_factory=dict)
    last_close: date = date.min

    def add(self, fact: f.Fact) -> None:
        """Takes each of the member's facts, of either format, in the journal's order."""
        if found := moves(fact):
            self.move(found)
        elif type(fact) is WindowSet:
            self.windows[fact.currency, fact.settlement_date] = window_of(fact)
        elif type(fact) is f.Exposure:
            self.windows.pop((fact.currency, fact.settlement_date), None)
        elif type(fact) is ForecastRevalued:
            for tag in self.tags.values():
                tag.ladder.revalue(fact, tag.id)
        elif type(fact) is LimitsInForce:
            self.limits[fact.currency] = fact
        elif type(fact) is ClosedUpTo:
            self.last_close = fact.day
        elif type(fact) is f.AccountsRegistered:
            self.tags.setdefault(fact.tag, Tag(fact.tag, fact.kind))
        elif type(fact) is f.RiskAssessed and fact.measure == "stress":
            self.tags[fact.tag].stress = fact.amount

    def move(self, found: Iterable[Move]) -> None:
        for tag, name, day, amount in found:
            ladder = self.tags[tag].ladder
            if name not in _SUMS:
                ladder.flows.add((name, day), amount)
                continue
            getattr(ladder, name).add(day, amount)
            if name == "npv":
                ladder.forget(day)

    def exposure(self, key: Key) -> f.Exposure:
        return assess(self.windows[key], self.tags.values(), self.limits[key[0]], self.last_close)

    def exposures(self) -> dict[Key, f.Exposure]:
        """They take the place of any that were journaled for the same currency and date."""
        return {key: self.exposure(key) for key in self.windows}

    def plain(self) -> list[Any]:
        """As JSON takes it, with dates and amounts as text, and always in the same order."""
        tags: list[_PlainTag] = [
            (
                tag.id,
                tag.kind,
                tag.stress,
                sorted(tag.ladder.flows.items()),
                [sorted(getattr(tag.ladder, name).items()) for name in _SUMS],
            )
            for tag in self.tags.values()
        ]
        limits = [self.limits[currency] for currency in sorted(self.limits)]
        state: _Plain = (self.last_close, limits, sorted(self.windows.values()), tags)
        plain: list[Any] = msgspec.json.decode(msgspec.json.encode(state))
        return plain

    @classmethod
    def from_plain(cls, plain: object) -> "Ladders":
        """Raises a ValueError for anything that `plain` cannot have given."""
        try:
            last_close, limits, windows, tags = msgspec.convert(plain, _Plain)
        except msgspec.ValidationError as error:
            raise ValueError(f"These are not a member's ladders: {error}") from error
        ladders = cls(
            limits={each.currency: each for each in limits},
            windows={(each.currency, each.day): each for each in windows},
            last_close=last_close,
        )
        for name, kind, stress, flows, sums in tags:
            named = dict(zip(_SUMS, map(Sums, sums), strict=True))
            ladders.tags[name] = Tag(name, kind, stress, Ladder(flows=Sums(flows), **named))
        return ladders


def window_of(fact: WindowSet) -> Window:
    return Window(fact.currency, fact.settlement_date, fact.valued_on, fact.settles)
