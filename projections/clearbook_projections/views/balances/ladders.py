"""What the limit figures of format 2 are derived from, and those figures at any entry.

No figure is worked out when an entry is written. A read takes the member's `Ladders` as they stood
at the end of the last span, adds the lines since, and values them at the last spot alone.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

import msgspec

from clearbook_schemas import facts as f
from clearbook_schemas.facts.limits import ClosedUpTo, ForecastRevalued, LimitsInForce, WindowSet
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.formulas.ladders import Key, Ladders, Move, moves
from clearbook_schemas.frankfurt import day_of

from ...core import totals
from ...core.batch import Batch
from ...core.projection import Connection, Projection

MIGRATIONS = (
    """
    CREATE TABLE ladder_changes (
        span bigint, member text COLLATE "C",
        seq bigint,  -- of the first line
        lines text NOT NULL, PRIMARY KEY (span, member, seq)
    ) WITH (toast_tuple_target = 8160);
    CREATE TABLE ladder_spots (
        member text COLLATE "C", seq bigint, fact text NOT NULL, PRIMARY KEY (member, seq)
    );
    CREATE TABLE ladder_checkpoints (
        member text COLLATE "C", span bigint, ladders text NOT NULL, PRIMARY KEY (member, span)
    );
    ALTER TABLE ladder_changes ALTER lines SET STORAGE EXTERNAL;
    ALTER TABLE ladder_checkpoints ALTER ladders SET STORAGE EXTERNAL;
    """,
)

_MOVING: tuple[Any, ...] = (Posting, f.ForecastChanged, f.TagValued, f.CashSettled)
_WHOLE: dict[str, Any] = {
    "accounts": f.AccountsRegistered,
    "risk": f.RiskAssessed,
    "limits_in_force": LimitsInForce,
    "window": WindowSet,
    "closed_up_to": ClosedUpTo,
    "exposure": f.Exposure,
    "revalued": ForecastRevalued,
}
_DECODERS = {name: msgspec.json.Decoder(kind).decode for name, kind in _WHOLE.items()}
_MOVES, _REVALUED = "", "revalued"
_OF_A_CLOSE = ("npv", "next_flows")

# The entry, and either amounts to add or a whole fact with its name. A revaluation is long and
# mostly passed over, so its line only marks its place.
_Line = tuple[int, list[Move], str, msgspec.Raw]
_read_lines = msgspec.json.Decoder(list[_Line]).decode


async def write(connection: Connection, batch: Batch) -> None:
    lines: defaultdict[tuple[int, str], list[tuple[int, list[Move], str, object]]]
    lines, spots = defaultdict(list), []
    for entry, _, fact in batch.of(*_MOVING, *_WHOLE.values()):
        seq = entry.seq
        if type(fact) in _MOVING:
            if found := moves(fact):
                own = lines[seq // totals.SPAN, fact.member]
                if own and own[-1][0] == seq and own[-1][2] == _MOVES:
                    own[-1][1].extend(found)
                else:
                    own.append((seq, list(found), _MOVES, None))
        elif type(fact) is ForecastRevalued:
            spots.append((fact.member, seq, _json(fact)))
            lines[seq // totals.SPAN, fact.member].append((seq, [], _REVALUED, None))
        elif _bears_on_ladders(fact, entry.known):
            lines[seq // totals.SPAN, fact.member].append((seq, [], fact.fact, fact))
    changes = [(span, member, own[0][0], _json(own)) for (span, member), own in lines.items()]
    for table, rows in (("ladder_changes", changes), ("ladder_spots", spots)):
        if rows:
            await connection.copy_records_to_table(table, records=rows)
    for span in range(batch.first // totals.SPAN, (batch.last + 1) // totals.SPAN):
        await _checkpoint(connection, span)


def _bears_on_ladders(fact: f.Fact, known: datetime) -> bool:
    if type(fact) is f.Exposure:
        # Only a final one ends a window. The others are of format 1, which has no windows.
        return fact.settlement_date < day_of(known)
    return type(fact) is not f.RiskAssessed or fact.measure == "stress"


async def _checkpoint(connection: Connection, span: int) -> None:
    members = await connection.fetch(
        "SELECT DISTINCT member FROM ladder_changes WHERE span = $1", span
    )
    last = (span + 1) * totals.SPAN - 1
    rows = [
        (member, span, _json((await at(connection, member, last)).plain())) for (member,) in members
    ]
    if rows:
        await connection.copy_records_to_table("ladder_checkpoints", records=rows)


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


PROJECTION = Projection(
    name="ladders",
    tables=("ladder_changes", "ladder_spots", "ladder_checkpoints"),
    migrations=MIGRATIONS,
    write=write,
    contents={"ladder_changes": totals.JOINED},
)


async def at(connection: Connection, member: str, seq: int) -> Ladders:
    """After an entry."""
    span = seq // totals.SPAN
    stored = await connection.fetchval(
        "SELECT ladders FROM ladder_checkpoints WHERE member = $1 AND span < $2 "
        "ORDER BY span DESC LIMIT 1",
        member,
        span,
    )
    ladders = Ladders.from_plain(msgspec.json.decode(stored)) if stored else Ladders()
    lines = await _lines(connection, member, span * totals.SPAN - 1, seq)
    # Each revaluation replaces all forecasts, so the last is the only one that shows.
    last = [line[0] for line in lines if line[2] == _REVALUED][-1:]
    spots = await _spots(connection, member, last)
    for line in lines:
        _add(ladders, line, spots)
    return ladders


async def exposures(connection: Connection, member: str, seq: int) -> dict[Key, f.Exposure]:
    """The derived figures after an entry. They take the place of any that were journaled."""
    return (await at(connection, member, seq)).exposures()


async def _lines(connection: Connection, member: str, after: int, last: int) -> list[_Line]:
    rows = await connection.fetch(
        "SELECT lines FROM ladder_changes WHERE span = ANY($1) AND member = $2 AND seq <= $3 "
        "ORDER BY seq",
        range((after + 1) // totals.SPAN, last // totals.SPAN + 1),
        member,
        last,
    )
    return [line for (lines,) in rows for line in _read_lines(lines) if after < line[0] <= last]


async def _spots(connection: Connection, member: str, entries: Sequence[int]) -> dict[int, str]:
    if not entries:
        return {}
    rows = await connection.fetch(
        "SELECT seq, fact FROM ladder_spots WHERE member = $1 AND seq = ANY($2)", member, entries
    )
    return {row["seq"]: row["fact"] for row in rows}


def _add(ladders: Ladders, line: _Line, spots: dict[int, str]) -> None:
    seq, found, name, fact = line
    if name == _MOVES:
        ladders.move(found)
    elif name != _REVALUED:
        ladders.add(_DECODERS[name](fact))
    elif seq in spots:
        ladders.add(_DECODERS[name](spots[seq]))


async def changes(
    connection: Connection, member: str, after: int, last: int, only: Key | None = None
) -> tuple[dict[Key, f.Exposure], dict[int, list[f.Exposure]]]:
    """The derived figures after one entry, and by entry those that changed up to another."""
    ladders = await at(connection, member, after)
    lines = await _lines(connection, member, after, last)
    # No spot bears on the figures in GBP.
    revalued = [line[0] for line in lines if line[2] == _REVALUED]
    spots = await _spots(connection, member, () if only and only[0] != "USD" else revalued)
    first = {key: ladders.exposure(key) for key in ladders.windows if only in (None, key)}
    now, changed = dict(first), defaultdict[int, list[f.Exposure]](list)
    for seq, group in groupby(lines, lambda line: line[0]):
        own = list(group)
        for line in own:
            _add(ladders, line, spots)
        for key in (only,) if only else _within_reach(ladders, own):
            if key in ladders.windows and (use := ladders.exposure(key)) != now.get(key):
                now[key] = use
                changed[seq].append(use)
    return first, dict(changed)


def _within_reach(ladders: Ladders, lines: Sequence[_Line]) -> Iterator[Key]:
    """A trade's amounts bear only on their own dates, and on the business day after each."""
    moved = [move for line in lines for move in line[1]]
    if any(line[2] != _MOVES for line in lines) or any(move[1] in _OF_A_CLOSE for move in moved):
        return iter(ladders.windows)
    days = {move[2] for move in moved}
    return (
        key
        for key, window in ladders.windows.items()
        if key[1] in days or (window.valued_on and window.valued_on[1] in days)
    )


class Assessment(NamedTuple):
    """A date's figures, and the last entry that changed them."""

    entry: int
    known: datetime
    use: f.Exposure
    # The last entry by then that revalued the member's flows, and the forecasts by TAG and date.
    revalued: int | None = None
    forecasts: dict[tuple[str, date], Decimal] | None = None


async def assessment(connection: Connection, member: str, seq: int, key: Key) -> Assessment | None:
    """None unless the figures are derived after that entry."""
    ladders = await at(connection, member, seq)
    if key not in ladders.windows:
        return None
    last, changed = seq, dict[int, list[f.Exposure]]()
    # It ends at the latest with the entry that set the window.
    while not changed:
        after = last - last % totals.SPAN - 1
        _, changed = await changes(connection, member, max(after, 0), last, key)
        last = after
    entry = max(changed)
    known = await connection.fetchval("SELECT known FROM journal WHERE seq = $1", entry)
    revalued = await connection.fetchval(
        "SELECT max(seq) FROM ladder_spots WHERE member = $1 AND seq <= $2", member, entry
    )
    return assessed(await at(connection, member, entry), key, entry, known, revalued)


def assessed(
    ladders: Ladders, key: Key, entry: int, known: datetime, revalued: int | None
) -> Assessment:
    use = ladders.exposure(key)
    forecasts = {
        (tag.id, day): tag.ladder.forecast[day]
        for tag in ladders.tags.values()
        for day in (*use.valued_on[1:], use.settlement_date)
    }
    return Assessment(entry=entry, known=known, use=use, revalued=revalued, forecasts=forecasts)
