"""Append-only Merkle trees, shaped as in RFC 6962: one over each member's segments, and one over
the hashes of the journal's entries.

Each node also commits to the earliest effective time below it, and to the range of dates that were
settled below it. A proof can so pass over ten years in a few nodes, and still show that they hold
no correction to the period and no rows of a date that is open again.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime
from functools import reduce
from itertools import accumulate
from typing import TypeVar

from clearbook_schemas.journal.commitments import hash_of, root_from, utc
from clearbook_schemas.views.disputes import Proof
from clearbook_schemas.views.evidence import Segment, Span

When = TypeVar("When", date, datetime)


def least(*values: When | None) -> When | None:
    return min(filter(None, values), default=None)


def _time(moment: datetime | None) -> str:
    return utc(moment) if moment else ""


def _fields(span: Span) -> tuple[object, ...]:
    dates = span.settled_from or "", span.settled_to or ""
    return span.leaves, _time(span.earliest), *dates, span.hash


def entry_leaf(journal_hash: str) -> Span:
    digest = hash_of("entry", journal_hash)
    return Span(leaves=1, earliest=None, settled_from=None, settled_to=None, hash=digest)


def span_of(node: Segment | Span) -> Span:
    if isinstance(node, Span):
        return node
    close = node.close
    ending = (close.entry, utc(close.known), close.state, close.settled) if close else ()
    return Span(
        leaves=1,
        earliest=node.earliest,
        settled_from=close.settled_from if close else None,
        settled_to=close.settled_to if close else None,
        hash=hash_of("segment", node.after, node.link, *ending),
    )


def _join(left: Span, right: Span) -> Span:
    return Span(
        leaves=left.leaves + right.leaves,
        earliest=least(left.earliest, right.earliest),
        settled_from=least(left.settled_from, right.settled_from),
        settled_to=max(filter(None, (left.settled_to, right.settled_to)), default=None),
        hash=hash_of("span", *_fields(left), *_fields(right)),
    )


def peaks(nodes: Iterable[Segment | Span]) -> list[Span]:
    """The largest complete subtrees. They are all that is needed to append to a tree."""
    found: list[Span] = []
    for span in map(span_of, nodes):
        while found and found[-1].leaves == span.leaves:
            span = _join(found.pop(), span)
        found.append(span)
    return found


def root(nodes: Iterable[Segment | Span]) -> Span:
    """Of consecutive nodes, of which there is at least one."""
    return reduce(lambda right, left: _join(left, right), reversed(peaks(nodes)))


def cover(spans: Sequence[Span], shown: Collection[int]) -> Iterator[int | Span]:
    """The fewest nodes that give the root: the places in `shown`, and subtrees in between."""
    starts = [0, *accumulate(span.leaves for span in spans)]

    def below(first: int, end: int) -> Iterator[int | Span]:
        if not any(place in shown for place in range(first, end)):
            yield root(spans[first:end])
        elif end - first == 1:
            yield first
        else:
            left_leaves = 1 << (starts[end] - starts[first] - 1).bit_length() - 1
            middle = bisect_left(starts, starts[first] + left_leaves)
            yield from below(first, middle)
            yield from below(middle, end)

    return below(0, len(spans))


def has_settled(span: Span, days: Sequence[date]) -> bool:
    """Whether rows of one of these sorted dates may have left the state within the span."""
    first, last = span.settled_from, span.settled_to
    return bool(first and last and bisect_left(days, first) < bisect_right(days, last))


def history_hash(member: str, nodes: Iterable[Segment | Span]) -> str:
    """What stands for a member in the tree of members, where format 1 has its last link."""
    return hash_of("history", member, *_fields(root(nodes)))


def book_root(entries: str, members: str) -> str:
    """A head's `members`, from the roots of the tree of entries and the tree of members."""
    return hash_of("book", entries, members)


def root_by_proof(member: str, nodes: Iterable[Segment | Span], proof: Proof, entries: str) -> str:
    leaf = history_hash(member, nodes)
    return book_root(entries, root_from(member, leaf, proof.nonce, proof.path))
