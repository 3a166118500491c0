"""All members, with their use of limits and their open alerts, and what is unmatched."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from fastapi import APIRouter, Query, Request, Response

from clearbook_schemas.views import AlertView, MemberView
from clearbook_schemas.views.alerts import StandingAlert
from clearbook_schemas.views.default import Unmatched
from clearbook_schemas.views.http import MAX_PAGE_ROWS, Page

from ...reader import Reader
from ...served_book import Book
from .. import usage
from ..forms import Listing
from ..rendering import render
from ..signing_in import User

MEMBERS, OPEN_ALERTS, LATEST_ALERTS, UNMATCHED = 50, 50, 8, 200

router = APIRouter()


@dataclass(frozen=True, slots=True)
class Row:
    member: MemberView
    pay_in: usage.Usage | None
    pay_out: usage.Usage | None
    open_alerts: int


@dataclass(frozen=True, slots=True)
class Overview:
    template: ClassVar[str] = "overview.html"
    rows: list[Row]
    more: str | None
    standing: Page[StandingAlert]
    latest: list[AlertView]
    unmatched: Page[Unmatched]


@router.get("/")
async def overview(
    request: Request, user: User, book: Book, form: Annotated[Listing, Query()]
) -> Response:
    async with book.reading(user, form.at, form.known_at, form.place) as paged:
        members, reader = paged.page(await paged.members(), MEMBERS), paged.rewound()
        page = Overview(
            rows=[await _row(reader, member) for member in members.items],
            more=members.next,
            standing=await reader.standing(
                await reader.alerts(OPEN_ALERTS, only_open=True, latest_first=True)
            ),
            latest=(await reader.alerts(LATEST_ALERTS, latest_first=True)).items,
            unmatched=reader.page(await reader.unmatched(), UNMATCHED),
        )
    return render(request, page, reader.point)


async def _row(reader: Reader, member: MemberView) -> Row:
    standing = (await reader.alerts(MAX_PAGE_ROWS, member=member.member, only_open=True)).items
    limits = await reader.limits(member.member)
    return Row(
        member,
        usage.peak(limits, "pay_in", standing),
        usage.peak(limits, "pay_out", standing),
        len(standing),
    )
