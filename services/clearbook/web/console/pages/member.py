"""One member at any pair of times: its state, or what was known then beside what is known now."""

from dataclasses import dataclass
from datetime import time
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import AfterValidator

from clearbook.errors import ClearbookError
from clearbook_projections.core.projection import NotFoundError
from clearbook_schemas.frankfurt import moment_on
from clearbook_schemas.scalars import Id
from clearbook_schemas.views import MemberView, addresses, disputes as d
from clearbook_schemas.views.alerts import StandingAlert
from clearbook_schemas.views.http import MAX_PAGE_ROWS, Page, State

from ....formatting.summaries import tightest
from ... import downloads, problems
from ...parameters import Figure, Member
from ...reader import Reader
from ...served_book import Book
from .. import ladder, tables, timeline
from ..forms import Listing, Times
from ..rendering import render
from ..signing_in import User

# Of a list that is shown alone.
PAGE_ROWS = 50
# Of a comparison, until one of its lists is shown alone.
COMPARED_ROWS = 20

router = APIRouter()


def _a_list(name: str) -> str:
    if name not in (known := (*addresses.KEYS, "requests", "headroom", "changes", "unchanged")):
        raise ValueError(f"it must be one of {', '.join(known)}")
    return name


class Choice(Listing):
    view: Literal["state", "compare"] = "state"
    explain: Figure | None = None
    # In a comparison, the side whose figure is explained.
    side: Literal["then", "now"] = "then"
    # The list to show alone, a page at a time.
    rows: Annotated[str, AfterValidator(_a_list)] | None = None
    zoom: timeline.Zoom = "all"


class Subject(Times):
    member: Id


@dataclass(frozen=True, slots=True)
class Standing:
    template: ClassVar[str] = "state.html"
    alerts: list[StandingAlert]
    ladders: list[ladder.Ladder]
    tables: tables.Tables
    headroom: list[d.Headroom]
    headroom_dates: int


@dataclass(frozen=True, slots=True)
class OneList:
    template: ClassVar[str] = "list.html"
    table: tables.Table
    headroom: list[d.Headroom]
    more: str | None


@dataclass(frozen=True, slots=True)
class Comparison:
    template: ClassVar[str] = "comparison.html"
    difference: d.Difference
    changes: list[d.FigureChange | d.ModelChange]
    unchanged: list[tuple[addresses.Address, Decimal]]
    unchanged_figures: int
    more: str | None


@dataclass(frozen=True, slots=True)
class MemberPage:
    template: ClassVar[str] = "member.html"
    member: MemberView
    state: State
    timeline: timeline.Timeline
    # The book has since learned something that is effective by this moment.
    overtaken: bool
    body: Standing | OneList | Comparison
    comparing: bool
    explanation: d.Explanation | None
    unexplained: str | None


@router.get("/members/{member:path}")
async def member_page(
    request: Request, user: User, book: Book, member: Member, form: Annotated[Choice, Query()]
) -> Response:
    async with book.reading(user, form.at, form.known_at, form.place) as paged:
        reader = paged.rewound()
        state, at = await reader.state(member, PAGE_ROWS), reader.point.at
        latest, now = await reader.moved(None, None), await reader.moved(at, None)
        comparing = form.view == "compare"
        then = await reader.moved(at, at) if comparing and not form.known_at else reader
        explanation, unexplained = await _explain(
            now if comparing and form.side == "now" else then, member, form.explain
        )
        body: Standing | OneList | Comparison
        if comparing:
            body = await _compare(then, now, paged, member, form.rows)
        elif form.rows in (None, "changes", "unchanged"):
            body = await _standing(reader, state)
        else:
            body = await _one_list(paged, state, form.rows or "")
        page = MemberPage(
            member=next(row for row in await latest.members() if row.member == member),
            state=state,
            timeline=await timeline.build(latest, member, at, reader.point.known_at, form.zoom),
            overtaken=await _overtaken(reader, now, member),
            body=body,
            comparing=comparing,
            explanation=explanation,
            unexplained=unexplained,
        )
    return render(request, page, reader.point)


@router.get("/evidence")
async def evidence(user: User, book: Book, form: Annotated[Subject, Query()]) -> Response:
    """For the whole day, so that it holds what followed from the moment in dispute."""
    async with book.reading(user, form.at, form.known_at) as reader:
        point = reader.point
    until = max(point.at, min(moment_on(point.day, time.max), point.clock))
    since = moment_on(point.day, time.min)
    return await downloads.evidence(book, user, form.member, since, until, form.known_at)


async def _explain(
    reader: Reader, member: str, figure: str | None
) -> tuple[d.Explanation | None, str | None]:
    """A figure may not exist at these times. The rest of the page still does."""
    try:
        return (await reader.explain(member, figure) if figure else None), None
    except (NotFoundError, addresses.AddressError, ClearbookError) as error:
        return None, problems.describe(error).detail


async def _overtaken(then: Reader, now: Reader, member: str) -> bool:
    if now.point.last_reflected == then.point.last_reflected:
        return False
    last = (await now.journal(1, member=member)).items
    return any(line.seq > then.point.known_seq for line in last)


async def _standing(reader: Reader, state: State) -> Standing:
    standing = await reader.alerts(
        MAX_PAGE_ROWS, member=state.member, only_open=True, latest_first=True
    )
    headroom = await reader.headroom(state.member)
    return Standing(
        alerts=(await reader.standing(standing)).items,
        ladders=ladder.ladders(state.limits, standing.items),
        tables=tables.of_state(state, await reader.position_counts(state.member)),
        headroom=tightest(headroom, tables.FEW),
        headroom_dates=len(headroom),
    )


async def _one_list(paged: Reader, state: State, name: str) -> OneList:
    if name == "headroom":
        dates = await paged.headroom(state.member)
        some = paged.page(dates, PAGE_ROWS)
        return OneList(tables.of_list(name, (), len(dates)), some.items, some.next)
    page: Page[Any]
    if name == "positions":
        page = await paged.positions(state.member, PAGE_ROWS)
        length = sum(row.transactions for row in await paged.position_counts(state.member))
    else:
        page, length = paged.page(getattr(state, name), PAGE_ROWS), len(getattr(state, name))
    return OneList(tables.of_list(name, page.items, length), [], page.next)


async def _compare(
    then: Reader, now: Reader, paged: Reader, member: str, alone: str | None
) -> Comparison:
    difference = await now.diff(member, then)
    changed = {change.address for change in difference.changes}
    figures = addresses.figures(await now.state(member, PAGE_ROWS))
    lists: dict[str, list[Any]] = {
        "changes": [*difference.changes, *difference.models],
        "unchanged": [(key, value) for key, value in figures if value and str(key) not in changed],
    }
    shown, more = {name: rows[:COMPARED_ROWS] for name, rows in lists.items()}, None
    if alone in lists:
        start, end = paged.cursor.number, paged.cursor.number + PAGE_ROWS
        shown = {"changes": [], "unchanged": [], alone: lists[alone][start:end]}
        more = paged.cursor.after(end) if len(lists[alone]) > end else None
    return Comparison(
        difference=difference,
        changes=shown["changes"],
        unchanged=shown["unchanged"],
        unchanged_figures=len(lists["unchanged"]),
        more=more,
    )
