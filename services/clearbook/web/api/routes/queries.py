"""Members, their states, and the journal."""

from typing import Annotated

from fastapi import APIRouter, Query

from clearbook_schemas import views as v
from clearbook_schemas.scalars import Id, Text
from clearbook_schemas.views.default import CloseOut, Unmatched
from clearbook_schemas.views.http import MAX_PAGE_ROWS, Caller, EntryView, Page, State

from ...parameters import At, EntryNumber, Journaled, KnownAt, Limit, Member, MemberFilter, Place
from ...served_book import Book
from ..guards import Anyone, House, Viewer

router = APIRouter(tags=["Queries"])


@router.get("/v1/me")
async def me(caller: Anyone) -> Caller:
    """Says what the caller's token allows."""
    return caller


@router.get("/v1/members")
async def members(
    caller: Viewer,
    book: Book,
    cursor: Place,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = 100,
) -> Page[v.MemberView]:
    """Lists members with their TAGs, accounts, licences and elections."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        return reader.page(await reader.members(), limit)


# An id may hold a slash, so it is matched as a path.
@router.get("/v1/members/{member:path}/state")
async def state(
    caller: Viewer,
    book: Book,
    member: Member,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = MAX_PAGE_ROWS,
) -> State:
    """Gives what a member held, owed and had a claim to. `limit` applies to its positions."""
    async with book.reading(caller, at, known_at) as reader:
        return await reader.state(member, limit)


@router.get("/v1/members/{member:path}/positions")
async def positions(
    caller: Viewer,
    book: Book,
    member: Member,
    cursor: Place,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = 100,
) -> Page[v.Position]:
    """Lists open transactions by account. A state's `more_positions` is a cursor for this."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        return await reader.positions(member, limit)


@router.get("/v1/members/{member:path}/close-outs")
async def close_outs(
    caller: Viewer,
    book: Book,
    member: Member,
    cursor: Place,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = 100,
) -> Page[CloseOut]:
    """Lists a terminated member's close-out statements, the oldest first."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        return reader.page(await reader.close_outs(member), limit)


@router.get("/v1/unmatched")
async def unmatched(
    caller: House,
    book: Book,
    cursor: Place,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = 100,
) -> Page[Unmatched]:
    """Lists the positions that the house holds itself after a failure to pay or a default."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        return reader.page(await reader.unmatched(), limit)


@router.get("/v1/lineage")
async def lineage(
    caller: Viewer,
    book: Book,
    transaction: Annotated[Text, Query(description="The id of the transaction.")],
    at: At = None,
    known_at: KnownAt = None,
) -> v.Lineage:
    """Shows where a transaction came from and what became of it. A member sees its own part."""
    async with book.reading(caller, at, known_at) as reader:
        return await reader.lineage(transaction)


@router.get("/v1/journal")
async def journal(
    caller: Viewer,
    book: Book,
    cursor: Place,
    member: MemberFilter = None,
    event_id: Annotated[
        Id | None, Query(alias="id", description="List only the event with this id.")
    ] = None,
    kind: Annotated[Id | None, Query(description="List only entries of this kind.")] = None,
    status: Annotated[
        Journaled | None, Query(description="List only entries with this status.")
    ] = None,
    actor: Annotated[
        Text | None,
        Query(
            description="List only what this actor sent, such as `token:maker` or `maker`. "
            "Members may not use it."
        ),
    ] = None,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = 100,
) -> Page[v.JournalLine]:
    """Lists journal entries, the latest first."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        return await reader.journal(
            limit, member=member, event_id=event_id, kind=kind, status=status, actor=actor
        )


@router.get("/v1/journal/{entry}")
async def entry(
    caller: Viewer, book: Book, entry: EntryNumber, cursor: Place, limit: Limit = MAX_PAGE_ROWS
) -> EntryView:
    """Gives one entry with its event and its facts. `limit` applies to the facts."""
    async with book.reading(caller, cursor=cursor) as reader:
        return await reader.entry(entry, limit)
