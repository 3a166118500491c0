"""Commands for those who run the book."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Format, FormatOption
from .running import at_desk

if TYPE_CHECKING:
    from ..desk import Desk


class Role(StrEnum):
    ENGINE = "engine"
    PROJECTOR = "projector"
    SCHEDULER = "scheduler"
    ALL = "all"


def run(
    role: Role,
    projections: Annotated[
        list[str] | None,
        typer.Option("--projection", help="Project only this one. May be repeated."),
    ] = None,
) -> None:
    """Run the engine, the projector, the scheduler, or all three, until stopped."""
    import asyncio

    from ..roles import serve
    from ..settings import from_environment

    asyncio.run(serve(from_environment(), role, projections or ()))


def rebuild(
    projections: Annotated[list[str] | None, typer.Argument(help="By default all of them.")] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Build projections again from the journal. Queries go on, and no alert is sent again."""
    from ..projector import Projector
    from . import screen

    async def work(desk: "Desk") -> int:
        with screen.progress("Rebuilding", "entries") as advance:
            return await Projector(desk.connection, projections or ()).rebuild(
                await desk.log(), advance
            )

    entries = at_desk(work)
    screen.say(
        f'{{"entries": {entries}}}'
        if output is Format.JSON
        else f"Rebuilt from {entries:,} entries."
    )


COMMANDS = (rebuild, run)
