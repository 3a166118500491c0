"""Which actors may use which sources and types, and which actors are one person."""

import re
from collections.abc import Iterable

from clearbook_schemas.events import actors
from clearbook_schemas.events.controls import ControlsSet, Permission

# `load` marks the second attempt at an event in this way.
_ATTEMPT = re.compile(r"#[0-9]{1,6}\Z")


def matches(patterns: Iterable[str], text: str) -> bool:
    for pattern in patterns:
        start, star, end = pattern.partition("*")
        if text == pattern or (
            star and text.startswith(start) and text[len(start) :].endswith(end)
        ):
            return True
    return False


def person_of(terms: ControlsSet, actor: str | None) -> str | None:
    return next((name for name, aliases in terms.people.items() if actor in aliases), None)


def permits(terms: ControlsSet, actor: str | None, source: str, event_type: str) -> bool:
    return not terms.permissions or _covers(terms.permissions, terms, actor, source, event_type)


def exempts(terms: ControlsSet, actor: str | None, source: str, event_type: str) -> bool:
    return _covers(terms.without_approval, terms, actor, source, event_type)


def _covers(
    listed: Iterable[Permission],
    terms: ControlsSet,
    actor: str | None,
    source: str,
    event_type: str,
) -> bool:
    person, first_source = person_of(terms, actor), _ATTEMPT.sub("", source)
    return any(
        matches(permission.types, event_type)
        and (matches(permission.actors, actor or "") or person in permission.actors)
        and (matches(permission.sources, first_source) or source in permission.sources)
        for permission in listed
    )


def has_eyes(terms: ControlsSet, actor: str | None) -> bool:
    """Whether the actor counts as one of two people. An unnamed one could be the other."""
    return bool(person_of(terms, actor) if terms.people else actors.name_of(actor))


def same_person(terms: ControlsSet, one: str | None, other: str | None) -> bool:
    """When in doubt they are: `user:Anna` is taken for `oidc:anna@house.example`."""
    person = person_of(terms, one)
    return _short_name(one) == _short_name(other) or bool(
        person and person == person_of(terms, other)
    )


def _short_name(actor: str | None) -> str:
    return (actors.name_of(actor) or "").partition("@")[0].casefold()
