"""A trial on a copy of the book."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from fastapi import APIRouter, Query, Request, Response
from pydantic import BeforeValidator, Field

from clearbook_schemas.views.disputes import WhatIf

from ...cursors import MAX_NUMBER
from ...served_book import Book
from ..forms import Form, Time
from ..rendering import render
from ..signing_in import House

router = APIRouter()


def _entry_number(typed: object) -> str:
    number = str(typed).strip().removeprefix("#")
    if not number.isdecimal():
        raise ValueError("must be the number of a journal entry, such as #199")
    return number


class Question(Form):
    event: Annotated[str, Field(max_length=10_000)] | None = None
    without: Annotated[int, Field(ge=1, le=MAX_NUMBER), BeforeValidator(_entry_number)] | None = (
        None
    )
    until: Time | None = None


@dataclass(frozen=True, slots=True)
class Trial:
    template: ClassVar[str] = "what_if.html"
    result: WhatIf | None


@router.get("/what-if")
async def what_if(
    request: Request, user: House, book: Book, form: Annotated[Question, Query()]
) -> Response:
    events = [form.event.encode()] if form.event else []
    without = [form.without] if form.without else []
    result = await book.what_if(user, events, without, form.until) if events or without else None
    return render(request, Trial(result))
