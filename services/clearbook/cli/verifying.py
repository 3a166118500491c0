"""The command that checks a book."""

from typing import TYPE_CHECKING

import typer

from .options import Format, FormatOption
from .running import at_desk

if TYPE_CHECKING:
    from clearbook_schemas.views import Verification

    from ..desk import Desk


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


COMMANDS = (verify,)
