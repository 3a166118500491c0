"""A form for each type of event: fill it in, see its what-if, and send it.

The event's id is in the form's address from the start, and its time is fixed by the what-if. So
a double click or a reload sends the very same event, which the book counts once.
"""

import re
import uuid
from dataclasses import dataclass, replace
from datetime import datetime
from hashlib import sha256
from typing import ClassVar
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from clearbook_rulebook.controls import four_eyes
from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.views import JournalLine, MemberView
from clearbook_schemas.views.disputes import WhatIf
from clearbook_schemas.views.http import Caller

from ....disputes.what_if import gist
from ....errors import ClearbookError, UnavailableError
from ....event_forms import drafts, shapes, topics
from ....event_forms.drafts import Draft, Present
from ....event_forms.inputs import Input, UnknownFieldError
from ....formatting import times
from ... import bodies
from ...auth.callers import actor_of
from ...problems import Refusal
from ...served_book import Book
from ..rendering import render
from ..signing_in import Operator

SOURCE = "clearbook/console"
MAX_FORM_BYTES, MAX_FIELDS = 500_000, 5000
MORE_ROWS = 5
_ID = re.compile(r"[0-9a-f]{32}")

router = APIRouter()


@dataclass(frozen=True, slots=True)
class Index:
    template: ClassVar[str] = "forms.html"
    topics: dict[str, list[str]]


@dataclass(frozen=True, slots=True)
class Filling:
    template: ClassVar[str] = "form.html"
    draft: Draft
    present: Present
    members: list[MemberView]
    # The list that has been asked for more rows.
    growing: str = ""

    def rows(self, of: Input, name: str) -> list[Input]:
        """Those that hold something, and then blank ones to type in."""
        assert isinstance(of.spec.shape, shapes.Rows)
        filled = list(of.parts().values())
        spare = MORE_ROWS if name == self.growing else 0 if filled else 1
        return filled + [Input(shapes.Field(of.spec.shape.row)) for _ in range(spare)]


@dataclass(frozen=True, slots=True)
class Review:
    template: ClassVar[str] = "review.html"
    draft: Draft
    present: Present
    time: datetime
    event: str
    values: list[tuple[str, str]]
    needs_approval: bool
    # None on an empty book, where there is nothing to try it on.
    trial: WhatIf | None
    # It was about to be sent, and would no longer do what had been shown.
    outdated: bool = False

    @property
    def digest(self) -> str:
        """Of its verdict and its alerts. Figures move with every trade, and so are left out."""
        events, alerts = (self.trial.events, self.trial.alerts_added) if self.trial else ((), ())
        verdicts = [gist(e.would_be) for e in events if e.id == self.draft.id and e.would_be]
        raised = sorted((a.type, a.member, a.currency, a.settlement_date) for a in alerts)
        return sha256(repr([verdicts, raised, self.needs_approval]).encode()).hexdigest()

    @property
    def rejected(self) -> bool:
        own = (e.would_be for e in self.trial.events if e.id == self.draft.id) if self.trial else ()
        return any(verdict and verdict.status == "rejected" for verdict in own)


@dataclass(frozen=True, slots=True)
class Sent:
    template: ClassVar[str] = "sent.html"
    type: str
    line: JournalLine
    # It was filled in again after it had been sent.
    again: bool = False


@router.get("/forms")
async def index(request: Request, user: Operator) -> Response:
    return render(request, Index(topics.all_types()))


@router.get("/forms/{event_type}")
async def form(request: Request, user: Operator, book: Book, event_type: str) -> Response:
    given = request.query_params.multi_items()
    if "id" not in request.query_params:
        _require_known(event_type)
        return RedirectResponse(f"?{urlencode([('id', uuid.uuid4().hex), *given])}", 303)
    draft = _draft(event_type, request.query_params["id"], given, by_key=True)
    async with book.reading(user) as reader:
        if line := await drafts.sent(reader.connection, reader.point, SOURCE, draft.id):
            return render(request, Sent(event_type, line), reader.point)
        present = await drafts.present(reader.connection, reader.point)
        return render(request, Filling(draft, present, await reader.members()))


@router.post("/forms/{event_type}")
async def post(request: Request, user: Operator, book: Book, event_type: str) -> Response:
    given = await _fields(request)
    fields = dict(given)
    draft = _draft(event_type, request.query_params.get("id", ""), given, by_key=False)
    step, outcome = fields.get("step"), RedirectResponse(f"?id={draft.id}", 303)
    async with book.reading(user) as reader:
        if line := await drafts.sent(reader.connection, reader.point, SOURCE, draft.id):
            return outcome if step == "send" else render(request, Sent(event_type, line, True))
        present = await drafts.present(reader.connection, reader.point)
        members = await reader.members()
    tried_at = _tried_at(fields) if step == "send" else None
    review = await _review(book, user, draft, present) if step in ("try", "send") else None
    if review and not tried_at:
        return render(request, review)
    if review and tried_at and (event := draft.event(tried_at)):
        if review.digest != fields.get("shown"):
            # What has changed may be that the first of two clicks has just sent it.
            async with book.snapshot() as (connection, point):
                sent = await drafts.sent(connection, point, SOURCE, draft.id)
            return outcome if sent else render(request, replace(review, outdated=True), status=409)
        (answer,) = await book.intake.submit([event], user)
        if answer.status != "invalid":
            return outcome
        for reason in answer.reasons:
            draft.blame(reason.field, reason.message)
    page = Filling(draft, present, members, fields.get("more", ""))
    return render(request, page, status=422 if draft.faults else 200)


async def _review(book: Book, user: Caller, draft: Draft, present: Present) -> Review | None:
    """None if the draft has faults, which it then names."""
    if not (event := draft.event(present.moment)):
        return None
    read, trial = read_event(event, actor_of(user)), None
    assert isinstance(read, Valid)
    # A trial shows the event as once approved, whoever sends it.
    async with book.present(user) as (_, in_memory):
        barred = four_eyes.barred(in_memory, read.event)
        needs_approval = four_eyes.applies(in_memory, read.event)
    if barred:
        draft.blame(None, barred.message)
        return None
    try:
        if present.moment > BEGINNING:
            trial = await book.what_if(user, [event], [], None, to_send=True)
    except UnavailableError:
        raise
    except ClearbookError as error:
        draft.blame(None, str(error))
        return None
    return Review(
        draft=draft,
        present=present,
        time=read.event.time,
        event=event.decode(),
        values=list(draft.data.understood()),
        needs_approval=needs_approval,
        trial=trial,
    )


def _require_known(event_type: str) -> None:
    if event_type not in shapes.TYPES:
        raise Refusal(404, "There is no form for this type of event.")


def _draft(event_type: str, event_id: str, given: list[tuple[str, str]], *, by_key: bool) -> Draft:
    _require_known(event_type)
    if not _ID.fullmatch(event_id):
        raise Refusal(422, "The form's id is damaged. Open the form again.")
    draft = Draft(SOURCE, event_id, event_type)
    for name, text in given:
        try:
            if name == "time":
                draft.time.text = text
            elif name.startswith("data."):
                draft.data.fill(name.removeprefix("data."), text, by_key=by_key)
        except UnknownFieldError as error:
            raise Refusal(422, f"{name[:100]}: {error}") from None
    return draft


async def _fields(request: Request) -> list[tuple[str, str]]:
    body = await bodies.read(request, MAX_FORM_BYTES)
    try:
        return parse_qsl(body.decode(), errors="strict", max_num_fields=MAX_FIELDS)
    except ValueError:
        raise Refusal(400, f"A form is in UTF-8, and has at most {MAX_FIELDS:,} fields.") from None


def _tried_at(fields: dict[str, str]) -> datetime:
    try:
        return times.parse_moment(fields["tried_at"])
    except (KeyError, ValueError):
        raise Refusal(422, "An event is sent from the page that shows its what-if.") from None
