"""An event of a chosen type is only a proposal until a second person approves it.

The ledger then decides it by its own rule, against the book as it stands at the approval.
"""

from collections.abc import Iterator
from datetime import timedelta

from clearbook_schemas.events import Event, actors
from clearbook_schemas.events.controls import AWAITS_APPROVAL, ControlsSet, ProposalAnswered
from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.facts.requests import ApprovalAwaited, ApprovalEnded, Ending
from clearbook_schemas.frankfurt import local
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.scalars import Model

from ..book import Book
from ..decision import Decision, Rejected, accept, reject_if
from . import terms as setting
from .permissions import exempts, has_eyes, permits, same_person

MAX_WAITING = 1000


def applies(book: Book, event: Event[Model]) -> bool:
    terms = book.controls.terms
    if event.actor == actors.TRIAL:
        return False
    if type(event.data) is ControlsSet:
        # Switching on takes two people as well, which proves that there are two.
        return bool(terms.four_eyes or event.data.four_eyes)
    return event.type in terms.four_eyes and not exempts(
        terms, event.actor, event.source, event.type
    )


def barred(book: Book, event: Event[Model]) -> Reason | None:
    """Why this actor may not send the event at all."""
    terms, actor = book.controls.terms, event.actor
    # In a live book a tick changes nothing that the next event would not.
    if actor == actors.TRIAL or (book.live and event.type == "clock.ticked"):
        return None
    if not permits(terms, actor, event.source, event.type):
        return _not_permitted(f"{actor} may not send {event.type} under the source {event.source}.")
    if not applies(book, event):
        return None
    if not has_eyes(terms, actor):
        return _not_permitted(f"{event.type} needs four eyes, and {_not_a_person(actor)}")
    # The controls can always be changed, or a flood of proposals would lock the house out.
    if len(book.controls.waiting) >= MAX_WAITING and event.type != "controls.set":
        message = f"{MAX_WAITING:,} events await approval already. Send it when some are answered."
        return Reason("too_many_proposals", message)
    return None


def propose(book: Book, event: Event[Model]) -> Decision:
    terms = book.controls.terms
    if type(event.data) is ControlsSet:
        setting.require_sound(event)  # type: ignore[arg-type]  # its data was just looked at
        terms = terms if terms.four_eyes else event.data
    awaited = ApprovalAwaited(
        source=event.source,
        id=event.id,
        type=event.type,
        event=event.text,
        digest=_read(event.text, event.actor).digest,
        proposed_by=event.actor or "",
        expires=book.clock + timedelta(minutes=terms.expires_after_minutes),
    )
    message = f"A second person must approve it before {local(awaited.expires):%Y-%m-%d %H:%M %Z}."
    return Decision((awaited,), "pending", (Reason(AWAITS_APPROVAL, message),))


def approve(book: Book, event: Event[ProposalAnswered]) -> Decision:
    awaited, terms = _awaited(book, event), book.controls.terms
    if event.actor != actors.TRIAL:
        _require_person(terms, event)
        _require_another(terms, awaited, event)
        proposer = awaited.proposed_by
        if not has_eyes(terms, proposer) or not permits(
            terms, proposer, awaited.source, awaited.type
        ):
            raise Rejected(_not_permitted("Whoever proposed it may no longer do so."))
        if type(new := proposed(awaited).data) is ControlsSet:
            _require_another(new, awaited, event)
            reject_if(setting.lock_out(new, event.actor, event.source, event.type))
    return accept([_ended(awaited, "approved", event.actor)])


def refuse(book: Book, event: Event[ProposalAnswered]) -> Iterator[Decision]:
    awaited = _awaited(book, event)
    _require_person(book.controls.terms, event)
    return _turned_down(awaited, "refused", event)


def withdraw(book: Book, event: Event[ProposalAnswered]) -> Iterator[Decision]:
    awaited = _awaited(book, event)
    if not same_person(book.controls.terms, awaited.proposed_by, event.actor):
        raise Rejected(
            _not_permitted("Only whoever proposed it may withdraw it. Others refuse it.")
        )
    return _turned_down(awaited, "withdrawn", event)


def expire(book: Book) -> list[Decision]:
    return [
        Decision(
            facts=(_ended(awaited, "expired", None),),
            status="rejected",
            reasons=(Reason("approval_expired", "Nobody approved it in time."),),
            kind="approval.decided",
            about=key,
        )
        for key, awaited in book.controls.waiting.items()
        if awaited.expires <= book.clock
    ]


def answered_by(book: Book, event: Event[Model]) -> ApprovalAwaited | None:
    """The proposal that an approval names."""
    if event.type == "approval.given" and type(event.data) is ProposalAnswered:
        return book.controls.waiting.get((event.data.source, event.data.id))
    return None


def proposed(awaited: ApprovalAwaited) -> Event[Model]:
    return _read(awaited.event, awaited.proposed_by).event


def _read(text: str, actor: str | None) -> Valid:
    read = read_event(text.encode(), actor)
    if not isinstance(read, Valid):
        raise Rejected(*read.outcome.reasons)
    return read


def _awaited(book: Book, event: Event[ProposalAnswered]) -> ApprovalAwaited:
    answer = event.data
    awaited = book.controls.waiting.get((answer.source, answer.id))
    if awaited is None:
        message = (
            f"No event {answer.id} from {answer.source} awaits approval. It may have been "
            "answered already, or have expired."
        )
        raise Rejected(Reason("unknown_proposal", message))
    if answer.digest not in (None, awaited.digest):
        message = "The proposal has other content than the one that was answered."
        raise Rejected(Reason("other_content", message, field="data.digest"))
    return awaited


def _require_person(terms: ControlsSet, event: Event[ProposalAnswered]) -> None:
    if not has_eyes(terms, event.actor) and event.actor != actors.TRIAL:
        raise Rejected(_not_permitted(_not_a_person(event.actor)))


def _require_another(
    terms: ControlsSet, awaited: ApprovalAwaited, event: Event[ProposalAnswered]
) -> None:
    if same_person(terms, awaited.proposed_by, event.actor):
        message = "Whoever proposed it cannot approve it, under any name. Ask a second person."
        raise Rejected(Reason("same_person", message))


def _turned_down(
    awaited: ApprovalAwaited, ending: Ending, event: Event[ProposalAnswered]
) -> Iterator[Decision]:
    yield accept([_ended(awaited, ending, event.actor)])
    why = f": {event.data.reason}" if event.data.reason else "."
    yield Decision(
        status="rejected",
        reasons=(Reason(f"approval_{ending}", f"It was {ending}{why}"),),
        kind="approval.decided",
        about=(awaited.source, awaited.id),
    )


def _ended(awaited: ApprovalAwaited, ending: Ending, by: str | None) -> ApprovalEnded:
    return ApprovalEnded(
        source=awaited.source,
        id=awaited.id,
        ending=ending,
        proposed_by=awaited.proposed_by,
        answered_by=by,
    )


def _not_a_person(actor: str | None) -> str:
    if actors.name_of(actor):
        return f"{actor} is none of the people whom the controls name."
    return (
        f"{actor} could be anyone. Send it with a token, from the console or by a command. If you "
        "did, the engine does not share that service's CLEARBOOK_ACTOR_SECRET."
    )


def _not_permitted(message: str) -> Reason:
    return Reason("not_permitted", message)
