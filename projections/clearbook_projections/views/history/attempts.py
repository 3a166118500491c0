"""The latest attempt under each id, from the journal's projection.

A second attempt has the first one's id, and its source with `#2` added.
"""

from collections.abc import Collection
from typing import NamedTuple

from ...core.projection import Connection
from . import journal


class Attempt(NamedTuple):
    number: int
    # Of its content, if it was rejected.
    rejected_digest: str | None


def source_of(source: str, number: int) -> str:
    return source if number == 1 else f"{source}#{number}"


async def latest(
    connection: Connection, events: Collection[tuple[str, str]]
) -> dict[tuple[str, str], Attempt]:
    """By the first attempt's source and id. An invalid event is no attempt."""
    if not events:
        return {}
    rows = await connection.fetch(
        """
        SELECT DISTINCT ON (wanted.source, wanted.id)
            wanted.source, wanted.id, j.source AS used, min(j.seq) AS arrival,
            bool_or(j.status = 'rejected') AS rejected
        FROM unnest($1::text[], $2::text[]) AS wanted(source, id)
        JOIN journal j ON j.id = wanted.id COLLATE "C" AND j.status <> 'invalid'
            AND wanted.source IN (j.source, substring(j.source FROM '^(.*)#[0-9]{1,6}$'))
        GROUP BY wanted.source, wanted.id, j.source
        ORDER BY wanted.source, wanted.id, arrival DESC
        """,
        *zip(*events, strict=True),
    )
    found = {}
    for source, name, used, arrival, rejected in rows:
        original = (await journal.entry(connection, arrival)).entry.original if rejected else None
        number = int(used.removeprefix(source).removeprefix("#") or 1)
        found[source, name] = Attempt(number, original.digest if original else None)
    return found


class Earlier(NamedTuple):
    text: str
    rejected: bool


async def under(
    connection: Connection, source: str, stems: Collection[str]
) -> dict[str, list[Earlier]]:
    """The valid events whose id is a stem, a slash and more. By stem, in order of arrival."""
    # In the order of bytes, '0' follows the slash. OFFSET keeps the planner to a look-up for each
    # stem: it cannot tell how narrow such a range is, and would read the whole journal.
    rows = await connection.fetch(
        """
        SELECT stem, min(j.seq) AS arrival, bool_or(j.status = 'rejected') AS rejected
        FROM unnest($2::text[]) AS stem, LATERAL (
            SELECT seq, source, id, status FROM journal
            WHERE id >= (stem || '/') COLLATE "C" AND id < (stem || '0') COLLATE "C" OFFSET 0
        ) j
        WHERE j.source = $1 AND j.status <> 'invalid'
        GROUP BY stem, j.id ORDER BY arrival
        """,
        source,
        list(stems),
    )
    found: dict[str, list[Earlier]] = {}
    for stem, arrival, rejected in rows:
        original = (await journal.entry(connection, arrival)).entry.original
        if original and original.text:
            found.setdefault(stem, []).append(Earlier(text=original.text, rejected=rejected))
    return found
