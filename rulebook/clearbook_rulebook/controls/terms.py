"""Setting the controls. A house must be able to change again whatever it sets."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from clearbook_schemas.events import EVENT_TYPES, Event, actors
from clearbook_schemas.events.controls import ANSWERS, ControlsSet, Permission
from clearbook_schemas.facts.requests import ControlsChanged
from clearbook_schemas.outcomes import Reason

from ..book import Book
from ..decision import Decision, accept, reject_if
from .permissions import has_eyes, matches, permits

# An answer would wait for an answer, and the other two move the clock as they arrive.
_CANNOT_WAIT = (*ANSWERS, "clock.ticked", "book.went_live")
_UNNAMED = (actors.SCHEDULER, actors.KAFKA, actors.DATABASE)


def set_controls(book: Book, event: Event[ControlsSet]) -> Decision:
    require_sound(event)
    return accept([ControlsChanged(event.data)])


def require_sound(event: Event[ControlsSet]) -> None:
    reject_if(_mistakes(event.data))
    reject_if(lock_out(event.data, event.actor, event.source, event.type))


def lock_out(
    terms: ControlsSet, actor: str | None, source: str, event_type: str
) -> Iterator[Reason]:
    """Each step of a change must be one that the same actor could take again afterwards."""
    if actor == actors.TRIAL:
        return
    if not permits(terms, actor, source, event_type):
        lacking = f"permit {actor} to send {event_type} under the source {source}"
    elif terms.four_eyes and not has_eyes(terms, actor):
        lacking = f"count {actor} as a person"
    else:
        return
    yield Reason(
        "lock_out", f"The new controls would not {lacking}, so the house could be locked out."
    )


def _mistakes(terms: ControlsSet) -> Iterator[Reason]:
    """A mistyped name would leave something uncontrolled, or shut someone out."""
    for kind in terms.four_eyes:
        if kind in _CANNOT_WAIT:
            yield _wrong("four_eyes", f"{kind} cannot wait for an approval.")
        elif kind not in EVENT_TYPES:
            yield _no_type("four_eyes", kind)
    if terms.four_eyes and len(terms.people) == 1:
        yield _wrong("people", "Four eyes take two people, and only one is named.")
    yield from _mistaken(terms, "permissions", terms.permissions)
    yield from _mistaken(terms, "without_approval", terms.without_approval)


def _mistaken(terms: ControlsSet, field: str, listed: Iterable[Permission]) -> Iterator[Reason]:
    for number, permission in enumerate(listed):
        for pattern in permission.types:
            if not any(matches([pattern], kind) for kind in EVENT_TYPES):
                yield _no_type(f"{field}.{number}.types", pattern)
        for pattern in permission.actors:
            known = pattern in terms.people or pattern in _UNNAMED or actors.name_of(pattern)
            if not (known or "*" in pattern):
                message = f"{pattern} is none of the people, and no actor such as token:{pattern}."
                yield _wrong(f"{field}.{number}.actors", message)


def _no_type(field: str, kind: str) -> Reason:
    hint = "".join(f" Did you mean {name}?" for name in get_close_matches(kind, EVENT_TYPES, 1))
    return _wrong(field, f"{kind} is no event type.{hint}")


def _wrong(field: str, message: str) -> Reason:
    return Reason("bad_controls", message, field=f"data.{field}")
