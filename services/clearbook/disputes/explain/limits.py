"""Explains the use of limits, from the TAG totals and the limits of each assessment."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from clearbook_projections.views.balances.ladders import Assessment
from clearbook_projections.views.history import excerpts
from clearbook_schemas import facts as f
from clearbook_schemas.facts.failure import LineBoundsHeld, LineBoundsReleased
from clearbook_schemas.formulas.limits import (
    pay_in as net_pay_in,
    pay_out_excess,
    prefunding,
)
from clearbook_schemas.frankfurt import day_of
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.views.addresses import Address, address
from clearbook_schemas.views.disputes import Step, Term

from ...formatting.amounts import number
from .. import labels
from ..history import History, each, facts_in
from ..labels import operand
from ..term_trees import ZERO, making, negated, not_below_zero, summed, total
from . import ladder

PAY_IN = "Chapter VIII 3.2.1(2)(a)"
TOTALS = "Chapter VIII 3.2.1(2)(c)"
PAY_OUT = "Chapter VIII 3.3(2) to (4)"
_IN_FORCE = {"swap_line": "Chapter VIII 3.4.3.1", "pay_in_limit": PAY_IN, "buffer": PAY_IN}


async def assessment(
    history: History, currency: str, day: date, before: int | None = None
) -> Assessment | None:
    if derived := await history.derived(currency, day, before):
        return derived
    excerpt = await history.latest(excerpts.exposure(currency, day), before)
    if excerpt is None:
        return None
    # The final figures of a date that has passed came about as they were derived until then.
    if day < day_of(excerpt.known) and (last := await history.derived(currency, day, excerpt.seq)):
        return last
    uses = facts_in(excerpt, f.Exposure)
    use = [u for u in uses if (u.currency, u.settlement_date) == (currency, day)][-1]
    return Assessment(entry=excerpt.seq, known=excerpt.known, use=use)


def _candidates(use: f.Exposure, figure: str) -> Iterator[tuple[str, str, Decimal]]:
    """The amounts of which the figure is the highest, the plain one first."""
    if figure == "required":
        excess = prefunding(use.tags, limit=use.pay_in_limit, buffer=use.buffer)
        names, limit = ("Without stress", "With stress"), f"limit {number(use.pay_in_limit)}"
        used = [f"pay-in {number(net_pay_in(use.tags, stressed=each))}" for each in (False, True)]
    else:
        moved = use.total_with_market_move
        excess = pay_out_excess(
            total=use.total, with_market_move=moved, swap_line=use.swap_line, buffer=use.buffer
        )
        names = ("Without the market move", "With the market move")
        limit = f"line {number(use.swap_line)}"
        used = [f"total {number(each)}" for each in (use.total, moved)]
    yield names[0], f"{used[0]} - {limit}", excess.plain
    # Stress, market move and buffer exist in USD alone.
    if use.currency == "USD":
        yield names[1], f"{used[1]} - {limit} - buffer {number(use.buffer)}", excess.buffered


def workings(assessed: Assessment, figure: str) -> tuple[Step, ...]:
    """Of the prefunding `required` or the `pay_out_excess`."""
    use, entry = assessed.use, assessed.entry
    return tuple(
        Step(label=label, formula=formula, result=result, currency=use.currency, entry=entry)
        for label, formula, result in _candidates(use, figure)
    )


async def explain(history: History, place: Address) -> Term:
    assessed = await assessment(history, place.value("currency"), place.day)
    if assessed is None:
        return summed(labels.title(place), ())
    use = assessed.use
    # Holding a line's bounds changes no figure, so it brings no new assessment.
    terms = [
        e
        for e in await history.about(excerpts.TERMS)
        if e.seq <= assessed.entry or (_bounds(e) and day_of(e.known) <= place.day)
    ]
    figure = place.figure
    if figure in _IN_FORCE:
        part = _in_force(terms, assessed, figure)
        return summed(labels.title(place), [part], clause=_IN_FORCE[figure])
    rungs = await ladder.read(history, assessed)
    if figure in ("total", "total_with_market_move"):
        parts = rungs.totals() if figure == "total" else rungs.with_market_move()
        return summed(labels.title(place), making(getattr(use, figure), parts), clause=TOTALS)
    if figure == "pay_in":
        parts = _pay_in(rungs, terms, stressed=False)
        return summed(labels.title(place), not_below_zero(use.pay_in, parts), clause=PAY_IN)

    steps = workings(assessed, figure)
    results = [result for _, _, result in _candidates(use, figure)]
    second = results[0] < max(results)
    if figure == "required":
        amount, limit, clause = use.prefunding_required, "pay_in_limit", PAY_IN
        pay_in = _pay_in(rungs, terms, stressed=second)
        used = summed(
            "Net pay-in under stress" if second else "Net pay-in",
            not_below_zero(max(total(pay_in), ZERO), pay_in),
        )
    else:
        amount, limit, clause = use.pay_out_excess, "swap_line", PAY_OUT
        label = labels.name("total_with_market_move" if second else "total")
        used = summed(label, rungs.with_market_move() if second else rungs.totals())
    allowed = [limit, "buffer"] if second else [limit]
    parts = [used, *(_deducted(_in_force(terms, assessed, name)) for name in allowed)]
    return Term(
        label=labels.title(place),
        amount=amount,
        formula=f"max({', '.join(map(number, results))}, 0)",
        clause=clause,
        steps=steps,
        parts=not_below_zero(amount, parts),
    )


def _deducted(term: Term) -> Term:
    return term.model_copy(update={"amount": -term.amount})


def _pay_in(rungs: ladder.Ladder, terms: list[Excerpt], *, stressed: bool) -> list[Term]:
    assessed = {
        fact.tag: excerpt.seq
        for excerpt, fact in each(terms, f.RiskAssessed)
        if fact.measure == "stress"
    }
    found = []
    for tag, term in zip(rungs.use.tags, rungs.totals(), strict=True):
        parts = list(negated(term).parts)
        if stressed and tag.stress:
            parts.append(Term(label="Stress", amount=tag.stress, entry=assessed.get(tag.tag)))
        if tag.client and total(parts) < 0:
            label = "A client TAG's pay-out does not reduce the pay-in"
            parts.append(Term(label=label, amount=-total(parts), clause=PAY_IN))
        found.append(summed(f"Pay-in of {tag.tag}", parts))
    return found


def _in_force(terms: list[Excerpt], assessed: Assessment, figure: str) -> Term:
    use = assessed.use
    amount: Decimal = getattr(use, figure)
    today = day_of(assessed.known)
    settings = [
        (fact.since, excerpt.seq, fact.amount)
        for excerpt, fact in each(terms, f.LimitSet)
        if (fact.limit, fact.currency) == (figure, use.currency) and fact.since <= today
    ]
    entry, formula = assessed.entry, "by the house's parameters"
    if settings and (last := max(settings))[2] == amount:
        entry, formula = last[1], f"set with effect from {last[0]}"
    elif figure == "swap_line":
        formula = "the floor in the house's parameters"
        if settings:
            bound = "raised to the floor" if last[2] < amount else "cut to the cap"
            formula = f"{number(last[2])} set with effect from {last[0]}, {bound}"
        if held := _bounds_held(terms):
            entry = held.seq
            formula += f", held since {day_of(held.known)} while a hedge is outstanding"
    elif figure == "pay_in_limit" and amount == use.swap_line:
        formula = f"the swap line of {operand(amount)}, since no other limit is set"
    link = address("limits", use.currency, use.settlement_date, figure)
    return Term(
        label=labels.name(figure), amount=amount, formula=formula, entry=entry, address=str(link)
    )


def _bounds(excerpt: Excerpt) -> list[f.Fact]:
    return [*facts_in(excerpt, LineBoundsHeld), *facts_in(excerpt, LineBoundsReleased)]


def _bounds_held(terms: list[Excerpt]) -> Excerpt | None:
    """The entry since which a new floor or cap has not applied to the member."""
    last = next(filter(_bounds, reversed(terms)), None)
    return last if last and facts_in(last, LineBoundsHeld) else None
