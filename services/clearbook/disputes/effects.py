"""What each entry does to a member's figures, by their addresses."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.core.totals import Amounts, Totals
from clearbook_projections.views.balances import (
    claims_in_kind,
    limits,
    margin,
    penalties,
    prefunding,
    redelivery_claims,
    settlements,
    tag_balances,
)
from clearbook_projections.views.history import excerpts
from clearbook_schemas import facts as f
from clearbook_schemas.facts.securities import SecurityValued
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.views.addresses import KEYS, Address, address

from .term_trees import ZERO

_TOTALS = (
    ("tag_balances", tag_balances.TOTALS),
    ("settlements", settlements.TOTALS),
    ("limits", limits.TOTALS),
    ("prefunding", prefunding.LEDGER),
    ("prefunding", prefunding.REQUIRED),
    ("redelivery_claims", redelivery_claims.TOTALS),
    ("net_redelivery_claims", redelivery_claims.TOTALS),
    ("penalties", penalties.TOTALS),
    ("margin", margin.TOTALS),
    ("claims_in_kind", claims_in_kind.TOTALS),
)

_OF_TRANSACTIONS = f.TransactionOpened | f.TransactionResized | f.ModelChanged | f.TransactionClosed


@dataclass(slots=True)
class Running:
    """A member's figures, whether or not their dates are still shown in its state."""

    figures: dict[Address, Decimal] = field(default_factory=dict)
    models: dict[str, str] = field(default_factory=dict)  # of open transactions

    def add(self, excerpt: Excerpt) -> dict[Address, Decimal]:
        return self.record_all(excerpt.part.facts)

    def record_all(self, facts: Iterable[f.Fact]) -> dict[Address, Decimal]:
        """Returns the changes."""
        changes: dict[Address, Decimal] = {}
        for fact in facts:
            for place, change in self.record(fact):
                changes[place] = changes.get(place, ZERO) + change
        return {place: change for place, change in changes.items() if change}

    def record(self, fact: f.Fact) -> list[tuple[Address, Decimal]]:
        if isinstance(fact, f.TransactionOpened | f.ModelChanged):
            self.models[fact.transaction] = fact.model
        elif isinstance(fact, f.TransactionClosed):
            self.models.pop(fact.transaction, None)
        changes = []
        for place, amount, replaces in _effects(fact):
            before = self.figures.get(place, ZERO)
            self.figures[place] = amount if replaces else before + amount
            changes.append((place, self.figures[place] - before))
        return changes


async def at(connection: Connection, member: str, point: Point, facts: Sequence[f.Fact]) -> Running:
    """The member's figures at a point, as far as these facts could change them."""
    running = Running()
    for section, totals in _TOTALS:
        if keys := {change[1] for fact in facts if (change := totals.fold(fact))}:
            days = {key[0] for key in keys} if totals.dated else ()
            for row in await totals.read(connection, member, point, date.max, days):
                amounts = [row[figure] for figure in totals.amounts]
                for place, amount in _addressed(section, totals, row, amounts):
                    running.figures[place] = running.figures.get(place, ZERO) + amount
    held = excerpts.subjects(fact for fact in facts if isinstance(fact, _OF_TRANSACTIONS))
    covers = excerpts.subjects(fact for fact in facts if isinstance(fact, SecurityValued))
    # An excerpt may tell part of the story of other subjects too.
    for wanted, found in (
        (held, await excerpts.about(connection, member, point, held) if held else ()),
        (covers, await excerpts.latest(connection, member, point.seq, covers) if covers else ()),
    ):
        for fact in (fact for excerpt in found for fact in excerpt.part.facts):
            if not wanted.isdisjoint(excerpts.subjects([fact])):
                running.record(fact)
    return running


def _effects(fact: f.Fact) -> Iterator[tuple[Address, Decimal, bool]]:
    """An amount, and whether it is the new figure rather than what to add."""
    if isinstance(fact, f.TransactionOpened | f.TransactionResized | f.TransactionClosed):
        notional = ZERO if isinstance(fact, f.TransactionClosed) else fact.notional
        yield address("positions", fact.transaction, "notional"), notional, True
    if isinstance(fact, SecurityValued):
        held = (fact.tag, fact.isin, fact.currency)
        yield address("security_cover", *held, "cover"), fact.cover, True
    for section, totals in _TOTALS:
        if change := totals.fold(fact):
            _, values, amounts = change
            row = dict(zip(totals.key, values, strict=True))
            for place, amount in _addressed(section, totals, row, amounts):
                yield place, amount, totals.replaces


def _addressed(
    section: str, totals: Totals, row: dict[str, Any], amounts: Amounts
) -> Iterator[tuple[Address, Decimal]]:
    key = address(section, *(row[name] or None for name in KEYS[section]), "").key
    for figure, amount in zip(totals.amounts, amounts, strict=True):
        if isinstance(amount, Decimal):
            yield Address(section, key, figure), amount
            if section == "tag_balances":
                yield Address(section, key, "net"), amount
