"""Members, their margin, their use of limits and their alerts."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import TypeVar

from clearbook_schemas import facts as f
from clearbook_schemas.facts.alerts import Alert, AlertAcknowledged, AlertGrew, AlertRestated
from clearbook_schemas.facts.limits import ClosedUpTo, ForecastRevalued, LimitsInForce, WindowSet
from clearbook_schemas.formulas.ladders import Key, window_of

from ...basics.timelines import Dated
from .. import AlertKey, Book, Member, Settlements, Tag
from .registry import records

T = TypeVar("T")


@records
def _member(book: Book, fact: f.MemberRegistered, at: datetime) -> None:
    settlements = Settlements(fact.member, book.old_settlements)
    book.members[fact.member] = Member(
        id=fact.member,
        clearing_currency=fact.clearing_currency,
        kind=fact.kind,
        us_person=fact.us_person,
        settlements=settlements,
    )
    book.last_deadline = book.last_deadline or at


@records
def _accounts(book: Book, fact: f.AccountsRegistered, at: datetime) -> None:
    tag = book.tags.setdefault(fact.tag, Tag(fact.tag, fact.member, fact.kind))
    book.members[fact.member].tags[tag.id] = tag
    book.accounts.update(dict.fromkeys(fact.accounts, tag))


@records
def _licences(book: Book, fact: f.LicencesGranted, at: datetime) -> None:
    book.members[fact.member].licences.set(fact.since, fact)


@records
def _standing(book: Book, fact: f.StandingSet, at: datetime) -> None:
    book.members[fact.member].standing = fact.standing


@records
def _limit(book: Book, fact: f.LimitSet, at: datetime) -> None:
    limits = book.members[fact.member].limits
    limits.setdefault((fact.limit, fact.currency), Dated()).set(fact.since, fact.amount)


@records
def _risk(book: Book, fact: f.RiskAssessed, at: datetime) -> None:
    setattr(book.tags[fact.tag], fact.measure, fact.amount)


@records
def _election(book: Book, fact: f.ElectionMade, at: datetime) -> None:
    book.members[fact.member].elections[fact.family] = fact.since


@records
def _election_in_force(book: Book, fact: f.ElectionInForce, at: datetime) -> None:
    book.members[fact.member].stm_since[fact.family] = at


def _alert_key(alert: Alert) -> AlertKey:
    return alert.type, alert.currency, alert.channel or "", alert.subject


@records
def _alert(book: Book, fact: Alert, at: datetime) -> None:
    book.alerts_sent += 1
    if not fact.member:
        key = (fact.type, fact.subject, fact.settlement_date)
        if fact.status == "raised":
            book.house_alerts[key] = fact
        else:
            del book.house_alerts[key]
        return
    alerts = book.members[fact.member].alerts
    standing = alerts.setdefault(fact.settlement_date, {})
    if fact.status == "raised":
        standing[_alert_key(fact)] = fact
    else:
        ended = standing.pop(_alert_key(fact))
        book.alert_figures.pop(ended.id, None)
        book.alert_growth.pop(ended.id, None)
    if not standing:
        del alerts[fact.settlement_date]


def _note(notes: dict[str, T], alert: str, note: T) -> None:
    """Kept sorted, or a checkpoint would differ from the book that the journal gives.

    An entry may store its members in another order than they were reviewed in.
    """
    is_new = alert not in notes
    notes[alert] = note
    if is_new:
        for name in sorted(name for name in notes if name > alert):
            notes[name] = notes.pop(name)


@records
def _alert_restated(book: Book, fact: AlertRestated, at: datetime) -> None:
    _note(book.alert_figures, fact.alert, fact.figures)


@records
def _alert_grew(book: Book, fact: AlertGrew, at: datetime) -> None:
    _note(book.alert_growth, fact.alert, fact)


@records
def _alert_acknowledged(book: Book, fact: AlertAcknowledged, at: datetime) -> None:
    """No rule depends on it."""


@records
def _parties(book: Book, fact: f.PartiesSet, at: datetime) -> None:
    book.parties.update(fact.accounts)


@records
def _margin_position(book: Book, fact: f.MarginPosition, at: datetime) -> None:
    book.tags[fact.tag].margin_position = fact


@records
def _margin_call(book: Book, fact: f.MarginCalled, at: datetime) -> None:
    calls = book.tags[fact.tag].margin_calls
    if fact.amount:
        calls[fact.stage] = fact
    else:
        calls.pop(fact.stage, None)


@records
def _forecast(book: Book, fact: f.ForecastChanged, at: datetime) -> None:
    book.tags[fact.tag].ladder.forecast.add(fact.settlement_date, fact.change)


@records
def _revalued(book: Book, fact: ForecastRevalued, at: datetime) -> None:
    for tag in book.members[fact.member].tags.values():
        tag.ladder.revalue(fact, tag.id)


@records
def _in_force(book: Book, fact: LimitsInForce, at: datetime) -> None:
    book.members[fact.member].limit_basis.in_force[fact.currency] = fact


@records
def _closed_up_to(book: Book, fact: ClosedUpTo, at: datetime) -> None:
    book.members[fact.member].limit_basis.last_close = fact.day


@records
def _window(book: Book, fact: WindowSet, at: datetime) -> None:
    basis, key = book.members[fact.member].limit_basis, (fact.currency, fact.settlement_date)
    basis.windows[key] = window_of(fact)
    basis.stated.pop(key, None)


@records
def _exposure(book: Book, fact: f.Exposure, at: datetime) -> None:
    basis, key = book.members[fact.member].limit_basis, (fact.currency, fact.settlement_date)
    basis.windows.pop(key, None)
    if fact.settlement_date >= book.today:
        basis.stated[key] = fact
    elif book.last_assessed:
        del book.exposures(fact.member)[key]


def drop_stated(book: Book) -> None:
    """Those of dates that have passed."""
    for member in book.members.values():
        stated = member.limit_basis.stated
        for key in [key for key in stated if key[1] < book.today]:
            del stated[key]
            if book.last_assessed:
                del book.exposures(member.id)[key]


def reassess(book: Book, touched: Mapping[str, Iterable[Key]]) -> set[tuple[str, date]]:
    """Returns the members and dates whose limit figures have changed."""
    changed = set()
    for name, keys in touched.items():
        member, exposures = book.members[name], book.exposures(name)
        basis, tags = member.limit_basis, member.tags.values()
        for key in keys:
            if (exposure := basis.exposure(key, tags)) != exposures.get(key):
                exposures[key] = exposure
                changed.add((name, key[1]))
    book.assessed().day = book.today
    return changed
