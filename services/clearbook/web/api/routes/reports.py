"""Reports, as JSON or as a file."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from clearbook import reports
from clearbook.reports import export
from clearbook_schemas.scalars import Day, Id

from ... import downloads
from ...downloads import Form
from ...parameters import At, KnownAt, MemberFilter
from ...problems import Refusal
from ...served_book import Book
from ..guards import Viewer

router = APIRouter(tags=["Reports"])
_FILES = ("csv", "xlsx", "parquet")


@router.get(
    "/v1/reports/{name}",
    response_model=reports.AnyReport,
    responses={200: {"content": {export.MEDIA_TYPES[form]: {} for form in _FILES}}},
)
async def report(
    caller: Viewer,
    book: Book,
    name: reports.Name,
    member: MemberFilter = None,
    at: At = None,
    known_at: KnownAt = None,
    form: Annotated[Form, Query(alias="format")] = "json",
    section: Annotated[
        Id | None, Query(description="For a file. CSV and Parquet hold one, by default the first.")
    ] = None,
    since: Annotated[Day | None, Query(alias="from", description="A range's first day.")] = None,
    to: Annotated[Day | None, Query(description="Its last day, in place of `at`.")] = None,
) -> Response:
    """For the day of `at`, up to that time, or for a range of dates. A member gets its own."""
    if section and form == "json":
        raise Refusal(
            422,
            "The parameter section goes only with the formats csv, xlsx and parquet. JSON always "
            "has all sections.",
        )
    return await downloads.report(
        book,
        caller=caller,
        name=name,
        member=member,
        at=reports.end_of_range(at, to),
        since=since,
        known_at=known_at,
        form=form,
        section=section,
    )
