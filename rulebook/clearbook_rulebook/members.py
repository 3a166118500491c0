"""Members, their TAGs, accounts and licences, and the risk amounts assessed for them."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from typing import Literal

from clearbook_schemas import events as e
from clearbook_schemas.events import Event
from clearbook_schemas.facts import (
    AccountsRegistered,
    LicencesGranted,
    MemberRegistered,
    RiskAssessed,
    Standing,
    StandingSet,
)
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.scalars import Licence

from .book import Book, Member
from .decision import Decision, Rejected, accept, in_force_from, known_member, reject_if, some

_STANDING: dict[str, Standing] = {
    "member.suspended": "suspended",
    "member.reinstated": "active",
    "member.terminated": "terminated",
}


def holds_licence(book: Book, member: Member, licence: Licence) -> bool:
    granted = member.licences.on(book.today)
    return granted is not None and licence in granted.licences


def admit(book: Book, event: Event[e.MemberAdmitted]) -> Decision:
    data = event.data
    reject_if([*_taken("member", [data.member], book.members), *_taken_by_tags(book, data.tags)])
    return accept(
        [
            MemberRegistered(data.member, data.name, data.clearing_currency),
            LicencesGranted(data.member, book.today, data.licences, data.rates_currencies),
            *(
                AccountsRegistered(data.member, tag.tag, tag.kind, tag.accounts)
                for tag in data.tags
            ),
        ]
    )


def open_tag(book: Book, event: Event[e.TagOpened]) -> Decision:
    tag = event.data
    known_member(book, tag.member)
    reject_if(_taken_by_tags(book, [tag]))
    return accept([AccountsRegistered(tag.member, tag.tag, tag.kind, tag.accounts)])


def open_account(book: Book, event: Event[e.AccountOpened]) -> Decision:
    data = event.data
    reject_if([*_unknown_tags(book, [data.tag]), *_taken("account", [data.account], book.accounts)])
    tag = book.tags[data.tag]
    return accept([AccountsRegistered(tag.member, tag.id, tag.kind, (data.account,))])


def set_licences(book: Book, event: Event[e.LicencesSet]) -> Decision:
    data = event.data
    known_member(book, data.member)
    since = in_force_from(book, data.effective_date)
    return accept([LicencesGranted(data.member, since, data.licences, data.rates_currencies)])


def change_standing(book: Book, event: Event[e.StandingChanged]) -> Decision:
    member, standing = known_member(book, event.data.member), _STANDING[event.type]
    if member.standing in (standing, "terminated"):
        raise Rejected(Reason("standing", f"{member.id} is already {member.standing}."))
    return accept([StandingSet(member.id, standing)])


def assess_stress(book: Book, event: Event[e.TagAmounts]) -> Decision:
    return _assess(book, event.data, "stress")


def assess_margin(book: Book, event: Event[e.TagAmounts]) -> Decision:
    return _assess(book, event.data, "margin_requirement")


def _assess(
    book: Book, data: e.TagAmounts, measure: Literal["stress", "margin_requirement"]
) -> Decision:
    reject_if(_unknown_tags(book, data.amounts))
    return accept(
        RiskAssessed(book.tags[tag].member, tag, measure, amount)
        for tag, amount in data.amounts.items()
    )


def _unknown_tags(book: Book, tags: Iterable[str]) -> Iterator[Reason]:
    if unknown := [tag for tag in tags if tag not in book.tags]:
        yield Reason("unknown_tag", f"No such TAG has been opened: {some(unknown)}.")


def _taken_by_tags(book: Book, tags: Iterable[e.TagTerms]) -> Iterator[Reason]:
    yield from _taken("TAG", [tag.tag for tag in tags], book.tags)
    yield from _taken(
        "account", [account for tag in tags for account in tag.accounts], book.accounts
    )


def _taken(noun: str, ids: list[str], existing: Container[str]) -> Iterator[Reason]:
    if taken := [name for name, count in Counter(ids).items() if count > 1 or name in existing]:
        yield Reason(
            "id_taken", f"Each {noun} needs an id of its own; already used: {some(taken)}."
        )
