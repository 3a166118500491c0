"""What awaits a second person's approval, and the answers to it."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar
from urllib.parse import parse_qsl

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from clearbook_projections.views.history import approvals as projection
from clearbook_rulebook.controls.permissions import same_person
from clearbook_schemas.events.reading import Valid, printable, read_event
from clearbook_schemas.views.controls import ControlsView, Proposal
from clearbook_schemas.views.disputes import WhatIf
from clearbook_schemas.views.http import Page

from ....errors import ClearbookError
from ....gateway import answers
from ... import bodies
from ...auth.callers import actor_of
from ...parameters import EntryNumber
from ...problems import Refusal, describe
from ...served_book import Book
from .. import links
from ..formats import leaves, shown
from ..forms import Listing
from ..rendering import render
from ..signing_in import MAX_FORM_BYTES, House, Operator

ROWS = 20

router = APIRouter()


class Choice(Listing):
    entry: int | None = None


@dataclass(frozen=True, slots=True)
class Waiting:
    proposal: Proposal
    # All of them: nobody should approve what the page has left out.
    values: list[tuple[str, str]]
    own: bool


@dataclass(frozen=True, slots=True)
class Approvals:
    template: ClassVar[str] = "approvals.html"
    waiting: list[Waiting]
    found: Page[Proposal]
    controls: ControlsView
    # What approving it would do is shown for one proposal at a time.
    tried: Proposal | None = None
    trial: WhatIf | None = None
    untried: str = ""


@router.get("/approvals")
async def approvals(
    request: Request, user: House, book: Book, form: Annotated[Choice, Query()]
) -> Response:
    async with book.reading(user, cursor=form.place) as reader:
        connection, point = reader.connection, reader.point
        proposals = await projection.waiting(connection, point)
        found = reader.page(sorted(proposals, key=lambda each: each.entry != form.entry), ROWS)
        now = await answers.present(connection, point)
        controls = await projection.controls(connection, point)
    waiting = [
        Waiting(
            proposal=proposal,
            values=_values(proposal),
            own=same_person(controls.controls, proposal.proposed_by, actor_of(user)),
        )
        for proposal in found.items
    ]
    page = Approvals(waiting, found, controls)
    if first := next(iter(found.items), None):
        try:
            trial = await book.what_if(user, [answers.answer(first, "approve", now)], [], None)
            page = replace(page, tried=first, trial=trial)
        except ClearbookError as error:
            # A proposal that cannot be tried must still be there to be refused.
            page = replace(
                page, untried=f"Entry {first.entry} could not be tried. {describe(error).detail}"
            )
    # Without a point the page does not follow the book: no other proposal may slip under a click.
    return render(request, page)


@router.post("/approvals/{entry}/{how}")
async def answer(
    request: Request, user: Operator, book: Book, entry: EntryNumber, how: answers.Answer
) -> Response:
    fields = dict(parse_qsl((await bodies.read(request, MAX_FORM_BYTES)).decode(errors="replace")))
    answered = await book.answer(user, entry, how, fields.get("reason", "").strip() or None)
    reasons = answered.answer.reasons
    # The second of two clicks finds the proposal answered, and leads to the same page.
    if reasons and reasons[0].code != "unknown_proposal":
        raise Refusal(409, " ".join(reason.message for reason in reasons))
    return RedirectResponse(links.entry(answered.proposal.seq), 303)


def _values(proposal: Proposal) -> list[tuple[str, str]]:
    """As the engine reads them, so that 150000000 is not taken for 15,000,000."""
    read = read_event(proposal.event.encode())
    if not isinstance(read, Valid):
        return [("event", printable(proposal.event))]
    stated = read.event.data.model_dump(exclude_unset=True)
    return [
        (printable(name.replace(".", " ", 1)), printable(shown(value)))
        for name, value in (*leaves(stated, first=1), ("time", read.event.time))
    ]
