"""Commands that publish events."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...loading import options as load_options
from .. import file_options as f
from ..options import Format, FormatOption, Parties, party_accounts
from ..running import from_book_if_any, with_gateway
from . import office
from .documents import cashflows, convert

if TYPE_CHECKING:
    from clearbook_schemas.views import OutcomeView

    from ...gateway import Gateway


def load(
    files: Annotated[
        list[Path],
        typer.Argument(
            exists=True,
            allow_dash=True,
            help="The JSON, CSV, xlsx, FpML, camt or MT files to load, or folders or zip files of "
            "them. Give - for standard input.",
        ),
    ],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would happen, and book nothing.")
    ] = False,
    retry: Annotated[
        bool, typer.Option("--retry", help="Try rejected rows again, even if they are unchanged.")
    ] = False,
    events: Annotated[
        bool, typer.Option("--events", help="Also print each event as it was read.")
    ] = False,
    output: FormatOption = Format.TABLE,
    time: f.Time = None,
    since: f.Since = None,
    until: f.Until = None,
    encoding: f.Encoding = None,
    decimal: f.DecimalMark = None,
    dates: f.Dates = None,
    rates: f.Rates = None,
    zone: f.Zone = None,
    sheet: f.SheetName = None,
    renamed: f.Renamed = None,
    ignored: f.Ignored = None,
    parties: Parties = None,
    purposes: f.Purposes = None,
    new: f.New = None,
    same: f.Same = None,
) -> None:
    """Publish the events in files and report each outcome.

    Bad rows do not stop good ones, and queries see the events once the command returns. The exit
    status is 1 if any event was invalid.
    """
    import asyncio

    from clearbook_schemas.frankfurt import FRANKFURT

    from ...disputes.evidence.issuing import follower
    from ...engine.decider import Decider
    from ...importers.items import Choices
    from ...loading import destinations
    from ...loading.loader import Loader, Summary, reading
    from ..render import loads, screen

    moment, time_of_day = load_options.times(time)
    choices = Choices(
        encoding=encoding,
        decimal=load_options.MARKS[decimal],
        dates=dates,
        rates=rates,
        zone=zone or FRANKFURT,
        time=moment,
        time_of_day=time_of_day,
        sheet=sheet,
        columns=load_options.columns(renamed, ignored),
        parties=party_accounts(parties),
        purposes=load_options.purposes(purposes),
        since=since,
        until=until,
        new=frozenset(new or ()),
        same=load_options.matches(same, new),
    )
    printer = loads.Printer(output, dry_run, events)
    loader = Loader(choices, printer, retry)

    async def book(gateway: "Gateway") -> Summary:
        async with destinations.booking(gateway) as destination:
            summary = await loader.load(destination, read)
        # On Kafka the projector's service does this.
        if not gateway.settings.kafka and await follower.is_far_behind(gateway.connection):
            with screen.progress("Committing", "states") as advance:
                await follower.catch_up(gateway.connection, advance)
        return summary

    async def rehearse(gateway: "Gateway | None") -> Summary:
        decider = await destinations.replayed(gateway) if gateway else Decider("dry-run")
        return await loader.load(destinations.Rehearsal(decider, gateway), read)

    try:
        with reading(files, choices, printer) as read:
            if dry_run:
                summary = from_book_if_any(rehearse) or asyncio.run(rehearse(None))
            else:
                summary = with_gateway(book, create=True)
    except KeyboardInterrupt:
        if not dry_run:
            screen.warn("Stopped. Some events may be booked; loading the same files again is safe.")
        raise
    printer.sum_up(summary)
    raise typer.Exit(1 if summary.counts["invalid"] else 0)


def go_live(
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask for confirmation.")] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """End the import of history, for good.

    From then on, only real time moves the book's clock.
    """
    from datetime import UTC, datetime

    from ...formatting.cells import shown
    from ...own_events import event
    from ..render import screen

    async def work(gateway: "Gateway") -> "OutcomeView":
        if not yes and sys.stdin.isatty():
            async with gateway.reading() as point:
                clock = f"from {shown(point.clock)} " if point.known_seq else ""
            question = (
                f"This moves the clock of the book at {gateway.db.where} {clock}to now, "
                "for good. Go on?"
            )
            typer.confirm(question, abort=True, err=True)
        now = datetime.now(UTC)
        async with gateway.submitting() as submitter:
            (outcome,) = await submitter.submit(
                [event("clearbook/operator", f"go-live/{now.isoformat()}", "book.went_live", now)]
            )
        return outcome

    outcome = with_gateway(work, create=True)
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
    """Load a made-up March 2020 and tell its story.

    The book goes into CLEARBOOK_HOME, which for this command is .clearbook-demo by default. A book
    that holds other events is refused.
    """
    from ...demo import story
    from ..render.screen import say

    with_gateway(lambda gateway: story.tell(gateway, say), create=True, settings=story.settings())


COMMANDS = (demo, load, convert, cashflows, go_live, *office.COMMANDS)
