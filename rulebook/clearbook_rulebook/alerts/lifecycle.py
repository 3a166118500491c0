"""Raises an alert when its condition begins, follows its amount, and clears it when it ends."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import count

from clearbook_schemas import facts as f
from clearbook_schemas.facts.alerts import (
    LIMIT_FIGURES,
    Alert,
    AlertGrew,
    AlertRestated,
    FollowUp,
    at_stake,
)
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.facts.securities import SecurityValued

from ..basics.money import round_money
from ..book import Book
from .conditions import Condition, conditions

_OF_A_DATE = (f.CutOff, f.PrefundingCalled, f.SurplusExplained)
_OF_MARGIN = (f.MarginPosition, f.MarginCalled, SecurityValued)
_FOR_EVERYONE = (f.DeadlinePassed, f.ParametersChanged)


def review(
    book: Book, facts: Sequence[f.Fact], assessed: set[tuple[str, date]], cause: int
) -> Iterator[Alert | FollowUp]:
    """`assessed` holds the members and dates whose limit figures have changed."""
    numbers = count(book.alerts_sent + 1)
    for name, day in sorted(assessed | _touched(book, facts)):
        member = book.members[name]
        found = list(conditions(book, member, day))
        if not found and day not in member.alerts:
            continue
        standing = member.alerts.get(day, {})
        holding = {(now.type, now.currency, now.channel, now.subject): now for now in found}
        for key, alert in standing.items():
            if key not in holding:
                yield replace(
                    alert,
                    id=f"alert-{next(numbers)}",
                    status="cleared",
                    entry=cause,
                    clears=alert.id,
                )
        for key, now in holding.items():
            if (raised := standing.get(key)) is None:
                shown = {
                    label: f"{round_money(amount, now.currency):,}"
                    for label, amount in now.figures.items()
                }
                message = now.text.format(
                    member=name, currency=now.currency, day=day, subject=now.subject, **shown
                )
                raised = Alert(
                    id=f"alert-{next(numbers)}",
                    type=now.type,
                    status="raised",
                    member=name,
                    currency=now.currency,
                    settlement_date=day,
                    channel=now.channel,
                    subject=now.subject,
                    figures=now.figures,
                    message=message,
                    entry=cause,
                )
                yield raised
            # It is no breach, and a member can trade near its limit all day.
            if now.type != "limit.approaching":
                yield from _follow(book, raised, now)


def _follow(book: Book, alert: Alert, now: Condition) -> Iterator[FollowUp]:
    figures = now.present or now.figures
    derived = (alert.type, alert.subject) in LIMIT_FIGURES
    if not derived and figures != book.alert_figures.get(alert.id, alert.figures):
        yield AlertRestated(member=alert.member, alert=alert.id, figures=figures)
    # The mark never falls, so an amount that swings up and down is announced once.
    last = book.alert_growth.get(alert.id)
    was = last.amount if last else at_stake(alert.type, alert.figures)
    amount = at_stake(alert.type, figures)
    if was is None or amount is None or amount <= was:
        return
    if amount - was >= was * book.parameters.alert_growth_step:
        yield AlertGrew(
            member=alert.member,
            alert=alert.id,
            number=last.number + 1 if last else 1,
            type=alert.type,
            currency=alert.currency,
            settlement_date=alert.settlement_date,
            was=was,
            amount=amount,
            figures=figures,
        )


def _touched(book: Book, facts: Sequence[f.Fact]) -> set[tuple[str, date]]:
    keys = set()
    for fact in facts:
        if type(fact) is Posting:
            if fact.member and fact.settlement_date:
                keys.add((fact.member, fact.settlement_date))
        elif isinstance(fact, _OF_A_DATE):
            keys.add((fact.member, fact.settlement_date))
        elif isinstance(fact, _OF_MARGIN):
            keys.update(
                (fact.member, day) for day in (book.today, *book.members[fact.member].alerts)
            )
        elif type(fact) is f.Notice:
            keys.add((fact.member, fact.day))
        elif type(fact) is f.SettlementFinal:
            keys.update((member, fact.day) for member in book.members)
        elif isinstance(fact, _FOR_EVERYONE):
            for member in book.members.values():
                keys.update((member.id, day) for day in (book.today, *member.alerts))
                keys.update((member.id, day) for _, day in book.exposures(member.id))
    return keys
