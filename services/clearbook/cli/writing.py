"""Commands that publish events."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Format, FormatOption
from .running import at_desk

if TYPE_CHECKING:
    from clearbook_schemas.views import OutcomeView

    from ..desk import Desk


def load(
    file: Annotated[
        Path,
        typer.Argument(
            exists=True,
            dir_okay=False,
            allow_dash=True,
            help="JSON Lines, or - for standard input.",
        ),
    ],
    output: FormatOption = Format.TABLE,
) -> None:
    """Publish a file of events and report each outcome. Exit 1 if any was invalid."""
    from ..importers.json_lines import lines
    from . import loading

    with open(0 if str(file) == "-" else file, "rb") as stream:  # noqa: PTH123 (may be a descriptor)
        counts = at_desk(
            lambda desk: loading.load(desk, lines(stream, str(file)), output), create=True
        )
    raise typer.Exit(1 if counts["invalid"] else 0)


def go_live(output: FormatOption = Format.TABLE) -> None:
    """End the import of history, for good: from now on only real time moves the book's clock."""
    from datetime import UTC, datetime

    from ..own_events import event
    from . import screen

    async def work(desk: "Desk") -> "OutcomeView":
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


COMMANDS = (demo, load, go_live)
