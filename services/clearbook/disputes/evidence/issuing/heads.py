"""The head that the house publishes.

An entry has one head. It is of evidence format 1 if the entry is of journal format 1, so that what
was published before an upgrade is what the book still gives.
"""

from dataclasses import dataclass
from datetime import datetime

from clearbook_projections.core.projection import Connection, NotFoundError
from clearbook_projections.views.history import journal
from clearbook_schemas.journal import JournalError, commitments, hash_of, read_header
from clearbook_schemas.views.disputes import Head, Proof

from ....errors import ClearbookError
from ... import sources
from ..format_2 import tree
from ..trust import read_published
from . import entries, follower
from .histories import History


@dataclass(frozen=True, slots=True, kw_only=True)
class Committed:
    """A head, with what is needed to prove things under it."""

    head: Head
    histories: dict[str, History]
    members: commitments.Tree
    # The root of the tree of entries, which a head of format 1 lacks.
    entries: str | None

    def history(self, member: str) -> History:
        if member not in self.histories:
            raise NotFoundError(f"{member} had not been admitted by entry {self.head.entry}.")
        return self.histories[member]

    def proof(self, member: str) -> Proof:
        return Proof(nonce=self.members.nonce(member), path=self.members.path(member))


class UnknownHeadError(ClearbookError):
    """The book does not give a head that it is said to have published."""


async def at_entry(connection: Connection, book: str, seq: int) -> Committed:
    records = [record async for batch in journal.records(connection, seq, seq) for record in batch]
    if not records:
        raise NotFoundError(f"The journal has no entry {seq}." if seq else "The journal was empty.")
    header, journal_hash = read_header(records[0]), hash_of(records[0])
    if (salt_key := (await journal.house_parts(connection, [1]))[1].salt_key) is None:
        raise JournalError("Entry 1 lacks the secret from which salts are derived.")
    histories = {each.member: each for each in await follower.histories(connection, seq)}
    leaves = {
        member: await (history.link(seq) if header.format == 1 else history.hash())
        for member, history in histories.items()
    }
    members = commitments.Tree(leaves, seq, salt_key)
    entries_root = None if header.format == 1 else await entries.root(connection, seq)
    root = tree.book_root(entries_root, members.root) if entries_root else members.root
    head = Head(
        book=book,
        entry=seq,
        known=header.known,
        journal=journal_hash,
        members=root,
        digest=commitments.head_digest(book, seq, header.known, journal_hash, root),
    )
    return Committed(head=head, histories=histories, members=members, entries=entries_root)


async def as_published(connection: Connection, book: str, published: str) -> Committed:
    seq, digest = read_published(published)
    if seq > (last := (await sources.locate(connection, None, None)).known_seq):
        raise UnknownHeadError(f"The head is of entry {seq}, and this book ends at entry {last}.")
    found = await at_entry(connection, book, seq)
    if found.head.digest != digest:
        raise UnknownHeadError(
            f"At entry {seq} this book gives the head {found.head.published}, not the one given. "
            f"A head includes the name of its book, which is {book} here. If that name is right, "
            "the head is mistyped or belongs to another journal."
        )
    return found


def require_one_choice(published: str | None, known_at: datetime | None) -> None:
    if published is not None:
        read_published(published)
        if known_at:
            raise ClearbookError(
                "A head already fixes what was known, so it takes no known-at time. "
                "Give only one of them."
            )


async def chosen(connection: Connection, book: str, published: str | None, seq: int) -> Committed:
    """The `published` head, or else that of an entry."""
    if published is None:
        return await at_entry(connection, book, seq)
    return await as_published(connection, book, published)


async def head_fault(connection: Connection, book: str, published: str) -> str | None:
    """Why this book does not give a head that was once published."""
    try:
        await as_published(connection, book, published)
    except UnknownHeadError as error:
        return str(error)
    return None
