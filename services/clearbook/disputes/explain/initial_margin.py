"""Explains a TAG's initial margin: what is required, delivered, short and called."""

from dataclasses import dataclass
from decimal import Decimal
from functools import partial

from clearbook_projections.views.history import excerpts
from clearbook_schemas import facts as f
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.views.addresses import Address, address
from clearbook_schemas.views.disputes import Step, Term

from ...formatting import times
from ...formatting.amounts import number
from .. import labels
from ..history import History, each, facts_in
from ..term_trees import ZERO, making, negated, not_below_zero, summed, total
from . import securities
from .postings import of_postings

CLAUSE = "Chapter VIII 1.2.3(1) no. 9"
_OF_DELIVERIES = ("delivered", "shortfall")


async def explain(history: History, place: Address) -> Term:
    tag, currency = place.key
    last = await history.latest(excerpts.margin_position(tag))
    positions = [
        position
        for position in (facts_in(last, f.MarginPosition) if last else ())
        if (position.tag, position.currency) == (tag, currency)
    ]
    if not last or not positions:
        return summed(labels.title(place), ())
    fact = positions[-1]
    claims = await history.about(excerpts.CLAIMS) if place.figure in _OF_DELIVERIES else []
    position = _Position(
        fact=fact,
        secured=await history.recent(excerpts.secured(tag), last.seq, partial(_tell_how_set, fact)),
        requests=await history.recent(excerpts.REQUESTS, last.seq, partial(_tell_what_waits, fact)),
        claims=[excerpt for excerpt in claims if excerpt.seq <= last.seq],
        securities=await securities.of_tag(history, tag, last.seq),
    )
    return position.figure(place.figure)


def _tell_how_set(position: f.MarginPosition, found: list[Excerpt]) -> bool:
    """Whether they reach back to the last assessment or final call behind each figure."""
    assessed = {
        fact.measure
        for excerpt, fact in each(found, f.RiskAssessed)
        if fact.tag == position.tag and excerpt.part.kind.endswith(".assessed")
    }
    stages = {call.stage for _, call in each(found, f.MarginCalled) if call.tag == position.tag}
    return (
        (not position.requirement or "margin_requirement" in assessed)
        and (not position.compensation or "compensation_margin" in assessed)
        and (not position.called or "final" in stages)
    )


def _tell_what_waits(position: f.MarginPosition, found: list[Excerpt]) -> bool:
    return total(_pending(position.tag, found)) == position.pending


def _pending(tag: str, found: list[Excerpt]) -> list[Term]:
    waiting: dict[int, Term] = {}
    for excerpt in found:
        for fact in excerpt.part.facts:
            if isinstance(fact, f.RequestPending | f.RequestEnded):
                waiting.pop(fact.entry, None)
            if isinstance(fact, f.RequestPending):
                impact = fact.margin_impact.get(tag, ZERO)
                label = f"Stated impact of a pending {fact.kind}"
                waiting[fact.entry] = Term(label=label, amount=impact, entry=excerpt.seq)
    return [term for term in waiting.values() if term.amount > 0]


@dataclass(frozen=True, slots=True)
class _Position:
    fact: f.MarginPosition
    secured: list[Excerpt]
    requests: list[Excerpt]
    claims: list[Excerpt]
    securities: list[Term]

    def figure(self, name: str) -> Term:
        amount: Decimal = getattr(self.fact, name)
        match name:
            case "requirement":
                parts = making(amount, self._assessed("margin_requirement"))
            case "compensation":
                parts = making(amount, self._assessed("compensation_margin"))
            case "pending":
                parts = making(amount, _pending(self.fact.tag, self.requests))
            case "delivered":
                parts = making(amount, self._delivered())
            case "shortfall":
                owed = [self.figure(part) for part in ("requirement", "compensation", "pending")]
                owed.append(negated(self.figure("delivered")))
                parts = not_below_zero(amount, [part for part in owed if part.parts])
            case _:
                parts = not_below_zero(amount, self._called())
        link = address("margin", self.fact.tag, self.fact.currency, name)
        return summed(labels.name(name), parts, clause=CLAUSE, link=link)

    def _assessed(self, measure: str) -> list[Term]:
        """The last assessment, and what each trade or request has added since."""
        parts: list[Term] = []
        for excerpt, fact in each(self.secured, f.RiskAssessed):
            if (fact.tag, fact.measure) == (self.fact.tag, measure):
                label = f"Stated impact: {labels.happened(excerpt.part.kind).lower()}"
                if excerpt.part.kind.endswith(".assessed"):
                    parts, label = [], f"Assessed at {times.in_a_sentence(excerpt.effective)}"
                parts.append(
                    Term(label=label, amount=fact.amount - total(parts), entry=excerpt.seq)
                )
        return parts

    def _delivered(self) -> list[Term]:
        tag, currency = self.fact.tag, self.fact.currency
        own = ("margin_claim", tag, currency)
        parts = list(of_postings(self.claims, lambda p: (p.account, p.tag, p.currency) == own))
        parts += self.securities
        foreign: dict[str, Decimal] = {}
        for _, posting in each(self.claims, Posting):
            if (posting.account, posting.tag) == own[:2] and posting.currency != currency:
                foreign[posting.currency] = foreign.get(posting.currency, ZERO) + posting.amount
        if steps := tuple(_held(tag, *pair) for pair in sorted(foreign.items()) if pair[1]):
            label = "Other currencies, at the latest spots"
            parts.append(Term(label=label, amount=self.fact.delivered - total(parts), steps=steps))
        return parts

    def _called(self) -> list[Term]:
        calls = [
            (excerpt, call)
            for excerpt, call in each(self.secured, f.MarginCalled)
            if (call.tag, call.stage) == (self.fact.tag, "final")
        ]
        if not calls or not calls[-1][1].amount:
            return []
        excerpt, call = calls[-1]
        label = f"Final call at {times.in_a_sentence(call.made)}"
        parts = [Term(label=label, amount=call.amount, entry=excerpt.seq)]
        if (since := self.fact.delivered - call.delivered) > 0:
            formula = f"{number(call.delivered)} then - {number(self.fact.delivered)} now"
            parts.append(Term(label="Delivered since", amount=-since, formula=formula))
        if (over := total(parts) - self.fact.shortfall) > 0:
            parts.append(Term(label="No more than the shortfall is owed", amount=-over))
        return parts


def _held(tag: str, currency: str, amount: Decimal) -> Step:
    link = address("redelivery_claims", "margin", tag, None, currency, "amount")
    return Step(
        label="Delivered",
        formula=f"in {currency}",
        result=amount,
        currency=currency,
        address=str(link),
    )
