"""Search of the journal, and one entry in full."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, ClassVar

from fastapi import APIRouter, Query, Request, Response

from clearbook_schemas import strict_json
from clearbook_schemas.events import EVENT_TYPES
from clearbook_schemas.events.reading import printable
from clearbook_schemas.facts import owner
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.scalars import Id, Text
from clearbook_schemas.views import JournalLine
from clearbook_schemas.views.http import EntryView, Page

from ...parameters import EntryNumber, Journaled
from ...served_book import Book
from ..formats import leaves, shown
from ..forms import Listing
from ..rendering import render
from ..signing_in import User

ROWS, FACTS, VALUES = 100, 200, 60

router = APIRouter()


class Search(Listing):
    member: Id | None = None
    id: Id | None = None
    kind: Id | None = None
    status: Journaled | None = None
    actor: Text | None = None


@dataclass(frozen=True, slots=True)
class Journal:
    template: ClassVar[str] = "journal.html"
    members: list[str]
    kinds: list[str]
    found: Page[JournalLine]


@dataclass(frozen=True, slots=True)
class Values:
    shown: list[tuple[str, str]]
    cut: bool


@dataclass(frozen=True, slots=True)
class FactRow:
    name: str
    member: str | None
    values: Values


@dataclass(frozen=True, slots=True)
class Entry:
    template: ClassVar[str] = "entry.html"
    entry: EntryView
    event: Values | None
    postings: list[Posting]
    facts: list[FactRow]


@router.get("/journal")
async def journal(
    request: Request, user: User, book: Book, form: Annotated[Search, Query()]
) -> Response:
    async with book.reading(user, form.at, form.known_at, form.place) as reader:
        found = await reader.journal(
            ROWS,
            member=form.member,
            event_id=form.id,
            kind=form.kind,
            status=form.status,
            actor=form.actor,
        )
        members = [row.member for row in await reader.members()]
    kinds = sorted({*EVENT_TYPES, *(line.kind for line in found.items)})
    return render(request, Journal(members, kinds, found), reader.point)


@router.get("/journal/{seq}")
async def entry(
    request: Request, user: User, book: Book, seq: EntryNumber, form: Annotated[Listing, Query()]
) -> Response:
    async with book.reading(user, cursor=form.place) as reader:
        found = await reader.entry(seq, FACTS)
    readable = found.event if found.status != "invalid" else None
    page = Entry(
        found,
        # As written: an attribute that the book ignores may hold a number such as 1e999999999.
        _values(strict_json.loads(readable.removeprefix("\ufeff")), str) if readable else None,
        [fact for fact in found.facts if isinstance(fact, Posting)],
        [
            FactRow(fact.fact, owner(fact), _values(fact, shown, "fact", "member"))
            for fact in found.facts
            if not isinstance(fact, Posting)
        ],
    )
    return render(request, page, reader.point)


def _values(whole: object, show: Callable[[object], str], *hidden: str) -> Values:
    found = (
        (printable(name), printable(show(v))) for name, v in leaves(whole) if name not in hidden
    )
    pairs = list(islice(found, VALUES + 1))
    return Values(pairs[:VALUES], len(pairs) > VALUES)
