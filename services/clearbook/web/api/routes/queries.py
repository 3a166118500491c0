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
    """What this token allows."""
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
    """Members with their TAGs, accounts, licences and elections."""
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
    """What a member held, owed and had a claim to. `limit` applies to its positions."""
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
    """Open transactions, by account."""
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
    """A terminated member's statements, the oldest first."""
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
    """The positions that the house holds itself after a failure to pay or a default."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        return reader.page(await reader.unmatched(), limit)


@router.get("/v1/lineage")
async def lineage(
    caller: Viewer, book: Book, transaction: Text, at: At = None, known_at: KnownAt = None
) -> v.Lineage:
    """Where a transaction came from and what became of it. A member sees its own part."""
    async with book.reading(caller, at, known_at) as reader:
        return await reader.lineage(transaction)


@router.get("/v1/journal")
async def journal(
    caller: Viewer,
    book: Book,
    cursor: Place,
    member: MemberFilter = None,
    event_id: Annotated[Id | None, Query(alias="id")] = None,
    kind: Id | None = None,
    status: Journaled | None = None,
    actor: Annotated[
        Text | None,
        Query(description="Such as `token:anna`, or `anna` by any way. Not for members."),
    ] = None,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = 100,
) -> Page[v.JournalLine]:
    """Journal entries, the latest first."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        return await reader.journal(
            limit, member=member, event_id=event_id, kind=kind, status=status, actor=actor
        )


@router.get("/v1/journal/{entry}")
async def entry(
    caller: Viewer, book: Book, entry: EntryNumber, cursor: Place, limit: Limit = MAX_PAGE_ROWS
) -> EntryView:
    """One entry with its event. `limit` applies to its facts."""
    async with book.reading(caller, cursor=cursor) as reader:
        return await reader.entry(entry, limit)
