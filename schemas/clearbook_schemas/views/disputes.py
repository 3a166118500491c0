"""What settles a dispute: explanations, comparisons, trials on a copy, and evidence."""

from datetime import date
from typing import Literal

from pydantic import ConfigDict

from ..outcomes import Reason, Status
from . import AlertView, Amount, Check, MemberState, Moment, View

# Explanations


class Figure(View):
    address: str
    title: str
    amount: Amount


class Step(View):
    """One line of a calculation."""

    label: str
    formula: str
    """With the real numbers in it. It may be a sentence, where nothing is calculated."""
    result: Amount | None = None
    currency: str | None = None
    entry: int | None = None
    address: str | None = None
    """A figure of the same member that has an explanation of its own."""


class Term(View):
    """A part of a figure. Where it has parts of its own, they add up to its amount exactly."""

    label: str
    amount: Amount
    formula: str | None = None
    clause: str | None = None
    entry: int | None = None
    transaction: str | None = None
    address: str | None = None
    steps: tuple[Step, ...] = ()
    parts: tuple["Term", ...] = ()


class Source(View):
    """A journal entry that something rests on."""

    entry: int
    kind: str
    known: Moment
    effective: Moment
    cause: int | None
    source: str | None
    id: str | None
    status: Status | None
    reasons: tuple[Reason, ...]
    event: str | None
    """The event as it arrived. None for a deadline or a consequence, or if it is withheld."""
    shown: Literal["whole", "extract", "withheld"]
    """A member sees an extract of an event that names another, or nothing of it."""


class Explanation(View):
    member: str
    at: Moment
    known_at: Moment
    address: str
    title: str
    currency: str | None
    amount: Amount
    """The sum of `parts`. For a decision, by how much limits would have been exceeded."""
    formula: str
    clause: str | None
    steps: tuple[Step, ...]
    parts: tuple[Term, ...]
    sources: tuple[Source, ...]
    """The entries named above and their causes, in order."""
    sources_left_out: int = 0
    """In a long explanation, only the latest entries are given in full."""


# Comparisons


class Times(View):
    at: Moment
    known_at: Moment


class Contribution(View):
    entry: int
    amount: Amount


class FigureChange(View):
    address: str
    title: str
    before: Amount
    after: Amount
    change: Amount
    entries: tuple[Contribution, ...] = ()
    """They add up to `change`. Empty in a what-if, whose entries are in no journal."""


class ModelChange(View):
    """A transaction that is open on both sides, under another margin model."""

    transaction: str
    before: str
    after: str


class Difference(View):
    member: str
    before: Times
    after: Times
    changes: tuple[FigureChange, ...]
    models: tuple[ModelChange, ...]
    sources: tuple[Source, ...]
    sources_left_out: int = 0


# Trials on a copy


class Headroom(View):
    """What a member's own TAG can still add on one date. Negative where a limit is exceeded."""

    member: str
    currency: str
    settlement_date: date
    pay_in: Amount
    """Before prefunding is required, with stress and buffer."""
    pay_out: Amount
    """Before a trade is rejected, with stress."""
    pay_in_limit: Amount
    pay_out_limit: Amount


class Verdict(View):
    status: Status
    reasons: tuple[Reason, ...]


class Redecided(View):
    source: str | None
    id: str | None
    type: str
    entry: int | None
    """In the real journal. None for an added event."""
    was: Verdict | None
    """None for an added event."""
    would_be: Verdict | None
    """None for one that is left out."""
    differences: tuple[str, ...] = ()


class MemberEffect(View):
    member: str
    changes: tuple[FigureChange, ...]


class WhatIf(View):
    replayed_from: Moment
    until: Moment
    events_replayed: int
    events: tuple[Redecided, ...]
    """Those added, changed or left out, and every other whose outcome would differ."""
    members: tuple[MemberEffect, ...]
    alerts_added: tuple[AlertView, ...]
    alerts_avoided: tuple[AlertView, ...]
    headroom: tuple[Headroom, ...]
    """Afterwards, on the dates that the trial changes or on which it would breach a limit."""


class Redecision(View):
    """Past events decided again by this release, each on the book as the journal has it."""

    events: int
    differing: tuple[Redecided, ...]
    complete: bool
    """False if it stopped early because so many differ."""


# Evidence


class Exact(View):
    """Nothing may ride along in a bundle unchecked."""

    model_config = ConfigDict(extra="forbid", strict=True)


class Head(Exact):
    """What the house publishes. It commits to the journal and to every member's chain."""

    book: str
    entry: int
    known: Moment
    journal: str
    """The hash of that entry."""
    members: str
    """The root of the tree of members' histories."""
    digest: str
    """The hash of all the above. It is published as `<entry>:<digest>`."""

    @property
    def published(self) -> str:
        return f"{self.entry}:{self.digest}"


class Item(Exact):
    """A member's part of one entry."""

    entry: int
    known: Moment
    effective: Moment
    part: str | None
    """As the journal stores it. Left out where it is effective after the period."""
    hash: str
    """Of the part."""
    link: str
    """Of the member's chain up to and with this item."""


class Proof(Exact):
    """Leads from the end of the member's chain to the head."""

    nonce: str
    path: tuple[str, ...]


class Bundle(Exact):
    format: Literal["clearbook-evidence-1"]
    statement: tuple[str, ...]
    member: str
    since: Moment | None
    until: Moment
    head: Head
    opening: dict[str, str]
    """Every figure that is not zero, by its address."""
    closing: dict[str, str]
    items: tuple[Item, ...]
    proof: Proof


# `trusted`: by a key that the reader gave. `unchecked`: signed, but by no key known to be such.
Signing = Literal["trusted", "unchecked", "unsigned"]


class BundleVerification(View):
    ok: bool
    member: str | None
    items: int
    head: str | None
    anchored: bool
    """The head was compared with a published one. If not, the reader must do that."""
    checks: list[Check]
    closing: MemberState | None
    """Recomputed from the items."""
    signing: Signing = "unsigned"
    """Only `trusted` shows that the house signed the head."""
