"""What a TAG's settlement total for a date S is made of (Chapter VIII 3.2.1(2)(c)).

total       = flows due on S + G(S-2) - G(S-1)
market move = NPV(S-1) - NPV(S-2)
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

from clearbook_projections.views.balances.ladders import Assessment
from clearbook_projections.views.history import excerpts
from clearbook_schemas import facts as f
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.views.disputes import Term

from .. import labels
from ..history import History, each
from ..term_trees import making, negated, summed, total
from .postings import of_postings

CURRENCY_PRODUCTS = ("fx", "xccy")


@dataclass(frozen=True, slots=True)
class Ladder:
    """An assessment, and the entries up to it that it can have read."""

    assessed: Assessment
    found: list[Excerpt]

    @property
    def use(self) -> f.Exposure:
        return self.assessed.use

    def totals(self) -> list[Term]:
        """One for each TAG of the assessment, in its order."""
        return [summed(tag.tag, making(tag.total, self._parts(tag.tag))) for tag in self.use.tags]

    def with_market_move(self) -> list[Term]:
        parts = self.totals()
        if self.use.closed == 2:
            before, eve = self.use.valued_on
            moves = [
                summed(f"NPV at the close of {eve}", self._marks(eve, "npv")),
                negated(summed(f"Less NPV at the close of {before}", self._marks(before, "npv"))),
            ]
            parts.append(summed("Market move", (move for move in moves if move.parts)))
        return parts

    def _parts(self, tag: str) -> Iterator[Term]:
        use = self.use
        key = ("cls", tag, use.currency, use.settlement_date)
        flows = of_postings(
            self.found,
            lambda p: (
                p.counts_towards_limits and (p.channel, p.tag, p.currency, p.settlement_date) == key
            ),
        )
        parts = [summed(labels.name("flows"), [*flows, *self._redated(tag)])]
        if use.valued_on:
            before, eve = use.valued_on
            earlier = self._value(tag, before, eve, closed=use.closed > 0)
            later = self._value(tag, eve, use.settlement_date, closed=use.closed > 1)
            label = "Forecast margin: {} the USD value of the flows of {}, {}"
            parts += [
                summed(label.format("plus", eve, earlier.label), earlier.parts),
                negated(
                    summed(label.format("less", use.settlement_date, later.label), later.parts)
                ),
            ]
        return (part for part in parts if part.parts)

    def _redated(self, tag: str) -> Iterator[Term]:
        """A cash settlement's late correction counts on the date on which it was due."""
        if not self.use.valued_on:
            return
        for excerpt, fact in each(self.found, f.CashSettled):
            if fact.tag != tag or fact.paid_late_on is None:
                continue
            if fact.day == self.use.valued_on[1]:
                label, sign = f"spot corrected, and paid on {fact.paid_late_on}", 1
            elif fact.paid_late_on == self.use.settlement_date:
                label, sign = f"counted with the margin of {fact.day} instead", -1
            else:
                continue
            yield Term(
                label=f"{fact.transaction}: {label}",
                amount=sign * fact.spot_difference,
                entry=excerpt.seq,
                transaction=fact.transaction,
            )

    def _value(self, tag: str, day: date, paid_on: date, *, closed: bool) -> Term:
        """G of a day: as its close fixed it, or else as last forecast."""
        if closed:
            return summed(f"at the close of {day}", self._marks(day, "next_flows", tag))
        changes = [
            Term(
                label=f"{fact.transaction or tag}: {labels.happened(excerpt.part.kind).lower()}",
                amount=fact.change,
                entry=excerpt.seq,
                transaction=fact.transaction,
            )
            for excerpt, fact in each(self.found, f.ForecastChanged)
            if (fact.tag, fact.settlement_date) == (tag, paid_on) and fact.change
        ]
        # The journal does not say what each spot has added, so all of them are one term.
        forecasts, entry = self.assessed.forecasts, self.assessed.revalued
        if forecasts and entry and (moved := forecasts[tag, paid_on] - total(changes)):
            changes.append(Term(label=f"{tag}: revalued at new rates", amount=moved, entry=entry))
        return summed("as forecast", changes)

    def _marks(
        self, day: date, mark: Literal["npv", "next_flows"], tag: str | None = None
    ) -> Iterator[Term]:
        for excerpt, fact in each(self.found, f.TagValued):
            if fact.day == day and fact.family in CURRENCY_PRODUCTS and tag in (None, fact.tag):
                for row in fact.transactions:
                    amount, name = getattr(row, mark), row.transaction
                    if fact.of_spot:
                        amount = -row.amount if mark == "next_flows" else 0
                    elif fact.corrects:
                        amount = row.amount if mark == "npv" else 0
                    if amount:
                        yield Term(
                            label=f"{name}: corrected" if fact.corrects else name,
                            amount=amount,
                            entry=excerpt.seq,
                            transaction=name,
                        )


async def read(history: History, assessed: Assessment) -> Ladder:
    use = assessed.use
    subjects = [excerpts.settling(use.settlement_date)]
    paid_on = (*use.valued_on[1:], use.settlement_date)
    for index, day in enumerate(use.valued_on):
        closed = index < use.closed
        subjects.append(excerpts.valued(day) if closed else excerpts.forecast(paid_on[index]))
    found = await history.about(*subjects)
    return Ladder(assessed, [excerpt for excerpt in found if excerpt.seq <= assessed.entry])
