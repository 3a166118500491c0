"""One trade, from its submission on."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from fastapi import APIRouter, Query, Request, Response

from clearbook_projections.core.projection import NotFoundError
from clearbook_schemas.scalars import Text
from clearbook_schemas.views.trade import TradeView

from ....disputes.trade import CLOSES
from ....formatting import terms
from ....formatting.amounts import typeset
from ...served_book import Book
from ..forms import Times
from ..rendering import render
from ..signing_in import User

router = APIRouter()


class Search(Times):
    id: Text | None = None


@dataclass(frozen=True, slots=True)
class Story:
    template: ClassVar[str] = "trade.html"
    found: TradeView | None = None
    missing: str = ""

    @property
    def terms(self) -> list[tuple[str, str]]:
        product = self.found and self.found.product
        return terms.listed(product, typeset) if product else []


@router.get("/trade")
async def trade(
    request: Request, user: User, book: Book, form: Annotated[Search, Query()]
) -> Response:
    async with book.reading(user, form.at, form.known_at) as reader:
        try:
            page = Story(await reader.trade(form.id.strip(), CLOSES) if form.id else None)
        except NotFoundError as error:
            page = Story(missing=str(error))
    return render(request, page, reader.point)
