"""Keeps a table short enough to read. What is left out is always said, with the way to see it."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from . import screen

MOST_ROWS = 150

T = TypeVar("T")


def foremost(rows: Sequence[T], most: int | None, rank: Callable[[T], Any]) -> list[T]:
    """So many of the lowest rank, in the order that they had."""
    places = sorted(range(len(rows)), key=lambda place: rank(rows[place]))
    return [rows[place] for place in sorted(places[:most])]


def left_out(count: int, what: str, option: str = "--all") -> None:
    if count > 0:
        screen.say(f"Left out: {count:,} {what} ({option} shows them).", "dim")
