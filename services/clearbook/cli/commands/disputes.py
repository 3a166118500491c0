"""Commands that settle a dispute."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import (
    At,
    Everything,
    Format,
    FormatOption,
    KnownAt,
    Member,
    Parties,
    party_accounts,
    time_option,
)
from ..running import with_gateway
from ..times import parse_moment

if TYPE_CHECKING:
    from ...gateway import Gateway


AsMember = Annotated[
    bool,
    typer.Option(
        "--as-member", help="Show only what the member may see, with nothing about other members."
    ),
]


def explain(
    member: Member,
    figure: Annotated[
        list[str] | None,
        typer.Argument(
            help="The figure's address, such as penalties/prefunding/2020-03-18/EUR, or words to "
            "look for, such as 'penalty 2020-03-18'. For a rejection, give events/ID. If you "
            "give nothing, the figures are listed.",
        ),
    ] = None,
    at: At = None,
    known_at: KnownAt = None,
    everything: Everything = False,
    events: Annotated[bool, typer.Option("--events", help="Print the original events.")] = False,
    as_member: AsMember = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show why a figure is what it is.

    It gives the formula, the clause, and the entries and events behind the figure.
    """
    from clearbook_schemas.views.addresses import DECISIONS, EVENTS, KEYS

    from ...disputes.explain import explain, find
    from ..render import disputes as render, screen

    words = figure or []
    exact = len(words) == 1 and words[0].partition("/")[0] in (*KEYS, DECISIONS, EVENTS)

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading(at, known_at) as point:
            if exact and "/" in words[0]:
                address = words[0]
            else:
                found = await find(gateway.connection, point, member, words)
                if len(found) != 1 or not words:
                    if output is Format.JSON:
                        return screen.json_lines(found)
                    return render.figures(found, everything=everything)
                address = found[0].address
            viewer = member if as_member else None
            answer = await explain(gateway.connection, point, member, address, viewer=viewer)
        if output is Format.JSON:
            return screen.json_lines([answer])
        return render.explanation(answer, everything=everything, events=events)

    with_gateway(work)


def diff(
    member: Member,
    since: Annotated[
        datetime | None,
        time_option("--from", "The earlier moment. By default it is the same as --at."),
    ] = None,
    at: Annotated[
        datetime | None,
        typer.Option("--to", "--at", parser=parse_moment, metavar="TIME", help="The later moment."),
    ] = None,
    known_from: Annotated[
        datetime | None,
        time_option(
            "--known-from",
            "Compare what the book knew at this moment with what it knew at --known-at.",
        ),
    ] = None,
    known_at: KnownAt = None,
    everything: Everything = False,
    as_member: AsMember = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show how a member's figures have changed.

    It compares two moments, or one moment as it was known at two times.
    """
    from ...disputes.diff import diff
    from ...disputes.sources import locate
    from ..render import disputes as render, screen

    if since is None and known_from is None:
        raise typer.BadParameter(
            "Give --from for two moments, or --known-from for two views of one."
        )

    async def work(gateway: "Gateway") -> None:
        # With --known-from alone, the moment is that one: what have we since learned about it?
        moment = at or (None if since else known_from)
        async with gateway.reading(moment, known_at) as after:
            before = await locate(gateway.connection, since or moment, known_from or known_at)
            viewer = member if as_member else None
            found = await diff(gateway.connection, before, after, member, viewer=viewer)
        if output is Format.JSON:
            screen.json_lines([found])
        else:
            render.difference(found, everything=everything)

    with_gateway(work)


def what_if(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A file of events in JSON Lines, of one event or trade in JSON, or of FpML. An "
            "event with the source and id of a past one replaces it.",
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help="Leave out the event with this id. Give #N for the event of entry N."
        ),
    ] = None,
    until: Annotated[
        datetime | None,
        time_option("--until", "Replay up to this moment. The default is the book's clock."),
    ] = None,
    parties: Parties = None,
    everything: Everything = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Try a trade or a different past on a copy of the book.

    Past events can be added, changed or left out. Nothing is booked.
    """
    from clearbook_projections.views.holdings import members

    from ...disputes.what_if import what_if
    from ...disputes.what_if.amendments import entry_of
    from ...disputes.what_if.input_file import events_in
    from ...importers.submissions import registered
    from ..render import disputes as render, screen

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading() as now:
            events = []
            if file:
                known = registered(await members.query(gateway.connection, now))
                events = events_in(file, party_accounts(parties), known, until or now.clock)
            entries = [await entry_of(gateway.connection, name) for name in without or ()]
            found = await what_if(gateway.settings, gateway.connection, events, entries, until)
        if output is Format.JSON:
            screen.json_lines([found])
        else:
            render.trial(found, everything=everything)

    with_gateway(work)


def headroom(
    member: Annotated[
        str | None, typer.Argument(help="The id of a member. By default every member is shown.")
    ] = None,
    at: At = None,
    known_at: KnownAt = None,
    everything: Everything = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show the room that is left under each limit.

    That is how much more a member can pay in or be paid, for each currency and date.
    """
    from ...disputes.headroom import headroom
    from ..render import disputes as render, screen

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading(at, known_at) as point:
            rows = await headroom(gateway.connection, point, member)
        if output is Format.JSON:
            screen.json_lines(rows)
        else:
            render.headroom(rows, everything=everything)

    with_gateway(work)


COMMANDS = (explain, diff, what_if, headroom)
