"""Heads, and what a member can prove under them."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from clearbook.disputes.evidence.issuing import consistency as proofs, heads
from clearbook_schemas.scalars import Instant
from clearbook_schemas.views.disputes import Bundle, Head
from clearbook_schemas.views.evidence import Consistency, PeriodBundle, SignedHead

from ... import downloads
from ...parameters import At, KnownAt, Member
from ...problems import Refusal
from ...served_book import Book
from ..guards import Viewer

router = APIRouter(tags=["Evidence"])

_PUBLISHED = "A published head, as `<entry>:<digest>`."
Published = Annotated[
    str | None, Query(max_length=100, description=f"{_PUBLISHED} By default the latest.")
]


@router.get("/v1/head")
async def head(caller: Viewer, book: Book, known_at: KnownAt = None) -> Head:
    """Gives the hash that stands for the whole journal, against which evidence is checked."""
    async with book.under_head(caller, None, known_at, None) as (_, committed):
        return committed.head


@router.get("/v1/signed-head")
async def signed_head(
    caller: Viewer, book: Book, known_at: KnownAt = None, head: Published = None
) -> SignedHead:
    """Gives a head with the house's signature, for `clearbook verify FILE --key KEY`.

    It answers 404 if the server has no signing key.
    """
    if (key := book.signing_key()) is None:
        raise Refusal(404, "This server has no key with which to sign heads.")
    async with book.under_head(caller, None, known_at, head) as (_, committed):
        return key.signed(committed.head)


@router.get("/v1/members/{member:path}/evidence", response_model=PeriodBundle | Bundle)
async def evidence(
    caller: Viewer,
    book: Book,
    member: Member,
    since: Annotated[
        Instant | None,
        Query(description="The start of the period. The default is the member's admission."),
    ] = None,
    at: At = None,
    known_at: KnownAt = None,
    head: Published = None,
) -> Response:
    """Gives the evidence for the period from `since` to `at`, for `clearbook verify FILE`."""
    return await downloads.evidence(book, caller, member, since, at, known_at, published=head)


@router.get("/v1/members/{member:path}/consistency")
async def consistency(
    caller: Viewer,
    book: Book,
    member: Member,
    earlier: Annotated[str, Query(max_length=100, description=_PUBLISHED)],
    head: Published = None,
) -> Consistency:
    """Gives the proof that `head` extends `earlier`, which `clearbook verify FILE` checks."""
    key = book.signing_key()
    async with book.under_head(caller, None, None, head) as (reader, later):
        await reader.require(member)
        first = await heads.as_published(reader.connection, book.settings.book, earlier)
        return await proofs.prove(reader.connection, member, first, later, key)
