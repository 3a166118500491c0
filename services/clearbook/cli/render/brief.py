"""Keeps a table short enough to read. What is left out is always said, with the way to see it."""

from . import screen

MOST_ROWS = 150


def left_out(count: int, what: str, option: str = "--all") -> None:
    if count > 0:
        screen.say(f"Left out: {count:,} {what} ({option} shows them).", "dim")
