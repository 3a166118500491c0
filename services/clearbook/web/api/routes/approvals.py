"""The house's controls, and the proposals that await a second person."""

from typing import Annotated

from fastapi import APIRouter, Path, Query

from clearbook.gateway import answers
from clearbook_projections.views.history import approvals as projection
from clearbook_schemas.scalars import Text
from clearbook_schemas.views.controls import Answered, ControlsView, Proposal
from clearbook_schemas.views.http import Page

from ...parameters import At, EntryNumber, KnownAt, Limit, Place
from ...served_book import Book
from ..guards import House, Operator

router = APIRouter(tags=["Controls"])


@router.get("/v1/controls")
async def controls(
    caller: House, book: Book, at: At = None, known_at: KnownAt = None
) -> ControlsView:
    """Gives the controls in force. The event `controls.set` changes them."""
    async with book.reading(caller, at, known_at) as reader:
        return await projection.controls(reader.connection, reader.point)


@router.get("/v1/approvals")
async def approvals(
    caller: House,
    book: Book,
    cursor: Place,
    at: At = None,
    known_at: KnownAt = None,
    limit: Limit = 100,
) -> Page[Proposal]:
    """Lists the events that await approval, the oldest first."""
    async with book.reading(caller, at, known_at, cursor) as reader:
        return reader.page(await projection.waiting(reader.connection, reader.point), limit)


@router.post("/v1/approvals/{entry}/{how}")
async def answer(
    caller: Operator,
    book: Book,
    entry: EntryNumber,
    how: Annotated[answers.Answer, Path(description="The answer to give.")],
    reason: Annotated[Text | None, Query(description="A remark, which the journal keeps.")] = None,
) -> Answered:
    """Answers an event that awaits approval.

    It gives the outcome of the answer, and what became of that event.
    """
    return await book.answer(caller, entry, how, reason)
