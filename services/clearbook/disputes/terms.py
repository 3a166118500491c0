"""Builds terms whose parts add up, and turns postings into terms."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TypeVar

from clearbook_schemas import facts as f
from clearbook_schemas.addresses import address
from clearbook_schemas.disputes import Step, Term
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.postings import Posting

from . import margin, words
from .history import facts_in

ZERO = Decimal(0)
NOT_ITEMISED = "Not itemised in the journal"
LONGEST_SUM = 6

T, K = TypeVar("T"), TypeVar("K")


def total(parts: Iterable[Term | Posting]) -> Decimal:
    return sum((part.amount for part in parts), ZERO)


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def summed(
    label: str,
    parts: Iterable[Term],
    *,
    clause: str | None = None,
    link: object = None,
    steps: Iterable[Step] = (),
) -> Term:
    found = tuple(parts)
    formula = None
    if 1 < len(found) <= LONGEST_SUM:
        formula = words.added(part.amount for part in found)
    elif len(found) > LONGEST_SUM:
        formula = f"the sum of {len(found):,} parts"
    return Term(
        label=label,
        amount=total(found),
        formula=formula,
        clause=clause,
        address=str(link) if link else None,
        steps=tuple(steps),
        parts=found,
    )


def making(amount: Decimal, parts: Iterable[Term]) -> tuple[Term, ...]:
    """The journaled amount stands. Whatever its detail leaves over is shown, never hidden."""
    found = tuple(parts)
    if rest := amount - total(found):
        return (*found, Term(label=NOT_ITEMISED, amount=rest))
    return found


def negated(term: Term) -> Term:
    return term.model_copy(
        update={
            "amount": -term.amount,
            "formula": f"-({term.formula})" if term.formula and term.parts else term.formula,
            "address": None,
            "parts": tuple(map(negated, term.parts)),
        }
    )


def of_postings(found: Iterable[Excerpt], wanted: Callable[[Posting], bool]) -> Iterator[Term]:
    """One term for each entry and transaction. `wanted` picks from one account."""
    for excerpt in found:
        postings = facts_in(excerpt, Posting)
        if chosen := [posting for posting in postings if wanted(posting)]:
            by_transaction = grouped(postings, lambda posting: posting.transaction)
            for name, group in grouped(chosen, lambda posting: posting.transaction).items():
                yield _term(excerpt, group[0], total(group), by_transaction[name])


def _term(excerpt: Excerpt, posting: Posting, amount: Decimal, beside: Sequence[Posting]) -> Term:
    plain = Term(
        label=words.happened(excerpt.part.kind),
        amount=amount,
        entry=excerpt.seq,
        transaction=posting.transaction,
    )
    if posting.transaction:
        label = f"{posting.transaction}: {plain.label.lower()}"
        return plain.model_copy(update={"label": label, "formula": _exchange(posting, beside)})
    if rows := list(margin.amounts(excerpt, posting)):
        return plain.model_copy(
            update={
                "label": margin.label(excerpt, posting),
                "clause": margin.clause(posting.family),
                "parts": making(amount, rows),
            }
        )
    return plain.model_copy(update=_story(excerpt, posting))


def _exchange(posting: Posting, beside: Sequence[Posting]) -> str:
    return " and ".join(
        f"{'pays' if other.amount < 0 else 'receives'} "
        + words.money(abs(other.amount), other.currency)
        for other in beside
        if (other.account, other.settlement_date) == (posting.account, posting.settlement_date)
    )


def _story(excerpt: Excerpt, posting: Posting) -> dict[str, str]:
    """What the facts beside a posting say about it."""
    for fact in excerpt.part.facts:
        match fact:
            case f.PaymentRecorded():
                way = "received by" if fact.direction == "received" else "sent by"
                return {"label": f"Payment {fact.id} {way} the house", "formula": timing(excerpt)}
            case f.PaymentUndone():
                return {"label": f"Payment {fact.id} reversed", "formula": timing(excerpt)}
            case f.PenaltyBooked() if posting.account == "penalties":
                what = "charged" if fact.amount > 0 else "reversed"
                return {
                    "label": f"{words.name(fact.kind)} penalty of {fact.charged_on} {what}",
                    "address": str(
                        address("penalties", fact.kind, fact.charged_on, fact.currency, "amount")
                    ),
                }
            case f.MarginDelivered() if _delivers(fact, posting):
                key = (fact.tag, fact.channel, fact.currency, fact.settlement_date)
                return {
                    "label": f"Delivery of the variation margin due on {fact.settlement_date}",
                    "formula": f"-{words.operand(fact.amount)}",
                    "address": str(address("tag_balances", *key, "variation_margin")),
                }
    return {}


def _delivers(fact: f.MarginDelivered, posting: Posting) -> bool:
    return posting.account == "variation_margin_claim" and (
        (fact.tag, fact.family, fact.currency) == (posting.tag, posting.family, posting.currency)
    )


def timing(excerpt: Excerpt) -> str:
    made = f"made {words.moment(excerpt.effective)}"
    late = excerpt.known > excerpt.effective
    return f"{made}, reported {words.moment(excerpt.known)}" if late else made
