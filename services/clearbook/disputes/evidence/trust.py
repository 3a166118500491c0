"""What a reader brings to a check from elsewhere: published heads, and the house's public keys."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from clearbook_schemas.events.reading import printable
from clearbook_schemas.journal import commitments
from clearbook_schemas.views import Check
from clearbook_schemas.views.disputes import Head, Signing
from clearbook_schemas.views.evidence import Signature

from ...errors import ClearbookError
from . import signing

MAX_FAULTS = 20
_PUBLISHED = re.compile(r"([1-9][0-9]{0,17}):([0-9a-f]{64})")

# By the name of the check that found them.
Faults = dict[str, list[str]]


def read_published(text: str) -> tuple[int, str]:
    if not (found := _PUBLISHED.fullmatch(text.strip().lower())):
        raise ClearbookError(
            f"{text[:100]!r} is not a head. One is an entry's number, a colon and 64 hex digits, "
            "as `clearbook head` prints it."
        )
    return int(found[1]), found[2]


@dataclass(frozen=True, slots=True)
class Trust:
    head: str | None = None
    keys: frozenset[str] = frozenset()
    # Of a consistency proof.
    earlier: str | None = None

    def __post_init__(self) -> None:
        for published in (self.head, self.earlier):
            if published is not None:
                read_published(published)

    def faults(self, head: Head, signature: Signature | None) -> Faults:
        found = {"head": list(head_faults(head, self.head))}
        if signature:
            found["signature"] = list(signing.faults(head, signature, self.keys))
        elif self.keys:
            found["signature"] = [
                "The file carries no signature. Ask the house to sign the head "
                f"{head.published}, verify that with the key, and give the head here as --head."
            ]
        return found

    def signing(self, signature: Signature | None, *, ok: bool) -> Signing:
        if signature is None:
            return "unsigned"
        return "trusted" if ok and self.keys else "unchecked"


def head_faults(head: Head, published: str | None) -> Iterator[str]:
    if head.digest != commitments.head_digest(
        head.book, head.entry, head.known, head.journal, head.members
    ):
        yield "head.digest is not the hash of the head's other fields."
    if published is None:
        return
    entry, digest = read_published(published)
    if entry != head.entry:
        yield (
            f"The file is under the head of entry {head.entry}, not of entry {entry}. Ask for one "
            "under the head that was published."
        )
    elif digest != head.digest:
        yield f"The file's head {head.published} is not the one that was published."


def checks(faults: Mapping[str, list[str]]) -> list[Check]:
    return [
        Check(name=name, faults=[printable(fault) for fault in found[:MAX_FAULTS]])
        for name, found in faults.items()
    ]
