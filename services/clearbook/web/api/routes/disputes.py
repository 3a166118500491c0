"""Explanations, comparisons, and trials on a copy."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import Field

from clearbook_schemas.scalars import Instant
from clearbook_schemas.views import disputes as d
from clearbook_schemas.views.http import MAX_BATCH_EVENTS, Page

from ... import bodies
from ...cursors import MAX_NUMBER
from ...parameters import At, Figure, KnownAt, Limit, Member, MemberFilter, Place
from ...served_book import Book
from .. import openapi
from ..guards import House, Viewer

router = APIRouter(tags=["Disputes"])


@router.get("/v1/members/{member:path}/explanation")
async def explain(
    caller: Viewer,
    book: Book,
    member: Member,
    figure: Figure,
    at: At = None,
    known_at: KnownAt = None,
) -> d.Explanation:
    """Explains a figure by its formula, its clause, its parts and the entries behind it."""
    async with book.reading(caller, at, known_at) as reader:
        return await reader.explain(member, figure)


@router.get("/v1/members/{member:path}/diff")
async def diff(
    caller: Viewer,
    book: Book,
    member: Member,
    from_at: Annotated[
        Instant | None, Query(description="The earlier moment. By default it is the same as `at`.")
    ] = None,
    from_known_at: Annotated[
        Instant | None,
        Query(description="Compare with what was known then. By default it is `known_at`."),
    ] = None,
    at: At = None,
    known_at: KnownAt = None,
) -> d.Difference:
    """Lists the figures that differ between two moments, and the entries that changed them."""
    async with book.reading(caller, at, known_at) as reader:
        before = await reader.moved(from_at or reader.point.at, from_known_at or known_at)
        return await reader.diff(member, before)


@router.get("/v1/headroom")
async def headroom(
    caller: Viewer,
    book: Book,
    cursor: Place,
    member: MemberFilter = None,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = 100,
) -> Page[d.Headroom]:
    """Lists the room that is left under each member's limits, for each currency and date."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        return reader.page(await reader.headroom(member), limit)


@router.post("/v1/what-if", openapi_extra=openapi.BATCH_BODY)
async def what_if(
    request: Request,
    caller: House,
    book: Book,
    without: Annotated[
        list[Annotated[int, Field(ge=1, le=MAX_NUMBER)]],
        Query(
            default_factory=list,
            max_length=MAX_BATCH_EVENTS,
            description="Leave out the events of these entries.",
        ),
    ],
    until: Annotated[
        Instant | None,
        Query(description="Replay up to this moment. The default is the book's clock."),
    ] = None,
) -> d.WhatIf:
    """Replays the past on a copy, with events added, changed or left out. Nothing is booked."""
    return await book.what_if(caller, await bodies.batch(request), without, until)
