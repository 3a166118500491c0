"""Evidence format 2, which is frozen: bundles for a period, signed heads, consistency proofs."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field

from . import Check, Moment, View
from .disputes import Exact, Head, Item, Proof, Signing

Hash = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
PublicKey = Hash  # the 32 bytes of an Ed25519 key
Signed = Annotated[str, Field(pattern="^[0-9a-f]{128}$")]
# The name of a table, and then the values of its columns.
StateRow = list[Any]


class Succession(Exact):
    """A key names the one that replaces it."""

    old: PublicKey
    new: PublicKey
    value: Signed


class Signature(Exact):
    key: PublicKey
    """It only says which key is meant. Trust a key that came from the house itself."""
    value: Signed
    successions: tuple[Succession, ...]
    """From the house's first key to this one."""


class SignedHead(Exact):
    format: Literal["clearbook-signed-head-1"]
    head: Head
    signature: Signature


class Close(Exact):
    """What the house commits to for one member at one close."""

    entry: int
    known: Moment
    state: Hash
    """Of the rows of the member's state."""
    settled: Hash
    """Of the rows that left the state at this close, because their dates were settled."""
    settled_from: date | None
    settled_to: date | None


class Segment(Exact):
    """A member's items from one close to the next."""

    after: Hash
    """The link of the member's chain before the first of them."""
    link: Hash
    """The link with the last."""
    earliest: Moment | None
    """The earliest effective time among them."""
    close: Close | None
    """None for the last segment under a head, which no close has ended yet."""


class Span(Exact):
    """Consecutive leaves of a tree, of which a proof shows no more than this."""

    leaves: Annotated[int, Field(ge=1)]
    earliest: Moment | None
    settled_from: date | None
    settled_to: date | None
    hash: Hash


class HistoryProof(Proof):
    """Leads from a member's whole history to the head."""

    entries: Hash
    """The root of the tree over the hashes of all journal entries."""
    history: tuple[Segment | Span, ...]
    """From the member's first segment to its last."""


class Settled(Exact):
    """Rows that left the state at an earlier close, and whose dates a correction opened again."""

    close: int
    rows: list[StateRow]


class PeriodBundle(Exact):
    """It is written and read as a stream, in the order of these fields."""

    format: Literal["clearbook-evidence-2"]
    member: str
    since: Moment | None
    until: Moment
    head: Head
    signature: Signature | None
    statement: tuple[str, ...]
    opening: dict[str, str]
    """Every figure that is not zero, by its address."""
    closing: dict[str, str]
    proof: HistoryProof
    opens_after: int | None
    """The entry of the last close before the period. None if the member had seen no close."""
    state: list[StateRow]
    """As the house committed to it at that close."""
    settled: list[Settled]
    items: tuple[Item, ...]
    """Those of the segments that the proof shows after that close."""


class Consistency(Exact):
    """Proves that the journal, and one member's history, only grew from one head to another."""

    format: Literal["clearbook-consistency-1"]
    member: str
    earlier: Head
    later: Head
    signature: Signature | None
    """Of the later head."""
    entries: tuple[Span | None, ...]
    """The later head's tree of entries. None stands for the entry of the earlier head."""
    earlier_proof: Proof
    proof: HistoryProof
    """It shows one segment, the one in which the earlier head lies."""
    items: tuple[Item, ...]
    """Of that segment, without their parts."""


class HeadVerification(View):
    """Of a signed head, or of a consistency proof."""

    ok: bool
    head: str | None
    anchored: bool
    """Each head was compared with a published one. If not, the reader must do that."""
    signing: Signing
    checks: list[Check]
    earlier: str | None = None
    """The head that a consistency proof shows `head` to extend."""
    member: str | None = None
    earliest_addition: Moment | None = None
    """The earliest effective time of what the member's history gained between the two heads."""
