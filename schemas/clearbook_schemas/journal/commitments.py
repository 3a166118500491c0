"""The hashes by which one published head commits to each member's whole history.

A member's parts of the journal form a chain. Each member's history is a leaf of a binary tree in
which its place follows from its id, so a head admits one history per member. In evidence format 1
the leaf holds the end of the chain, and in format 2 the root of a tree over its segments. Empty
branches and every leaf are blinded anew for each head, so a path tells nothing of other members:
neither how many there are nor whether they have been active.
"""

import hmac
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from hashlib import sha256

from . import JournalError

DEPTH = 64


def hash_of(*fields: object) -> str:
    """The first field names the kind of hash. No field holds a line break."""
    return sha256("\n".join(map(str, fields)).encode()).hexdigest()


def utc(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds")


def first_link(member: str) -> str:
    return hash_of("member", member)


def link(previous: str, seq: int, known: datetime, effective: datetime, part_hash: str) -> str:
    return hash_of("link", previous, seq, utc(known), utc(effective), part_hash)


def head_digest(book: str, seq: int, known: datetime, journal_hash: str, root: str) -> str:
    return hash_of("head", book, seq, utc(known), journal_hash, root)


def _place(member: str) -> str:
    """The turns from the root to the member's leaf."""
    return f"{int(first_link(member), 16):0256b}"[:DEPTH]


def root_from(member: str, history: str, nonce: str, path: Sequence[str]) -> str:
    """`path` holds the sibling at each level, from the leaf up."""
    node = hash_of("leaf", nonce, history)
    for turn, sibling in zip(reversed(_place(member)), path, strict=True):
        node = hash_of("node", sibling, node) if turn == "1" else hash_of("node", node, sibling)
    return node


class Tree:
    """Over the hash of each member's history as of one entry."""

    def __init__(self, histories: Mapping[str, str], seq: int, salt_key: str) -> None:
        self._key, self._seq = bytes.fromhex(salt_key), seq
        level = {
            _place(member): hash_of("leaf", self.nonce(member), history)
            for member, history in histories.items()
        }
        if len(level) < len(histories):
            raise JournalError("The ids of two members have the same place in the tree of chains.")
        self._nodes = dict(level)
        for _ in range(DEPTH):
            level = {
                above: hash_of("node", self._node(above + "0"), self._node(above + "1"))
                for above in {place[:-1] for place in level}
            }
            self._nodes |= level
        self.root = self._node("")

    def nonce(self, member: str) -> str:
        return self._blind(f"leaf/{member}")

    def path(self, member: str) -> tuple[str, ...]:
        place = _place(member)
        return tuple(
            self._node(place[:depth] + ("0" if place[depth] == "1" else "1"))
            for depth in reversed(range(DEPTH))
        )

    def _node(self, place: str) -> str:
        return self._nodes.get(place) or self._blind(f"empty/{place}")

    def _blind(self, label: str) -> str:
        # The salts of parts are derived from labels that start with a digit, so none is given away.
        return hmac.digest(self._key, f"tree/{self._seq}/{label}".encode(), "sha256").hex()
