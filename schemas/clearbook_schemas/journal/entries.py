"""An entry of the journal, and the pieces into which it is stored."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated

from pydantic import Field

from ..facts import CouponFixed, Fact, owner
from ..outcomes import Outcome
from ..records import record

FORMAT = 2  # that in which entries are written; every earlier one is read
NO_HASH = "0" * 64

# The kind of the entry with which `rewind` lets a live book take history again.
REWOUND = "book.rewound"


class JournalError(Exception):
    """The journal is not as it was written, or is of a later format."""


@record
class Original:
    """An event as it arrived."""

    offset: int  # in the events log
    digest: str  # of a valid event's content; the SHA-256 of an invalid one's bytes
    text: str | None = None
    # An invalid event may not be text. Only the start of an oversized one is kept.
    base64: str | None = None
    size: int | None = None


@record
class Entry:
    seq: int
    kind: str  # the event's type, or the name of a deadline or a consequence
    known: datetime
    effective: datetime
    facts: tuple[Fact, ...] = ()
    outcome: Outcome | None = None
    original: Original | None = None
    cause: int | None = None  # the entry from which this one follows
    actor: str | None = None  # who sent its event, where the service that took it in knew


@record
class Header:
    format: int
    seq: int
    known: datetime
    effective: datetime
    previous: str
    parts: tuple[str, ...]


@record
class Part:
    salt: str
    kind: str
    member: str | None = None
    cause: int | None = None
    outcome: Outcome | None = None
    original: Original | None = None
    salt_key: str | None = None
    facts: tuple[Annotated[Fact, Field(discriminator="fact")], ...] = ()
    actor: str | None = None  # only ever in the house's part


@record
class Excerpt:
    """An entry as far as it is one member's."""

    seq: int
    known: datetime
    effective: datetime
    part: Part
    # The house's record of how the member's coupons were fixed. It also names other holders.
    coupons: tuple[CouponFixed, ...] = ()


def by_owner(facts: Iterable[Fact]) -> dict[str | None, list[Fact]]:
    """In the order in which they are stored: the house's, then each member's."""
    parts: dict[str | None, list[Fact]] = {None: []}
    for fact in facts:
        parts.setdefault(owner(fact), []).append(fact)
    return parts
