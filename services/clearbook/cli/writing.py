"""Commands that publish events."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .documents import cashflows, convert
from .options import Format, FormatOption, Parties, TradeTime, party_accounts
from .running import at_desk

if TYPE_CHECKING:
    from clearbook_schemas.views import OutcomeView

    from ..desk import Desk


def load(
    files: Annotated[
        list[Path],
        typer.Argument(
            exists=True,
            allow_dash=True,
            help="JSON Lines or FpML files, folders of them, or - for standard input.",
        ),
    ],
    parties: Parties = None,
    time: TradeTime = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Publish events and report each outcome. Exit 1 if any was invalid."""
    from . import loading, screen

    loader = loading.Loader(output, party_accounts(parties), time)
    try:
        at_desk(lambda desk: loader.load(desk, files), create=True)
    except KeyboardInterrupt:
        screen.warn("Stopped. Some events may be booked; loading the same files again is safe.")
        raise
    raise typer.Exit(1 if loader.counts["invalid"] else 0)


def go_live(
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask in a terminal.")] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """End the import of history, for good: from now on only real time moves the book's clock."""
    from datetime import UTC, datetime

    from ..own_events import event
    from . import screen

    async def work(desk: "Desk") -> "OutcomeView":
        if not yes and sys.stdin.isatty():
            async with desk.reading() as point:
                clock = f"from {screen.shown(point.clock)} " if point.known_seq else ""
            question = (
                f"This moves the clock of the book at {desk.db.where} {clock}to now, "
                "for good. Go on?"
            )
            typer.confirm(question, abort=True, err=True)
        now = datetime.now(UTC)
        async with desk.submitting() as submitter:
            (outcome,) = await submitter.submit(
                [event("clearbook/operator", f"go-live/{now.isoformat()}", "book.went_live", now)]
            )
        return outcome

    outcome = at_desk(work, create=True)
    if output is Format.JSON:
        screen.json_lines([outcome])
    elif outcome.reasons:
        screen.say(outcome.reasons[0].message)
    else:
        screen.say(
            "The book is live. Keep `clearbook run scheduler` (or `run all`) going, "
            "so that deadlines pass."
        )


def demo() -> None:
    """Load four made-up members trading through March 2020, and tell their story."""
    from ..demo import story

    at_desk(story.tell, create=True, settings=story.settings())


COMMANDS = (demo, load, convert, cashflows, go_live)
