"""The tree over the hashes of all entries, by which one head is shown to extend another."""

from collections.abc import AsyncIterator

from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import commitments as tables
from clearbook_schemas.views.evidence import Span

from ..format_2 import tree
from . import packing

# The root of each complete subtree of so many entries is stored. It must be a power of two.
BLOCK = 1024


def _block(last: int) -> range:
    return range(last - BLOCK + 1, last + 1)


async def _leaves(connection: Connection, seqs: range) -> list[Span]:
    return [tree.entry_leaf(each) for each in await tables.entry_hashes(connection, seqs)]


async def _stored(connection: Connection, lasts: range) -> list[Span | None]:
    blocks = await tables.blocks(connection, lasts)
    roots = (packing.unpack(root, f"block/{last_hash}") for last_hash, root in blocks)
    return [Span.model_validate_json(root) if root else None for root in roots]


async def spans(connection: Connection, last: int, shown: int) -> tuple[list[Span], int]:
    """Subtrees over the entries up to `last`, and the place of the one that is entry `shown`."""
    lasts = range(BLOCK, last + 1, BLOCK)
    found: list[Span] = []
    for end, root in zip(lasts, await _stored(connection, lasts), strict=True):
        if shown in _block(end):
            found += await _leaves(connection, _block(end))
        else:
            found.append(root or tree.root(await _leaves(connection, _block(end))))
    found += await _leaves(connection, range(last - last % BLOCK + 1, last + 1))
    return found, sum(divmod(shown - 1, BLOCK))


async def root(connection: Connection, last: int) -> str:
    return tree.root((await spans(connection, last, last))[0]).hash


async def store(connection: Connection, last: int) -> None:
    for end in range(await tables.last_block(connection) + BLOCK, last + 1, BLOCK):
        hashes = await tables.entry_hashes(connection, _block(end))
        block = tree.root(map(tree.entry_leaf, hashes)).model_dump_json().encode()
        await tables.write_block(connection, end, packing.pack(block, f"block/{hashes[-1]}"))


async def false_blocks(connection: Connection, after: int, last: int) -> AsyncIterator[int]:
    """The last entry of each stored block between two entries that the journal does not give."""
    stop = min(last, await tables.last_block(connection)) + 1
    lasts = range(after - after % BLOCK + BLOCK, stop, BLOCK)
    for end, stored in zip(lasts, await _stored(connection, lasts), strict=True):
        if stored != tree.root(await _leaves(connection, _block(end))):
            yield end
