"""Journals what each member's use of its limits is derived from, whenever that changes.

The figures themselves come from `formulas/exposure.py`, for the rules as for every reader.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import TypeGuard

from clearbook_schemas import facts as f
from clearbook_schemas.facts.limits import ClosedUpTo, ForecastRevalued, WindowSet
from clearbook_schemas.facts.postings import TRADE_PAYMENTS, Posting
from clearbook_schemas.formulas.exposure import Window
from clearbook_schemas.scalars import LIMIT_CURRENCIES

from ..basics.calendars import BusinessDays
from ..book import Book, Member
from ..book.limits import Key
from ..members.admission import holds_licence
from . import forecast, levels
from .novation_check import DAYS_CHECKED

_FOR_EVERYONE = {f.DeadlinePassed, f.CloseCompleted, f.HolidaySet, f.ParametersChanged}
_FOR_EVERY_DATE = (f.LicencesGranted, f.LimitSet)


def review(book: Book, facts: Sequence[f.Fact]) -> tuple[list[f.Fact], dict[str, set[Key]]]:
    """The facts to journal, and by member the dates to assess again once they are recorded."""
    today, days = book.today, book.calendars.cls
    found: list[f.Fact] = [] if book.assessed().day == today else list(_final(book))
    touched = {}
    for name, keys in sorted(_touched(book, days, facts).items()):
        if ahead := {key for key in keys if key[1] >= today}:
            member = book.members[name]
            known = member.limit_basis.windows
            if terms := _terms(book, member, ahead):
                found += terms
                ahead.update(key for key in known if key[1] >= today)
            if new := [key for key in ahead if forecast.window(days, *key) != known.get(key)]:
                found += (_stated(member, forecast.window(days, *key)) for key in sorted(new))
            touched[name] = ahead
    return found, touched


def _final(book: Book) -> Iterator[f.Exposure]:
    """Nothing changes the figures of a date that has passed. They are journaled as they stood."""
    for name, member in sorted(book.members.items()):
        for key in sorted(key for key in member.limit_basis.windows if key[1] < book.today):
            yield book.exposures(name)[key]


def _terms(book: Book, member: Member, keys: set[Key]) -> list[f.Fact]:
    """What bears on all of the member's dates, as far as its parts of the journal lack it."""
    basis = member.limit_basis
    found: list[f.Fact] = []
    for currency in sorted({currency for currency, _ in keys}):
        if (limits := levels.in_force(book, member, currency)) != basis.in_force.get(currency):
            found.append(limits)
    if basis.last_close != book.last_close:
        found.append(ClosedUpTo(member=member.id, day=book.last_close))
    return found


def _stated(member: Member, window: Window) -> WindowSet:
    return WindowSet(
        member=member.id,
        currency=window.currency,
        settlement_date=window.day,
        valued_on=window.valued_on,
        settles=window.settles,
    )


def _touched(book: Book, days: BusinessDays, facts: Sequence[f.Fact]) -> dict[str, set[Key]]:
    keys: defaultdict[str, set[Key]] = defaultdict(set)
    whole: set[str] = set()
    for fact in facts:
        if type(fact) is Posting:
            if fact.member and fact.account in TRADE_PAYMENTS and fact.channel == "cls":
                keys[fact.member].update(_moved_by(days, fact.currency, fact.settles[1]))
        elif type(fact) is f.ForecastChanged:
            keys[fact.member].update(_moved_by(days, "USD", fact.settlement_date))
        elif type(fact) is ForecastRevalued:
            dates = book.members[fact.member].limit_basis.dates()
            keys[fact.member].update(key for key in dates if key[0] == "USD")
        elif _moves_every_date(fact):
            whole.add(fact.member)
        elif type(fact) in _FOR_EVERYONE:
            whole.update(book.members)
    for name in whole:
        keys[name].update(_every_date(book, book.members[name]))
    return keys


def _moves_every_date(
    fact: f.Fact,
) -> TypeGuard[f.LicencesGranted | f.LimitSet | f.RiskAssessed | f.TagValued | f.CashSettled]:
    return (
        type(fact) in _FOR_EVERY_DATE
        or (type(fact) is f.TagValued and fact.corrects)
        or (type(fact) is f.CashSettled and fact.paid_late_on is not None)
        or (type(fact) is f.RiskAssessed and fact.measure == "stress")
    )


def _moved_by(days: BusinessDays, currency: str, day: date) -> list[Key]:
    # Margin handed back with the flows is paid out again a day later.
    keys: list[Key] = [("USD", day), ("USD", days.add(day, 1))]
    return [*keys, ("GBP", day)] if currency == "GBP" else keys


def _every_date(book: Book, member: Member) -> Iterator[Key]:
    yield from member.limit_basis.dates()
    ladders, days = [tag.ladder for tag in member.tags.values()], book.calendars.cls
    for currency_paid, day in {key for ladder in ladders for key in ladder.flows}:
        yield from _moved_by(days, currency_paid, day)
    # Stress counts on dates without flows too, which matters as soon as they can be called for.
    if holds_licence(book, member, "currency") or any(ladder.npv for ladder in ladders):
        for currency in LIMIT_CURRENCIES:
            days = book.calendars.settling(currency)
            for day in days.between(book.today, days.add(book.today, DAYS_CHECKED)):
                yield currency, day
