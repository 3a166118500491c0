"""Checks that a later head extends an earlier one.

Left of a leaf, its path to the root holds just the subtrees that the tree had when that leaf was
its last. One path so gives both the earlier root and the later one.
"""

from collections.abc import Iterator
from datetime import datetime

from clearbook_schemas.journal import commitments
from clearbook_schemas.views.evidence import Consistency, Segment

from ..trust import Faults, Trust, head_faults
from . import tree
from .checking import history_faults, link_fault


def faults(proof: Consistency, trust: Trust) -> Faults:
    found = trust.faults(proof.later, proof.signature)
    found["earlier head"] = list(head_faults(proof.earlier, trust.earlier))
    if proof.earlier.book != proof.later.book:
        found["earlier head"].append("The two heads are of different books.")
    found["journal"] = list(_journal_faults(proof))
    found["history"] = list(history_faults(proof.member, proof.later, proof.proof))
    if not (found["journal"] or found["history"]):
        found["history"] += _segment_faults(proof)
    return found


def earliest_addition(proof: Consistency) -> datetime | None:
    """Of a proof that has no faults."""
    history = proof.proof.history
    place = next(place for place, node in enumerate(history) if isinstance(node, Segment))
    added = (item.effective for item in proof.items if item.entry > proof.earlier.entry)
    return tree.least(*added, *(node.earliest for node in history[place + 1 :]))


def _journal_faults(proof: Consistency) -> Iterator[str]:
    if proof.entries.count(None) != 1:
        yield "entries must mark the place of the earlier head, once."
        return
    spans = [span or tree.entry_leaf(proof.earlier.journal) for span in proof.entries]
    then = sum(span.leaves for span in spans[: proof.entries.index(None) + 1])
    now = tree.root(spans)
    bare = not any(span.earliest or span.settled_from or span.settled_to for span in spans)
    if (then, now.leaves) != (proof.earlier.entry, proof.later.entry) or not (
        bare and now.hash == proof.proof.entries
    ):
        yield f"The later head's entries do not hold entry {proof.earlier.entry} as it was."


def _segment_faults(proof: Consistency) -> Iterator[str]:
    history = proof.proof.history
    shown = [(place, node) for place, node in enumerate(history) if isinstance(node, Segment)]
    if len(shown) != 1 or len(proof.earlier_proof.path) != commitments.DEPTH:
        yield f"The proof must show one segment, and earlier_proof {commitments.DEPTH} hashes."
        return
    ((place, segment),) = shown
    link, earliest = segment.after, None
    then = Segment(after=link, link=link, earliest=None, close=None)
    for number, item in enumerate(proof.items, 1):
        if fault := link_fault(link, item) or (item.part is not None and "must have no part."):
            yield f"Item {number} (entry {item.entry}) {fault}"
            return
        link, earliest = item.link, tree.least(earliest, item.effective)
        if item.entry <= proof.earlier.entry:
            then = Segment(after=segment.after, link=link, earliest=earliest, close=None)
    if (link, earliest) != (segment.link, segment.earliest):
        yield "The items are not all those of the segment."
    member, path = proof.member, proof.earlier_proof
    left = [span for span in proof.entries[: proof.entries.index(None)] if span]
    entries = tree.root([*left, tree.entry_leaf(proof.earlier.journal)]).hash
    in_format_1 = commitments.root_from(member, then.link, path.nonce, path.path)
    in_format_2 = tree.root_by_proof(member, [*history[:place], then], path, entries)
    if proof.earlier.members not in (in_format_1, in_format_2):
        yield f"The history of {member} under the later head does not begin with the earlier one."
