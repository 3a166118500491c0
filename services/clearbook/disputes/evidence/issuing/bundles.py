"""The bundle that proves a member's history under a head, in the format of that head."""

import asyncio
from dataclasses import dataclass
from datetime import datetime
from typing import IO

import orjson

from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import excerpts
from clearbook_projections.views.holdings import members
from clearbook_schemas.views.disputes import Bundle, Head, Proof

from ....errors import ClearbookError
from ....formatting import times
from .. import format_1, reading
from ..format_2.statement import Subject, heading
from ..signing import SigningKey
from . import period
from .heads import Committed


@dataclass(frozen=True, slots=True, kw_only=True)
class Issued:
    format: int
    head: Head
    until: datetime
    items: int
    # Whose statement it is, and of which period.
    title: list[str]


async def write(
    connection: Connection,
    out: IO[bytes],
    under: Committed,
    member: str,
    *,
    since: datetime | None,
    until: datetime,
    key: SigningKey | None = None,
) -> Issued:
    """Fit for the member to see. A bundle of format 1 has no place for a signature."""
    await members.require(connection, member)
    head = under.head
    # A head says nothing of what came after it.
    if since and since > head.known:
        raise ClearbookError(
            f"The period starts at {times.in_a_sentence(since)}, but the head covers the book only "
            f"up to {times.in_a_sentence(head.known)}. Choose an earlier start or a later head."
        )
    until = min(until, head.known)
    if since and since > until:
        raise ClearbookError(
            f"The period starts at {times.in_a_sentence(since)}, after its end at "
            f"{times.in_a_sentence(until)}."
        )
    history, proof = under.history(member), under.proof(member)
    signature = key.sign(head) if key else None
    subject = Subject(member=member, since=since, until=until, head=head, signature=signature)
    if under.entries:
        items = await period.write(out, subject, history, proof, under.entries)
    else:
        chain = await excerpts.chain(connection, member, head.entry)
        await asyncio.to_thread(_write_format_1, out, subject, chain, proof)
        items = len(chain)
    return Issued(
        format=2 if under.entries else 1,
        head=head,
        until=until,
        items=items,
        title=heading(subject)[:2],
    )


def _write_format_1(
    out: IO[bytes], subject: Subject, chain: list[excerpts.Stored], proof: Proof
) -> None:
    member, since, until = subject.member, subject.since, subject.until
    found = [stored.read() for stored in chain if stored.effective <= until]
    statement = format_1.draw_up(member, since, until, subject.head, found)
    bundle = Bundle(
        format="clearbook-evidence-1",
        statement=statement.lines,
        member=member,
        since=since,
        until=until,
        head=subject.head,
        opening=statement.opening,
        closing=statement.closing,
        items=tuple(period.item(each, with_part=each.effective <= until) for each in chain),
        proof=proof,
    )
    file = orjson.dumps(
        bundle.model_dump(mode="json"), option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    )
    if len(file) > reading.MAX_WHOLE_BYTES:
        raise ClearbookError(
            f"The bundle would have {len(file):,} bytes, and `verify` reads at most "
            f"{reading.MAX_WHOLE_BYTES:,} under a head of format 1. Ask for it under a later head."
        )
    out.write(file)
