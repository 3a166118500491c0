"""Evidence and reports as files, for the API and the console."""

import asyncio
import re
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, datetime
from tempfile import TemporaryFile
from typing import IO, Literal

from fastapi import Response
from fastapi.responses import StreamingResponse

from clearbook_schemas.frankfurt import day_of
from clearbook_schemas.views.http import Caller

from .. import reports
from ..disputes.evidence.issuing import bundles
from ..reports import export
from .served_book import Book

Form = Literal["json", "csv", "xlsx", "parquet"]
CHUNK_BYTES = 1 << 18


async def evidence(
    book: Book,
    caller: Caller,
    member: str,
    since: datetime | None,
    at: datetime | None,
    known_at: datetime | None,
    *,
    published: str | None = None,
) -> Response:
    """It is written to a scratch file first, so that a slow download holds up no other work."""
    key = book.signing_key()
    with ExitStack() as unless_sent:
        file = unless_sent.enter_context(TemporaryFile())
        async with book.under_head(caller, at, known_at, published) as (reader, under):
            await reader.require(member)
            issued = await bundles.write(
                reader.connection, file, under, member, since=since, until=reader.point.at, key=key
            )
        unless_sent.pop_all()
    name = f"evidence-{re.sub(r'[^A-Za-z0-9_-]+', '_', member)}-{day_of(issued.until)}.json"
    headers = {
        "Content-Disposition": f'attachment; filename="{name}"',
        "Content-Length": str(file.tell()),
    }
    return StreamingResponse(_chunks(file), headers=headers, media_type="application/json")


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(CHUNK_BYTES):
            yield chunk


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
