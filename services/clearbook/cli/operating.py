"""Commands for those who run the book."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Format, FormatOption
from .running import at_desk

if TYPE_CHECKING:
    from clearbook_schemas.views import Verification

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


def verify(output: FormatOption = Format.TABLE) -> None:
    """Check the chain, the balance, the matched book and the projections. Exit 1 on a fault."""
    from .. import verification
    from . import screen

    async def work(desk: "Desk") -> "Verification":
        with screen.progress("Verifying", "entries") as advance:
            return await verification.verify(desk, advance)

    result = at_desk(work)
    if output is Format.JSON:
        screen.json_lines([result])
    else:
        for check in result.checks:
            screen.say(
                f"{check.name:<14}{'FAULT' if check.faults else 'ok'}",
                "red" if check.faults else "",
            )
            for fault in check.faults:
                screen.say(f"  {fault}")
        screen.say(f"{result.entries:,} entries, head {result.head}")
    raise typer.Exit(0 if result.ok else 1)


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
