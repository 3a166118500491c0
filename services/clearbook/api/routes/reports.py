"""Reports, as JSON or as a file."""

import asyncio
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from clearbook_schemas.http import Caller
from clearbook_schemas.scalars import Id

from ... import reports
from ...reports import files
from ..book import Book
from ..guards import Viewer
from ..parameters import At, KnownAt, MemberFilter
from ..problems import Refusal

Form = Literal["json", "csv", "xlsx"]

router = APIRouter(tags=["Reports"])


@router.get(
    "/v1/reports/{name}",
    response_model=reports.AnyReport,
    responses={200: {"content": {files.MEDIA_TYPES[form]: {} for form in ("csv", "xlsx")}}},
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
        Id | None, Query(description="For a file. A CSV holds one, by default the first.")
    ] = None,
) -> Response:
    """For the day of `at`, up to that time. A member's token gets that member's."""
    if section and form == "json":
        raise Refusal(422, "section is for csv and xlsx. JSON has all sections.")
    return await download(book, caller, name, member, at, known_at, form, section)


async def download(
    book: Book,
    caller: Caller,
    name: reports.Name,
    member: str | None,
    at: datetime | None,
    known_at: datetime | None,
    form: Form,
    section: str | None,
) -> Response:
    async with book.long_work():
        async with book.reading(caller, at, known_at) as reader:
            found = await reader.report(name, member)
        content = await asyncio.to_thread(files.written, found, form, section)
    saved = {
        "Content-Disposition": f'attachment; filename="{files.file_name(found, form, section)}"'
    }
    return Response(content, 200, None if form == "json" else saved, files.MEDIA_TYPES[form])
