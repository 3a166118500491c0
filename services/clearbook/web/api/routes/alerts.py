"""Alerts, as a list and as a stream, and their acknowledgement."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

import structlog
from fastapi import APIRouter, Header, Path, Query
from fastapi.responses import StreamingResponse
from fastapi.sse import KEEPALIVE_COMMENT, format_sse_event

from clearbook.gateway import answers
from clearbook.storage.faults import TRANSIENT_ERRORS
from clearbook_projections.views.history.alerts import Interest
from clearbook_schemas.facts.alerts import types_among
from clearbook_schemas.scalars import Id, Text
from clearbook_schemas.views import AlertView, OutcomeView
from clearbook_schemas.views.alerts import GrowthNotice, StandingAlert
from clearbook_schemas.views.http import MAX_PAGE_ROWS, Page

from ...auth import tokens
from ...cursors import MAX_NUMBER
from ...parameters import AlertFilter, At, KnownAt, Limit, MemberFilter, Place, SeverityFilter
from ...problems import Refusal
from ...served_book import POLL_SECONDS, Book
from .. import openapi
from ..guards import Operator, Token, Viewer

# A quiet stream is kept open, and its token checked again, this often.
QUIET_POLLS = round(5 / POLL_SECONDS)

router = APIRouter(tags=["Alerts"])
logger = structlog.get_logger()

After = Annotated[Id | None, Query(description="List only the alerts after the one with this id.")]
News = Page[AlertView | GrowthNotice]


class EventStream(StreamingResponse):
    """With FastAPI's own, a route runs only once the status has been sent, and cannot refuse."""

    media_type = "text/event-stream"


@router.get("/v1/alerts")
async def alerts(
    caller: Viewer,
    book: Book,
    cursor: Place,
    member: MemberFilter = None,
    types: AlertFilter = (),
    severity: SeverityFilter = (),
    only_open: Annotated[
        bool,
        Query(
            alias="open",
            description="List only the alerts that are not cleared, each as a StandingAlert.",
        ),
    ] = False,
    after: After = None,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = 100,
) -> Page[StandingAlert | AlertView]:
    """Lists alerts in the order in which they were raised and cleared."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        chosen = types_among(types, severity)
        found = await reader.alerts(
            limit, member=member, types=chosen, only_open=only_open, after=after
        )
        items = (await reader.standing(found)).items if only_open else found.items
        return Page(items=[*items], next=found.next)


@router.post("/v1/alerts/{alert}/acknowledge")
async def acknowledge(
    caller: Operator,
    book: Book,
    alert: Annotated[Id, Path(description="The id with which the alert was raised.")],
    remark: Annotated[
        Text, Query(description="Say what is being done. Members do not see the remark.")
    ],
    times_grown: Annotated[
        int | None,
        Query(
            ge=0,
            le=MAX_NUMBER,
            description="Reject this if the alert has grown more often than this.",
        ),
    ] = None,
) -> OutcomeView:
    """Records that the caller has seen an open alert."""
    async with book.snapshot() as (connection, point):
        now = await answers.present(connection, point)
    event = answers.acknowledgement(alert, remark, now, times_grown)
    (outcome,) = await book.intake.submit([event], caller)
    return outcome


@router.get("/v1/alerts/stream", response_class=EventStream, responses=openapi.ALERT_STREAM)
async def alert_stream(
    caller: Viewer,
    token: Token,
    book: Book,
    member: MemberFilter = None,
    types: AlertFilter = (),
    severity: SeverityFilter = (),
    growth: Annotated[
        bool,
        Query(description="Also send notices that an open alert has grown, as events `growth`."),
    ] = False,
    after: After = None,
    last_event_id: Annotated[
        Id | None, Header(description="A client that reconnects sends this. It overrides `after`.")
    ] = None,
) -> EventStream:
    """Streams every alert from the first on, and then each new one, as server-sent events."""
    interest = Interest(member, types_among(types, severity), growth)

    async def read(last: str | None) -> tuple[int, News]:
        async with book.reading(caller) as reader:
            if not await tokens.authenticate(reader.connection, token):
                raise Refusal(401, "The token has expired or has been revoked.")
            return reader.point.known_seq, await reader.news(MAX_PAGE_ROWS, interest, last)

    async def events(last: str | None, seen: int, page: News) -> AsyncIterator[bytes]:
        try:
            while not book.stopping.is_set():
                yield b"".join(map(_event, page.items)) or KEEPALIVE_COMMENT
                last = page.items[-1].id if page.items else last
                if not page.next:
                    await _await_news(book, seen)
                seen, page = await read(last)
        except (Refusal, *TRANSIENT_ERRORS) as error:
            # The status has been sent. The subscriber learns the cause when it connects again.
            logger.info("an alert stream was ended", token=caller.name, cause=str(error))

    # The first page is read before the stream begins, so that a refusal has its status.
    start = last_event_id or after
    return EventStream(events(start, *await read(start)), headers={"X-Accel-Buffering": "no"})


def _event(news: AlertView | GrowthNotice) -> bytes:
    name = "alert" if isinstance(news, AlertView) else "growth"
    return format_sse_event(event=name, id=news.id, data_str=news.model_dump_json())


async def _await_news(book: Book, seen: int) -> None:
    for _ in range(QUIET_POLLS):
        await asyncio.sleep(POLL_SECONDS)
        if book.stopping.is_set() or await book.head() > seen:
            return
