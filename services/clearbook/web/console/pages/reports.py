"""Reports to read, and to download."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, ClassVar

from fastapi import APIRouter, Query, Request, Response
from pydantic import BeforeValidator

from clearbook import reports
from clearbook.reports.model import Report, Section
from clearbook_schemas.scalars import Id

from ....formatting.times import parse_day
from ... import downloads
from ...downloads import Form
from ...served_book import Book
from .. import tables
from ..forms import Times
from ..rendering import render
from ..signing_in import User

# Of each section. A download has them all.
ROWS = 500

router = APIRouter()


class Choice(Times):
    name: reports.Name = "settlement"
    member: Id | None = None
    since: Annotated[date, BeforeValidator(parse_day)] | None = None


class Download(Choice):
    format: Form = "xlsx"
    section: Id | None = None


@dataclass(frozen=True, slots=True)
class Reports:
    template: ClassVar[str] = "reports.html"
    names: ClassVar[tuple[str, ...]] = tuple(reports.BUILDERS)
    members: list[str]
    report: Report
    sections: list[tuple[Section, tables.Table]]


@router.get("/reports")
async def show(
    request: Request, user: User, book: Book, form: Annotated[Choice, Query()]
) -> Response:
    async with book.long_work(), book.reading(user, form.at, form.known_at) as reader:
        report = await reader.report(form.name, form.member, form.since)
        members = [row.member for row in await reader.members()]
    sections = [(each, tables.of_rows(each.rows[:ROWS])) for each in report.sections()]
    return render(request, Reports(members, report, sections), reader.point)


@router.get("/reports/file")
async def file(user: User, book: Book, form: Annotated[Download, Query()]) -> Response:
    return await downloads.report(
        book,
        caller=user,
        name=form.name,
        member=form.member,
        at=form.at,
        known_at=form.known_at,
        form=form.format,
        section=form.section,
        since=form.since,
    )
