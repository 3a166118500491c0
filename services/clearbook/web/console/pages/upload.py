"""A file for the book, with its dry run first.

The file travels in the page from the dry run to the booking. So what is booked is what was tried,
and any server of the book can take the second step.
"""

import binascii
from base64 import b64decode, b64encode
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Annotated, ClassVar, Literal

from fastapi import APIRouter, Request, Response
from pydantic import BeforeValidator, ValidationError
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from clearbook_schemas.events.reading import field_reasons
from clearbook_schemas.frankfurt import FRANKFURT

from ....errors import ClearbookError, UnavailableError
from ....formatting.times import parse_day, parse_moment
from ....importers.items import Choices, DateOrder, RateUnit
from ....loading import options, uploads
from ... import bodies
from ...auth.callers import actor_of
from ...problems import Refusal
from ...served_book import Book
from ..forms import Form
from ..rendering import render
from ..signing_in import Operator

MAX_FILE_BYTES = 5_000_000
# A new file may come beside the last one, which is in Base64.
MAX_BODY_BYTES = 3 * MAX_FILE_BYTES
_TOO_LARGE = (
    f"A file has at most {MAX_FILE_BYTES:,} bytes here. `clearbook load` takes larger ones."
)

router = APIRouter()


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


Repeated = Annotated[list[str], BeforeValidator(_lines)] | None


class Options(Form):
    """Those of `clearbook load`, by the same names, since its messages advise them."""

    time: str | None = None
    since: Annotated[date, BeforeValidator(parse_day)] | None = None
    until: Annotated[datetime, BeforeValidator(parse_moment)] | None = None
    zone: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: DateOrder | None = None
    rates: RateUnit | None = None
    sheet: str | None = None
    retry: bool = False
    purpose: Repeated = None
    party: Repeated = None
    column: Repeated = None
    ignore: Repeated = None
    new: Repeated = None
    same: Repeated = None

    def choices(self) -> Choices:
        moment, time_of_day = options.times(self.time)
        return Choices(
            encoding=self.encoding and options.encoding(self.encoding),
            decimal=options.MARKS[self.decimal],
            dates=self.dates,
            rates=self.rates,
            zone=options.zone(self.zone) if self.zone else FRANKFURT,
            time=moment,
            time_of_day=time_of_day,
            sheet=self.sheet,
            columns=options.columns(self.column, self.ignore),
            parties=options.party_accounts(self.party),
            purposes=options.purposes(self.purpose),
            since=self.since,
            until=self.until,
            new=frozenset(self.new or ()),
            same=options.matches(self.same, self.new),
        )


@dataclass(slots=True)
class Uploading:
    template: ClassVar[str] = "upload.html"
    most: ClassVar[int] = MAX_FILE_BYTES
    typed: dict[str, str] = field(default_factory=dict)
    name: str = ""
    content: bytes = b""
    fault: str = ""
    result: uploads.Result | None = None
    booked: bool = False

    @property
    def encoded(self) -> str:
        return b64encode(self.content).decode()


@router.get("/upload")
async def form(request: Request, user: Operator) -> Response:
    return render(request, Uploading())


@router.post("/upload")
async def upload(request: Request, user: Operator, book: Book) -> Response:
    sent = await _multipart(request)
    page = Uploading({name: str(sent.get(name, "")) for name in Options.model_fields})
    try:
        is_new = await _take_file(page, sent)
        given = _options(page.typed)
        booking = sent.get("step") == "book" and not is_new
        file = uploads.Upload(page.name, page.content, given.choices(), given.retry)
        async with book.long_work():
            page.result = await uploads.load(book.db, actor_of(user), file, dry_run=not booking)
        page.booked = booking
    except UnavailableError:
        raise
    except ClearbookError as error:
        page.fault = str(error)
    finally:
        await sent.close()
    return render(request, page, status=422 if page.fault else 200)


async def _multipart(request: Request) -> FormData:
    try:
        body = await bodies.read(request, MAX_BODY_BYTES)
    except Refusal as refusal:
        raise Refusal(413, _TOO_LARGE) if refusal.status_code == 413 else refusal from None

    async def stream() -> AsyncGenerator[bytes]:
        yield body

    if not request.headers.get("content-type", "").startswith("multipart/form-data"):
        raise Refusal(415, "An upload is sent as multipart/form-data.")
    parser = MultiPartParser(request.headers, stream(), max_files=1, max_part_size=MAX_BODY_BYTES)
    try:
        return await parser.parse()
    except (MultiPartException, ValueError) as error:
        raise Refusal(400, f"The upload cannot be read: {error}") from None


async def _take_file(page: Uploading, sent: FormData) -> bool:
    """Whether one has just been chosen, and so has had no dry run."""
    chosen = sent.get("file")
    if isinstance(chosen, UploadFile) and chosen.filename:
        name, content, is_new = chosen.filename, await chosen.read(), True
    else:
        try:
            content = b64decode(str(sent.get("content", "")), validate=True)
        except (binascii.Error, ValueError):
            raise ClearbookError("The file was damaged on its way. Choose it again.") from None
        name, is_new = str(sent.get("name", "")), False
    if not content:
        raise ClearbookError("The file is empty." if name else "Choose a file.")
    if len(content) > MAX_FILE_BYTES:
        raise ClearbookError(_TOO_LARGE)
    page.name, page.content = name, content
    return is_new


def _options(typed: dict[str, str]) -> Options:
    try:
        return Options.model_validate(typed)
    except ValidationError as error:
        faults = (f"--{reason.message}" for reason in field_reasons(error, typed))
        raise ClearbookError(" ".join(faults)) from None
