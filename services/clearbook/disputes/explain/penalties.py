"""Explains what a deadline demanded, what had been paid by then, and the penalty."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from clearbook_projections.views.history import excerpts
from clearbook_schemas import facts as f
from clearbook_schemas.facts.failure import PrefundingCarried
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.formulas.conversion import as_recorded, basis_points_of
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.views.addresses import Address, address
from clearbook_schemas.views.disputes import Step, Term

from ...formatting import times
from ...formatting.amounts import number
from .. import labels
from ..history import History, each, facts_in
from ..term_trees import summed
from . import limits
from .postings import of_postings

CLAUSES = {
    "prefunding": "Chapter VIII 3.4.1",
    "late_payment": "Chapter VIII 3.4.2(3)",
    "pay_out": "Chapter VIII 3.3(4)",
    "swap_line": "Chapter VIII 3.7",
}
_BASES = {
    "prefunding": "that day's call",
    "late_payment": "the whole net pay-in",
    "pay_out": "the pay-out excess",
    "swap_line": "the far legs",
}
_SHOWN_DECIMALS = 6


def demands(found: list[Excerpt], kind: str, place: Address) -> Iterator[Step]:
    """Each cut-off of one kind for the address's currency and date, and the payments towards it."""
    currency, seen = place.value("currency"), set()
    for excerpt, cut_off in each(found, f.CutOff):
        wanted = (cut_off.kind, cut_off.currency, cut_off.settlement_date)
        if wanted == (kind, currency, place.day) and cut_off.key not in seen:
            seen.add(cut_off.key)
            yield _demand(excerpt, cut_off)
            yield from _payments(found, excerpt, cut_off)


def _demand(excerpt: Excerpt, cut_off: f.CutOff) -> Step:
    dated = (cut_off.currency, cut_off.settlement_date)
    what, link = {
        "prefunding": ("all that had been called", address("prefunding", *dated, "called")),
        "late_payment": ("the net pay-in", address("settlements", "cls", *dated, "due")),
        "pay_out": ("the pay-out excess", address("limits", *dated, "pay_out_excess")),
    }.get(cut_off.kind, ("the payment", None))
    return Step(
        label=f"Cut-off at {times.in_a_sentence(excerpt.effective)}",
        formula=f"{what} for {cut_off.settlement_date}",
        result=cut_off.penalty_base if cut_off.owed is None else cut_off.owed,
        currency=cut_off.currency,
        entry=excerpt.seq,
        address=link and str(link),
    )


def _payments(found: list[Excerpt], deadline: Excerpt, cut_off: f.CutOff) -> Iterator[Step]:
    if cut_off.owed is None:
        return
    accounts = ("prefunding", "payments") if cut_off.kind == "late_payment" else ("prefunding",)
    key = ("cls", cut_off.currency, cut_off.settlement_date)

    def counts(posting: Posting) -> bool:
        place = (posting.channel, posting.currency, posting.settlement_date)
        return posting.account in accounts and place == key

    for excerpt in found:
        # Applying prefunding to a pay-in moves no money.
        if excerpt.part.kind != "settlement.finalised":
            when = "by" if excerpt.effective <= deadline.effective else "after"
            counted = f"{when} the cut-off"
            if cut_off.kind == "prefunding" and _only_carries(excerpt, cut_off):
                counted = "not counted: it covers the payments that were rolled over"
            for term in of_postings([excerpt], counts):
                yield Step(
                    label=term.label,
                    formula=", ".join(filter(None, [term.formula, counted])),
                    result=term.amount,
                    currency=cut_off.currency,
                    entry=excerpt.seq,
                )


def _only_carries(excerpt: Excerpt, cut_off: f.CutOff) -> bool:
    """A holiday moves a date's own prefunding along with any that was carried to it."""
    return excerpt.part.kind != "settlement.moved" and any(
        (fact.currency, fact.settlement_date) == (cut_off.currency, cut_off.settlement_date)
        for fact in facts_in(excerpt, PrefundingCarried)
    )


async def exposure_then(
    history: History, before: int, currency: str, day: date, figure: str
) -> tuple[Step, ...]:
    """The workings of a limit figure as it stood before an entry."""
    assessed = await limits.assessment(history, currency, day, before)
    return limits.workings(assessed, figure) if assessed else ()


async def penalty(history: History, place: Address) -> Term:
    found = await history.about(excerpts.penalised(place.day))
    kind = place.value("kind")
    bookings = [
        (excerpt, fact)
        for excerpt, fact in each(found, f.PenaltyBooked)
        if (fact.kind, fact.charged_on, fact.currency) == (kind, place.day, place.value("currency"))
    ]
    parts: list[Term] = []
    steps: list[Step] = []
    for key in dict.fromkeys(fact.cut_off for _, fact in bookings):
        # A cut-off is recorded again if its penalty had to wait for a spot, or one is corrected.
        records = [pair for pair in each(found, f.CutOff) if pair[1].key == key]
        if records:
            steps += await _grounds(history, records[0][0], records[0][1])
            steps += _revisions(records)
        for excerpt, booked in (pair for pair in bookings if pair[1].cut_off == key):
            then = [cut_off for recorded, cut_off in records if recorded.seq <= excerpt.seq]
            parts.append(_booking(excerpt, booked, then[-1] if then else None))
    return summed(labels.title(place), parts, clause=CLAUSES.get(kind), steps=steps)


def _revisions(records: list[tuple[Excerpt, f.CutOff]]) -> Iterator[Step]:
    for excerpt, cut_off in records:
        if excerpt.part.kind == "cut_off.revised":
            yield Step(
                label=f"Revised at {times.in_a_sentence(excerpt.known)}",
                formula=f"{_BASES.get(cut_off.kind, 'the payment')} on the corrected spot",
                result=cut_off.penalty_base,
                currency=cut_off.currency,
                entry=excerpt.seq,
            )


async def _grounds(history: History, deadline: Excerpt, cut_off: f.CutOff) -> list[Step]:
    currency, day = cut_off.currency, cut_off.settlement_date
    if cut_off.kind == "pay_out":
        workings = await exposure_then(history, deadline.seq, currency, day, "pay_out_excess")
        return [*workings, _demand(deadline, cut_off)]
    found = await history.about(excerpts.settling(day))
    if cut_off.kind == "swap_line":
        # The far legs were due with the day's pay-in.
        return list(
            demands(found, "late_payment", address("settlements", "cls", currency, day, "due"))
        )
    return [_demand(deadline, cut_off), *_payments(found, deadline, cut_off)]


def _booking(excerpt: Excerpt, booked: f.PenaltyBooked, cut_off: f.CutOff | None) -> Term:
    charged = booked.amount > 0
    label = f"{'Charged' if charged else 'Reversed'} at {times.in_a_sentence(excerpt.known)}"
    if excerpt.effective < excerpt.known:
        label += f", with effect from {times.in_a_sentence(excerpt.effective)}"
    term = Term(label=label, amount=booked.amount, entry=excerpt.seq)
    if cut_off is None or cut_off.penalty is None:
        return term
    steps = list(_calculation(cut_off, cut_off.penalty, excerpt.seq)) if charged else []
    if cut_off.owed is not None and booked.paid_in_time is not None:
        verdict = "short of" if charged else "which covers"
        paid = Step(
            label="Paid by the cut-off",
            formula=f"as known then, {verdict} the {number(cut_off.owed)} owed",
            result=booked.paid_in_time,
            currency=cut_off.currency,
        )
        steps.insert(0, paid)
    formula = _formula(cut_off, cut_off.penalty) if charged else None
    return term.model_copy(update={"formula": formula, "steps": tuple(steps)})


def _conversion(source: str, workings: f.PenaltyWorkings) -> tuple[str, Fraction]:
    """Into USD and out of it again, by the spots that the penalty recorded."""
    used = as_recorded(source, workings.currency, workings.spots)
    steps = (
        f" {'x' if used.powers[pair] > 0 else '/'} {spot:f} ({pair})"
        for pair, spot in used.spots.items()
        if used.powers[pair]
    )
    return "".join(steps), used.rate


def _formula(cut_off: f.CutOff, workings: f.PenaltyWorkings) -> str:
    return (
        f"{labels.money(cut_off.penalty_base, cut_off.currency)} x {workings.basis_points:f} bp"
        f"{_conversion(cut_off.currency, workings)[0]}, at least {number(workings.floor)} "
        f"and at most {number(workings.cap)}"
    )


def _calculation(cut_off: f.CutOff, workings: f.PenaltyWorkings, entry: int) -> Iterator[Step]:
    exact = basis_points_of(cut_off.penalty_base, workings.basis_points)
    shown = labels.cut(exact, _SHOWN_DECIMALS)
    yield Step(
        label=f"{workings.basis_points:f} bp of {_BASES.get(cut_off.kind, 'the payment')}",
        formula=f"{number(cut_off.penalty_base)} x {workings.basis_points:f} / 10,000",
        result=shown,
        currency=cut_off.currency,
    )
    conversion, rate = _conversion(cut_off.currency, workings)
    exact *= rate
    if conversion:
        yield Step(
            label=f"In {workings.currency}, at the latest spot",
            formula=number(shown) + conversion,
            result=labels.cut(exact, _SHOWN_DECIMALS),
            currency=workings.currency,
        )
    label = "Rounded"
    if not workings.floor <= exact <= workings.cap:
        label = "Raised to the floor" if exact < workings.floor else "Held at the cap"
    yield Step(
        label=label,
        formula=f"between {number(workings.floor)} and {number(workings.cap)}",
        result=workings.amount,
        currency=workings.currency,
        entry=entry,
    )
