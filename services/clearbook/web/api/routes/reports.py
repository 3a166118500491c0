"""Reports, as JSON or as a file."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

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
    name: Annotated[reports.Name, Path(description="The name of the report.")],
    member: MemberFilter = None,
    at: At = None,
    known_at: KnownAt = None,
    form: Annotated[Form, Query(alias="format", description="The format of the answer.")] = "json",
    section: Annotated[
        Id | None,
        Query(
            description="Put only this section in the file. "
            "CSV and Parquet hold one, by default the first."
        ),
    ] = None,
    since: Annotated[
        Day | None, Query(alias="from", description="The first day of a range.")
    ] = None,
    to: Annotated[
        Day | None, Query(description="The last day of a range. It takes the place of `at`.")
    ] = None,
) -> Response:
    """Gives a report for the day of `at`, up to that time, or for a range of dates.

    A member gets only its own figures.
    """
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
