"""Which rows of a long list a summary keeps, in a terminal and on a page alike."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from clearbook_schemas.views.disputes import Headroom

T = TypeVar("T")

# The lists of a state in which some rows matter more than the first ones.
_RANKS: dict[str, Callable[[Any], object]] = {
    "limits": lambda row: not row.pay_out_excess,
    "margin": lambda row: not row.shortfall,
    "penalties": lambda row: -row.date.toordinal(),
}


def foremost(rows: Sequence[T], most: int | None, rank: Callable[[T], Any]) -> list[T]:
    """So many of the lowest rank, in the order that they had."""
    places = sorted(range(len(rows)), key=lambda place: rank(rows[place]))
    return [rows[place] for place in sorted(places[:most])]


def foremost_of(section: str, rows: Sequence[T], most: int | None) -> list[T]:
    """Of the state's list with this name."""
    return foremost(rows, most, _RANKS[section]) if section in _RANKS else list(rows[:most])


def tightest(rows: Sequence[Headroom], most: int) -> list[Headroom]:
    """All that are over a limit come first. Then each member, currency and side has its turn."""
    ladders: dict[tuple[str, str], list[Headroom]] = {}
    for row in rows:
        ladders.setdefault((row.member, row.currency), []).append(row)
    turn: dict[int, int] = {}
    for dates in ladders.values():
        for side in map(attrgetter, ("pay_in", "pay_out")):
            for place, row in enumerate(sorted(dates, key=side)):
                turn[id(row)] = min(-1 if side(row) < 0 else place, turn.get(id(row), place))
    return foremost(rows, most, lambda row: turn[id(row)])
