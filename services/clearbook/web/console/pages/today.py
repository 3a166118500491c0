"""What the house has to attend to now."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from fastapi import APIRouter, Query, Request, Response

from clearbook_schemas.views.today import Today

from ....today import LINES
from ... import day
from ...served_book import Book
from ..forms import Form
from ..rendering import render
from ..signing_in import House

# Of each list, when all are asked for. The command and the API have no such limit.
MOST = 500

router = APIRouter()


class Length(Form):
    all: bool = False


@dataclass(frozen=True, slots=True)
class Day:
    template: ClassVar[str] = "today.html"
    today: Today


@router.get("/today")
async def today(
    request: Request, user: House, book: Book, form: Annotated[Length, Query()]
) -> Response:
    found, point = await day.today(book, user, MOST if form.all else LINES)
    return render(request, Day(found), point)
