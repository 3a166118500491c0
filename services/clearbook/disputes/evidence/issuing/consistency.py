"""Proves to a member that a later head extends an earlier one."""

from clearbook_projections.core.projection import Connection
from clearbook_projections.views.holdings import members
from clearbook_schemas.views.evidence import Consistency

from ....errors import ClearbookError
from ..format_2 import tree
from ..signing import SigningKey
from . import entries, period
from .heads import Committed


async def prove(
    connection: Connection,
    member: str,
    earlier: Committed,
    later: Committed,
    key: SigningKey | None = None,
) -> Consistency:
    await members.require(connection, member)
    first, last = earlier.head.entry, later.head.entry
    if first > last:
        raise ClearbookError(
            f"The earlier head is of entry {first}, which comes after entry {last} of the later "
            "head. Give the two heads the other way round."
        )
    if later.entries is None:
        raise ClearbookError(
            f"The head of entry {last} is of evidence format 1, which has no such proof. Choose a "
            "later head, of an entry written since the upgrade."
        )
    history, number = later.history(member), len(earlier.history(member).closes)
    spans, place = await entries.spans(connection, last, first)
    segments = await history.segments()
    items = [
        period.item(stored, with_part=False)
        async for batch in history.parts(number)
        for stored in batch
    ]
    return Consistency(
        format="clearbook-consistency-1",
        member=member,
        earlier=earlier.head,
        later=later.head,
        signature=key.sign(later.head) if key else None,
        entries=tuple(None if isinstance(n, int) else n for n in tree.cover(spans, {place})),
        earlier_proof=earlier.proof(member),
        proof=period.history_proof(segments, {number}, later.proof(member), later.entries),
        items=tuple(items),
    )
