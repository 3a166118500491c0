"""The house's day, and the story of one trade."""

from typing import Annotated

from fastapi import APIRouter, Path, Query

from clearbook_schemas.scalars import Text
from clearbook_schemas.views.today import Today
from clearbook_schemas.views.trade import TradeView

from ....disputes.trade import CLOSES, MAX_CLOSES
from ....today import LINES
from ... import day
from ...parameters import At, KnownAt, Limit
from ...served_book import Book
from ..guards import House, Viewer

router = APIRouter(tags=["Queries"])


@router.get("/v1/today")
async def today(caller: House, book: Book, limit: Limit = LINES) -> Today:
    """Lists what the house has to attend to now. `limit` applies to each list."""
    found, _ = await day.today(book, caller, limit)
    return found


# An id may hold a slash, so it is matched as a path.
@router.get("/v1/trades/{trade:path}")
async def trade(
    caller: Viewer,
    book: Book,
    trade: Annotated[Text, Path(description="The id of a trade, or of a transaction.")],
    at: At = None,
    known_at: KnownAt = None,
    closes: Annotated[
        int, Query(ge=1, le=MAX_CLOSES, description="Show the margin of this many closes.")
    ] = CLOSES,
) -> TradeView:
    """Gives a trade's terms, outcome, transactions, payments and margin.

    A member sees only its own side.
    """
    async with book.reading(caller, at, known_at) as reader:
        return await reader.trade(trade, closes)
