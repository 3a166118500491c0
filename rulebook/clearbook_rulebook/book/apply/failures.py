"""Notices, the house's own positions, and failures to pay."""

from datetime import datetime

from clearbook_schemas.facts import failure as f
from clearbook_schemas.facts.alerts import Notice
from clearbook_schemas.facts.house import HousePosition, HouseValued

from .. import Book
from ..failures import HouseMargin
from . import staying
from .registry import records
from .settlements import settlement_of


@records
def _notice(book: Book, fact: Notice, at: datetime) -> None:
    notices = book.members[fact.member].notices
    if notices and notices[0].day != fact.day:
        notices.clear()
    notices.append(fact)


@records
def _house_position(book: Book, fact: HousePosition, at: datetime) -> None:
    before = book.house_positions.get(fact.id)
    if fact.family != "futures" and not fact.matured and (before or fact.kind == "terminated"):
        staying.before_change(book, book.trades[fact.trade])
        fact = staying.with_auction_terms(book, fact, before)
    if before:
        _count(book, before, -1)
    if fact.share:
        book.house_positions[fact.id] = fact
        _count(book, fact, 1)
    else:
        del book.house_positions[fact.id]


def _count(book: Book, position: HousePosition, change: int) -> None:
    """Its trades stay live for as long as it needs their terms and prices."""
    if position.family == "futures":
        return
    trade = book.trades[position.trade]
    others = tuple(name for name in trade.house_holders if name != position.id)
    trade.house_holders = (*others, position.id) if change > 0 else others
    for name, _ in position.pricing or ():
        book.trades[name].priced += change
    margin = HouseMargin(position.kind, position.tag, trade.convention)
    book.house_margin.setdefault(position.id, margin)


@records
def _house_valued(book: Book, fact: HouseValued, at: datetime) -> None:
    margin = book.house_margin[fact.position]
    if not fact.corrects:
        margin.margined_before = margin.margined
    margin.valued = fact
    # Only a close hands margin back, and a corrected price does not.
    held = margin.aligned_on or (fact.corrects and margin.margined)
    if fact.position not in book.house_positions and not held:
        del book.house_margin[fact.position]


@records
def _drawn(book: Book, fact: f.SwapLineDrawn, at: datetime) -> None:
    book.failures.hedges.setdefault(fact.member, []).append(fact)


@records
def _designated(book: Book, fact: f.LineDesignated, at: datetime) -> None:
    key = (fact.member, fact.currency, fact.since)
    if fact.status == "in_force":
        del book.failures.designations[key]
    else:
        book.failures.designations[key] = fact


@records
def _bounds_held(book: Book, fact: f.LineBoundsHeld, at: datetime) -> None:
    book.failures.line_bounds[fact.member] = fact


@records
def _bounds_released(book: Book, fact: f.LineBoundsReleased, at: datetime) -> None:
    del book.failures.line_bounds[fact.member]


@records
def _acted_on(book: Book, fact: f.FailureActedOn, at: datetime) -> None:
    book.failures.acted_on.setdefault((fact.member, fact.settlement_date), []).append((at, fact))


@records
def _covered(book: Book, fact: f.GapCovered, at: datetime) -> None:
    book.failures.covers.setdefault(fact.day, []).append(fact)


@records
def _valued(book: Book, fact: f.SubstitutesValued, at: datetime) -> None:
    book.failures.valued.add((fact.late_member, fact.day))


@records
def _rolled_over(book: Book, fact: f.RolledOver, at: datetime) -> None:
    book.failures.rolled_over[fact.day] = fact.to
    book.failures.rolled_over_at[fact.day] = at


@records
def _deferred(book: Book, fact: f.PayOutDeferred, at: datetime) -> None:
    book.failures.deferred.add((fact.member, fact.currency, fact.settlement_date), fact.amount)


@records
def _loss(book: Book, fact: f.InvestmentLossBooked, at: datetime) -> None:
    book.failures.losses[fact.member, fact.on, fact.currency, fact.settlement_date] = fact


@records
def _shortage(book: Book, fact: f.ShortageDue, at: datetime) -> None:
    book.failures.shortages.add((fact.member, fact.currency, fact.settlement_date), fact.amount)


@records
def _lent(book: Book, fact: f.PrefundingLent, at: datetime) -> None:
    settlement = settlement_of(book, fact.member, "cls", fact.settlement_date)
    settlement.prefunding_lent.add(fact.currency, at, fact.amount)


@records
def _carried(book: Book, fact: f.PrefundingCarried, at: datetime) -> None:
    settlement = settlement_of(book, fact.member, "cls", fact.settlement_date)
    settlement.prefunding_carried.add(fact.currency, at, fact.amount)


@records
def _indemnity(book: Book, fact: f.IndemnityBooked, at: datetime) -> None:
    book.failures.indemnities.append(fact)


@records
def _cls_failed(book: Book, fact: f.ClsFailed, at: datetime) -> None:
    book.failures.outages[fact.day] = {}
    book.failures.unavailable_since[fact.day] = at


@records
def _stranded(book: Book, fact: f.PayInStranded, at: datetime) -> None:
    book.failures.outages[fact.settlement_date][fact.member, fact.currency] = fact
