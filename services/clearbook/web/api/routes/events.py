"""Publishing events, and learning what became of them."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from clearbook_projections.core.projection import NotFoundError
from clearbook_projections.views.history import journal
from clearbook_schemas.scalars import Id, Text
from clearbook_schemas.views import OutcomeView

from ... import bodies
from ...problems import Refusal
from ...served_book import Book
from .. import openapi
from ..guards import NoMember, Publisher

router = APIRouter(tags=["Events"])


@router.post("/v1/events", openapi_extra=openapi.EVENT_BODY)
async def submit(request: Request, caller: Publisher, book: Book) -> OutcomeView:
    """Submit one event and wait for its outcome. An invalid one is answered with 422.

    In CloudEvents' binary mode the attributes are `ce-` headers, and the body is only the data.
    """
    (outcome,) = await book.intake.submit([await bodies.event(request)], caller)
    if outcome.status == "invalid":
        detail = " ".join(reason.message for reason in outcome.reasons)
        raise Refusal(422, f"The event is invalid. {detail}", outcome.reasons)
    return outcome


@router.post("/v1/events/batch", openapi_extra=openapi.BATCH_BODY)
async def submit_batch(request: Request, caller: Publisher, book: Book) -> list[OutcomeView]:
    """Submit events in order and wait for an outcome for each. Bad ones do not stop good ones."""
    return await book.intake.submit(await bodies.batch(request), caller)


@router.get("/v1/outcome")
async def outcome(
    caller: NoMember,
    book: Book,
    source: Annotated[Text, Query(description="The source of the event.")],
    event_id: Annotated[Id, Query(alias="id", description="The id of the event.")],
) -> OutcomeView:
    """Gives the latest decision on an event, such as a trade that was pending."""
    if caller.source not in (None, source):
        raise Refusal(403, f"This token can read only the outcomes of the source {caller.source}.")
    async with book.snapshot() as (connection, point):
        found = await journal.query(connection, point, event_id=event_id)
    lines = [line for line in found if line.source == source]
    # A later attempt to use the id for other content does not change what became of the event.
    decided = [line for line in lines if line.status != "invalid"] or lines
    if not decided or (last := decided[-1]).status is None:
        raise NotFoundError(
            f"No event {event_id} from {source} has been decided. If it was sent, it is safe to "
            "send it again."
        )
    return OutcomeView(
        source=source,
        id=event_id,
        status=last.status,
        reasons=last.reasons,
        entry=last.seq,
        head=point.known_seq,
        offset=None,
    )
