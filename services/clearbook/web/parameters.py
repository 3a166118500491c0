"""Parameters that several routes share."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Annotated, Literal, get_origin

from fastapi import Depends, Path, Query, Request
from fastapi.dependencies.models import Dependant

from clearbook_schemas.facts.alerts import AlertType, Severity
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.scalars import Id, Instant
from clearbook_schemas.views import addresses
from clearbook_schemas.views.http import MAX_PAGE_ROWS

from .cursors import MAX_NUMBER, Cursor
from .problems import Refusal

_TIME = "The time needs an offset. In a URL, write its `+` as `%2B`."

At = Annotated[
    Instant | None,
    Query(description=f"Show the book as of this moment, by default its clock. {_TIME}"),
]
KnownAt = Annotated[
    Instant | None,
    Query(description=f"Use only what the book knew then, by default all. {_TIME}"),
]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE_ROWS, description="The most rows to give.")]
Member = Annotated[Id, Path(description="The id of the member.")]
MemberFilter = Annotated[Id | None, Query(description="Show only what concerns this member.")]
AlertFilter = Annotated[
    tuple[AlertType, ...], Query(alias="type", description="List only alerts of these types.")
]
SeverityFilter = Annotated[
    tuple[Severity, ...], Query(description="List only alerts of these severities.")
]
Figure = Annotated[
    str,
    Query(
        max_length=addresses.MAX_LENGTH,
        pattern=r"^[^\x00-\x1f]+$",
        description="The figure's address, such as `settlements/cls/USD/2020-03-18/open`.",
    ),
]
EntryNumber = Annotated[
    int, Path(ge=1, le=MAX_NUMBER, description="The number of the journal entry.")
]
# A duplicate makes no entry.
Journaled = Literal["accepted", "pending", "rejected", "invalid"]


async def _cursor(
    cursor: Annotated[
        str | None, Query(max_length=4000, description="The cursor that the page before has given.")
    ] = None,
) -> Cursor | None:
    try:
        return Cursor.decode(cursor) if cursor else None
    except ValueError as error:
        raise _refusal("bad_value", "cursor", f"is wrong: {error}") from None


Place = Annotated[Cursor | None, Depends(_cursor)]


def _declared(request: Request) -> dict[str, bool]:
    """Each parameter that the route takes in its query, and whether it takes several values."""
    return dict(_taken_by(request.scope["route"].dependant))


def _taken_by(dependant: Dependant) -> Iterator[tuple[str, bool]]:
    for field in dependant.query_params:
        yield field.alias, get_origin(field.field_info.annotation) in (list, tuple, Sequence)
    for each in dependant.dependencies:
        yield from _taken_by(each)


async def refuse_repeated(request: Request) -> None:
    """Of several values for a parameter that takes one, FastAPI would keep the last."""
    last = dict(request.query_params)
    for name, value in request.query_params.multi_items():
        if value != last[name] and not _declared(request).get(name):
            raise _refusal("bad_value", name[:100], "takes one value, and was given several")


def refuse_unknown(request: Request) -> None:
    """A misspelt `known_at` would otherwise give a sound answer to another question."""
    known = list(_declared(request))
    for name in request.query_params:
        if name not in known:
            hint = "".join(f"; did you mean {n}" for n in get_close_matches(name, known, 1))
            raise _refusal("unknown_field", name[:100], f"is no parameter of this route{hint}")


def _refusal(code: str, name: str, complaint: str) -> Refusal:
    message = f"{name} {complaint}."
    return Refusal(422, message, (Reason(code, message, field=name),))
