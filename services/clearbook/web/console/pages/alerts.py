"""The history of alerts."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, get_args

from fastapi import APIRouter, Query, Request, Response

from clearbook_schemas.facts.alerts import SEVERITIES, AlertType, Severity, types_among
from clearbook_schemas.scalars import Id
from clearbook_schemas.views import AlertView
from clearbook_schemas.views.alerts import StandingAlert
from clearbook_schemas.views.http import Page

from ...served_book import Book
from ..forms import Listing
from ..rendering import render
from ..signing_in import User

ROWS = 100

router = APIRouter()


class Search(Listing):
    member: Id | None = None
    type: AlertType | None = None
    severity: Severity | None = None
    open: bool = False


@dataclass(frozen=True, slots=True)
class Alerts:
    template: ClassVar[str] = "alerts.html"
    types: ClassVar[tuple[str, ...]] = get_args(AlertType)
    severities: ClassVar[tuple[str, ...]] = SEVERITIES
    members: list[str]
    found: Page[AlertView] | Page[StandingAlert]


@router.get("/alerts")
async def alerts(
    request: Request, user: User, book: Book, form: Annotated[Search, Query()]
) -> Response:
    types = types_among([form.type] if form.type else [], [form.severity] if form.severity else [])
    async with book.reading(user, form.at, form.known_at, form.place) as reader:
        found = await reader.alerts(
            ROWS, member=form.member, types=types, only_open=form.open, latest_first=True
        )
        names = [row.member for row in await reader.members()]
        page = Alerts(names, await reader.standing(found) if form.open else found)
    return render(request, page, reader.point)
