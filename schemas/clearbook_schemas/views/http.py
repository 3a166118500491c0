"""What the HTTP API adds to the views: callers, pages and problems."""

from typing import Annotated, Generic, Literal, TypeVar

from pydantic import Field

from ..facts import Fact
from ..outcomes import Reason
from . import Container, JournalLine, MemberState, Moment, View

Role = Literal["operator", "viewer", "publisher", "member"]
Row = TypeVar("Row", bound=View)

MAX_BATCH_EVENTS = 1000
MAX_BATCH_BYTES = 8_000_000
MAX_PAGE_ROWS = 1000


class Caller(View):
    """What a token allows."""

    name: str
    role: Role
    member: str | None = None
    """The one member whose book it may see."""
    source: str | None = None
    """The one source as which it may publish."""
    types: tuple[str, ...] = ()
    """The event types that it may publish."""


class TokenView(Caller):
    created: Moment
    expires: Moment | None
    revoked: Moment | None


class IssuedToken(Caller):
    token: str
    """Shown this once: only its hash is kept."""


class Page(Container, Generic[Row]):
    items: list[Row]
    next: str | None = Field(
        description="Give it as `cursor`, with the same filters, for the next page. "
        "All show the same moment."
    )


class State(MemberState):
    more_positions: str | None
    """If the positions go on, the `cursor` for the rest."""


class EntryView(JournalLine):
    event: str | None
    """As it arrived. A member sees an extract of it, or nothing."""
    facts: list[Annotated[Fact, Field(discriminator="fact")]]
    more_facts: str | None
    """If the facts go on, the `cursor` for the rest."""


class Problem(View):
    """An error, as RFC 9457 has it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    reasons: tuple[Reason, ...] = ()
    """What is wrong with each parameter, or with each field of an event."""
