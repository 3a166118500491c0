"""A member's state as tables: whole if it is short, and otherwise a summary of each list."""

from collections.abc import Collection, Sequence
from datetime import datetime
from functools import partial
from typing import NamedTuple

from clearbook_projections.views.holdings.positions import Count
from clearbook_schemas import views as v

from ...formatting.summaries import foremost, foremost_of
from ..options import StateList
from . import brief, screen
from .queries import zoned
from .screen import say

MOST_LINES = 200
# Of each list in a summary. A narrow terminal takes several lines for a row, and so gets fewer.
_ROWS = (20, 10, 5, 2, 1, 0)


class _Layout(NamedTuple):
    title: str
    hidden: tuple[str, ...] = ()
    said_if_empty: bool = True


_LAYOUTS = {
    StateList.POSITIONS: _Layout("Positions", ("trade", "master_agreement")),
    StateList.TAG_BALANCES: _Layout("TAG balances"),
    StateList.SETTLEMENTS: _Layout("Settlements"),
    StateList.LIMITS: _Layout("Limits"),
    StateList.PREFUNDING: _Layout("Prefunding"),
    StateList.REDELIVERY_CLAIMS: _Layout("Redelivery claims"),
    StateList.NET_REDELIVERY_CLAIMS: _Layout("Redelivery claims, net", said_if_empty=False),
    StateList.CLAIMS_IN_KIND: _Layout("Redelivery claims in kind", said_if_empty=False),
    StateList.PENALTIES: _Layout("Penalties"),
    StateList.MARGIN: _Layout("Initial margin", said_if_empty=False),
    StateList.SECURITY_COVER: _Layout(
        "Cover from securities", ("maturity", "security_currency", "nominal"), said_if_empty=False
    ),
    StateList.REQUESTS: _Layout("Pending requests", said_if_empty=False),
}


def whole(found: v.MemberState, clock: datetime, only: Collection[StateList]) -> None:
    _heading(found, clock)
    for name, layout in _LAYOUTS.items():
        if name in only:
            screen.views(layout.title, getattr(found, name.name.lower()), *layout.hidden)
        elif not only:
            _list(found, name, None)
    _footnote()


def summary(found: v.MemberState, clock: datetime, held: Sequence[Count]) -> None:
    """The state needs no more of its positions than there are lines: `held` counts them all."""
    longest = max(len(rows) for _, rows in found if isinstance(rows, list))
    drawings = [
        *([partial(whole, found, clock, ())] if longest < MOST_LINES else []),
        *(partial(_summary, found, clock, held, rows) for rows in _ROWS),
    ]
    next(draw for draw in drawings if screen.lines_of(draw) <= MOST_LINES)()


def _summary(found: v.MemberState, clock: datetime, held: Sequence[Count], most: int) -> None:
    _heading(found, clock)
    for name in _LAYOUTS:
        if name is StateList.POSITIONS and len(found.positions) > most:
            _counts(held, most)
        else:
            _list(found, name, most)
    _footnote()
    say("This is a summary. --all shows every row of every list.", "dim")


def _heading(found: v.MemberState, clock: datetime) -> None:
    say(
        f"{found.member} at {zoned(found.at)}, as known at {zoned(found.known_at)} "
        f"(entry {found.entry})",
        "bold",
    )
    if found.beyond_clock:
        say(
            f"This reaches past the book's clock, {zoned(clock)}: the answer may still change.",
            "yellow",
        )


def _counts(held: Sequence[Count], most: int) -> None:
    largest = foremost(held, most, lambda row: -row.transactions)
    rows = [(row.account, row.tag, row.family, row.model, row.transactions) for row in largest]
    title = "Positions" if len(rows) == len(held) else "Positions, in the largest accounts"
    screen.table(title, ("account", "tag", "family", "model", "transactions"), rows)
    total = sum(row.transactions for row in held)
    brief.left_out(total, "single positions", f"--only {StateList.POSITIONS}")


def _list(found: v.MemberState, name: StateList, most: int | None) -> None:
    layout, rows = _LAYOUTS[name], getattr(found, name.name.lower())
    if name is StateList.NET_REDELIVERY_CLAIMS and len(rows) == len(found.redelivery_claims):
        return
    if kept := foremost_of(name.name.lower(), rows, most):
        screen.views(layout.title, kept, *layout.hidden)
    elif rows:
        say(f"\n{layout.title}", "bold")
    elif layout.said_if_empty:
        screen.views(layout.title, rows)
    brief.left_out(len(rows) - len(kept), f"of {len(rows):,} rows", f"--only {name}")


def _footnote() -> None:
    say(
        "\nPositive amounts are owed to the member. Prefunding and penalties are "
        "shown as positive.",
        "dim",
    )
