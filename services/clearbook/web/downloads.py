"""Evidence and reports as files, for the API and the console."""

import asyncio
import re
from datetime import date, datetime
from typing import Literal

from fastapi import Response

from clearbook_schemas.frankfurt import day_of
from clearbook_schemas.views.http import Caller

from .. import reports
from ..disputes.evidence import bundles
from ..reports import export
from .served_book import Book

Form = Literal["json", "csv", "xlsx", "parquet"]


async def evidence(
    book: Book,
    caller: Caller,
    member: str,
    since: datetime | None,
    at: datetime | None,
    known_at: datetime | None,
) -> Response:
    async with book.long_work(), book.reading(caller, at, known_at) as reader:
        bundle = await reader.evidence(book.settings.book, member, since)
    name = f"evidence-{re.sub(r'[^A-Za-z0-9_-]+', '_', member)}-{day_of(bundle.until)}.json"
    return Response(
        bundles.bundle_bytes(bundle),
        media_type="application/json",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


async def report(
    book: Book,
    caller: Caller,
    name: reports.Name,
    member: str | None,
    at: datetime | None,
    known_at: datetime | None,
    form: Form,
    section: str | None,
    since: date | None,
) -> Response:
    async with book.long_work():
        async with book.reading(caller, at, known_at) as reader:
            found = await reader.report(name, member, since)
        content = await asyncio.to_thread(export.written, found, form, section)
    saved = {
        "Content-Disposition": f'attachment; filename="{export.file_name(found, form, section)}"'
    }
    return Response(content, 200, None if form == "json" else saved, export.MEDIA_TYPES[form])
