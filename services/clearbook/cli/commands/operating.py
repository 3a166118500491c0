"""Commands for those who run the book."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import Format, FormatOption
from ..running import with_gateway, with_log
from .backups import backup, restore, rewind

if TYPE_CHECKING:
    from ...gateway import Gateway
    from ...settings import Settings
    from ...storage.logs.interface import Log


class Role(StrEnum):
    ENGINE = "engine"
    PROJECTOR = "projector"
    SCHEDULER = "scheduler"
    WEBHOOKS = "webhooks"
    ALL = "all"


def run(
    role: Annotated[Role, typer.Argument(help="The service to run.")],
    only: Annotated[
        list[str] | None,
        typer.Option(
            "--projection", help="Keep only this projection up to date. You may repeat it."
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            "--except", help="Leave this projection to another process. You may repeat it."
        ),
    ] = None,
) -> None:
    """Run the services of a book.

    They run until they are stopped.
    """
    import asyncio

    from ...projector import chosen
    from ...runtime.supervisor import serve
    from ...settings import from_environment

    asyncio.run(serve(from_environment(), role.value, chosen(only or (), without or ())))


def rebuild(
    projections: Annotated[
        list[str] | None, typer.Argument(help="The projections to build. By default all are built.")
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Build projections again from the journal. Queries go on, and no alert is sent again."""
    from ...projector.parallel_rebuild import PairedProjector
    from ..render import screen

    async def work(gateway: "Gateway") -> int:
        with screen.progress("Rebuilding", "entries") as advance:
            return await PairedProjector(gateway.db, gateway.connection, projections or ()).rebuild(
                await gateway.log(), advance
            )

    entries = with_gateway(work)
    screen.say(
        f'{{"entries": {entries}}}'
        if output is Format.JSON
        else f"Rebuilt from {entries:,} entries."
    )


def status(output: FormatOption = Format.TABLE) -> None:
    """Show whether the book is healthy and up to date.

    The exit status is 1 if anything is wrong.
    """
    from ...admin import status as reading
    from ...formatting.cells import shown
    from ..render import queries, screen

    found = with_gateway(reading.status)
    if output is Format.JSON:
        screen.json_lines([found])
    else:
        kind = "live" if found.live else "importing history"
        screen.say(f"Book {found.book} ({kind}), logs: {found.logs}", "bold")
        screen.say(f"Entry {found.entry:,}, hash {found.head}")
        screen.say(f"Clock: {shown(found.clock) or 'not started'}")
        counts = [f"{count:,} {name}" for name, count in found.open_alerts.items()]
        screen.say(f"Open alerts: {', '.join(counts) or 'none'}\n")
        rows = [(r.name, r.entry, r.lag_offsets, round(r.lag_seconds)) for r in found.readers]
        screen.table("", ("reader", "entry", "offsets waiting", "for seconds"), rows)
        if found.webhooks:
            screen.say("")
            queries.webhooks(found.webhooks)
        if not found.entry and not any(reader.lag_offsets for reader in found.readers):
            screen.say("The book is empty. Is CLEARBOOK_BOOK the one you mean?", "yellow")
        for problem in found.problems:
            screen.say(problem.message, "red")
    raise typer.Exit(0 if found.ok else 1)


def create_topics(
    accept_replaced: Annotated[
        bool,
        typer.Option(
            "--accept-replaced",
            help="Go on with an alerts or outcomes topic that was deleted and created again.",
        ),
    ] = False,
) -> None:
    """Create or check a book's Kafka topics.

    Use it where the services may not create topics themselves.
    """
    import asyncio

    from ...errors import ClearbookError
    from ...settings import from_environment
    from ...storage.logs import continuity, kafka
    from ..render import screen

    settings = from_environment()
    if not settings.kafka:
        raise ClearbookError("Set CLEARBOOK_KAFKA. A book without Kafka has no topics.")

    async def work() -> None:
        async with kafka.open_log(settings, restoring=True) as log:
            if accept_replaced:
                for topic in await continuity.accept_replaced(log):
                    screen.say(f"The book is now bound to the new {settings.topic(topic)}.")
            screen.say(f"The topics {settings.topic('*')} are fit for a book.")

    asyncio.run(work())


checkpoints = typer.Typer(
    name="checkpoints",
    help="Manage this host's checkpoints. A start or a replay begins from one, and need "
    "not read the whole journal.",
    no_args_is_help=True,
)


@checkpoints.command("list")
def list_checkpoints(output: FormatOption = Format.TABLE) -> None:
    """List the checkpoints in this host's folder. It needs no server."""
    from ...admin.checkpoints import listed
    from ...settings import from_environment
    from ..render import checkpoints as render

    render.listing(listed(from_environment()), output)


@checkpoints.command("make")
def make_checkpoints(
    since: Annotated[
        int | None,
        typer.Option(
            "--from",
            metavar="ENTRY",
            min=1,
            help="Make the checkpoints that are missing from this moment on.",
        ),
    ] = None,
    rebuild: Annotated[
        bool,
        typer.Option(
            "--rebuild", help="Delete all checkpoints, and make them again from the whole journal."
        ),
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Write the checkpoints that are missing.

    It reads the journal on from the latest checkpoint.
    """
    from ...admin.checkpoints import Checkpoints, make
    from ..render import checkpoints as render, screen

    if rebuild and since:
        raise typer.BadParameter("--rebuild starts at the first entry, so it takes no --from.")

    async def work(settings: "Settings", log: "Log") -> Checkpoints:
        with screen.progress("Reading", "entries") as advance:
            return await make(settings, log, advance, since=since, rebuild=rebuild)

    render.listing(with_log(work), output)


@checkpoints.command("check")
def check_checkpoints(output: FormatOption = Format.TABLE) -> None:
    """Compare every checkpoint with the journal.

    The exit status is 1 if it finds a fault.
    """
    from ...admin.checkpoints import Checkpoints, check
    from ..render import checkpoints as render, screen

    async def work(settings: "Settings", log: "Log") -> Checkpoints:
        with screen.progress("Checking", "entries") as advance:
            return await check(settings, log, advance)

    render.verdict(found := with_log(work), output)
    raise typer.Exit(1 if found.faulty else 0)


COMMANDS = (status, backup, restore, rewind, rebuild, create_topics, run)
