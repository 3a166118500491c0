"""Commands that read the book."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import At, Everything, Format, FormatOption, KnownAt, Member, MemberFilter, StateList
from ..running import with_gateway
from ..times import parse_day

if TYPE_CHECKING:
    from ...gateway import Gateway


def state(
    member: Member,
    at: At = None,
    known_at: KnownAt = None,
    only: Annotated[
        list[StateList] | None,
        typer.Option(
            metavar="LIST",
            help=f"Show one list in full: {', '.join(StateList)}. May be repeated.",
        ),
    ] = None,
    everything: Everything = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show a member's positions, payments and margin.

    With --at and --known-at, it shows them as they were at any moment.
    """
    from clearbook_projections import member_state
    from clearbook_projections.views.holdings import positions

    from ..render import screen, state as render

    if only and output is Format.JSON:
        raise typer.BadParameter("--only is for tables. JSON always holds every list in full.")
    summarised = not (only or everything or output is Format.JSON)

    async def work(gateway: "Gateway") -> None:
        most = render.MOST_LINES if summarised else None
        async with gateway.reading(at, known_at) as point:
            found = await member_state.query(gateway.connection, member, point, max_positions=most)
            held = await positions.counts(gateway.connection, member, point) if summarised else []
        if summarised:
            render.summary(found, point.clock, held)
        elif output is Format.JSON:
            screen.json_lines([found])
        else:
            render.whole(found, point.clock, only or ())

    with_gateway(work)


def journal(
    entry: Annotated[
        int | None, typer.Argument(min=1, max=2**62, help="Show this entry in full.")
    ] = None,
    member: MemberFilter = None,
    event_id: Annotated[
        str | None, typer.Option("--id", help="List only the event with this id.")
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            help="List only entries of this kind, such as payment.received or penalty.reversed."
        ),
    ] = None,
    status: Annotated[
        str | None,
        typer.Option(help="List only entries that are accepted, pending, rejected or invalid."),
    ] = None,
    actor: Annotated[
        str | None,
        typer.Option(
            help="List only what this actor sent, such as token:maker. A bare name matches a "
            "token, a sign-in or a user."
        ),
    ] = None,
    last: Annotated[
        int | None,
        typer.Option(min=1, max=2**62, help="List only this many of the latest entries."),
    ] = None,
    at: At = None,
    known_at: KnownAt = None,
    everything: Everything = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """List journal entries, or show one in full."""
    from clearbook_projections.views.history import journal as projection
    from clearbook_projections.views.holdings import members

    from ..render import brief, queries, screen

    if status not in (None, "accepted", "pending", "rejected", "invalid"):
        raise typer.BadParameter("--status is accepted, pending, rejected or invalid.")
    cut = not (last or everything or output is Format.JSON)

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading(at, known_at) as point:
            if entry:
                sealed = await projection.entry(gateway.connection, entry)
                queries.entry(sealed, output, everything=everything)
                return
            if member:
                await members.require(gateway.connection, member)
            found = await projection.query(
                gateway.connection,
                point,
                member=member,
                event_id=event_id,
                kind=kind,
                status=status,
                actor=actor,
                last=brief.MOST_ROWS + 1 if cut else last,
            )
        if output is Format.JSON:
            screen.json_lines(found)
        elif cut and len(found) > brief.MOST_ROWS:
            queries.journal(found[1:])
            queries.earlier_left_out("entries", "--last N or --all")
        else:
            queries.journal(found)

    with_gateway(work)


def lineage(
    transaction: Annotated[str, typer.Argument(help="The id of the transaction, such as T1/a.")],
    at: At = None,
    known_at: KnownAt = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show where a transaction came from and went.

    It is traced back to the original trades, and forward to what is live.
    """
    from clearbook_projections.views.history import lineage as projection

    from ..render import screen, trees

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading(at, known_at) as point:
            found = await projection.query(gateway.connection, transaction, point)
        if output is Format.JSON:
            screen.json_lines([found])
        else:
            trees.lineage(found)

    with_gateway(work)


def unmatched(
    member: MemberFilter = None,
    at: At = None,
    known_at: KnownAt = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """List the positions that the house holds itself.

    It has such positions only after a failure to pay or a default.
    """
    from clearbook_projections.views.holdings import members, unmatched as projection

    from ..render import screen

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading(at, known_at) as point:
            if member:
                await members.require(gateway.connection, member)
            found = await projection.query(gateway.connection, point, member)
        if output is Format.JSON:
            screen.json_lines(found)
        else:
            screen.views("Unmatched", found, "trade")

    with_gateway(work)


def close_out(
    member: Member, at: At = None, known_at: KnownAt = None, output: FormatOption = Format.TABLE
) -> None:
    """Show a terminated member's close-out statements."""
    from clearbook_projections.views.holdings import close_outs, members

    from ..render import queries, screen

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading(at, known_at) as point:
            await members.require(gateway.connection, member)
            found = await close_outs.query(gateway.connection, member, point)
        if output is Format.JSON:
            screen.json_lines(found)
        else:
            queries.close_outs(member, found)

    with_gateway(work)


def members(at: At = None, known_at: KnownAt = None, output: FormatOption = Format.TABLE) -> None:
    """List the members.

    Each is shown with its TAGs, accounts, licences and elections.
    """
    from clearbook_projections.views.holdings import members as projection

    from ..render import queries, screen

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading(at, known_at) as point:
            found = await projection.query(gateway.connection, point)
        if output is Format.JSON:
            screen.json_lines(found)
        else:
            queries.members(found)

    with_gateway(work)


def prices_needed(
    day: Annotated[
        date | None,
        typer.Argument(
            parser=parse_day,
            metavar="[DATE]",
            help="The day of the close. The default is the next day to close.",
        ),
    ] = None,
    everything: Annotated[
        bool,
        typer.Option("--all", help="List every one, including those that have been published."),
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """List the prices and rates that a close still needs."""
    from clearbook_rulebook.ledger import closing
    from clearbook_rulebook.settlement import penalties

    from ...engine import Engine
    from ...errors import ClearbookError
    from ..render import queries, screen

    async def work(gateway: "Gateway") -> None:
        engine = Engine.with_checkpoints(gateway.settings)
        await engine.catch_up(await gateway.log())
        book = engine.decider.book
        closing_day = day or closing.next_day(book)
        if objection := closing.objection(book, closing_day):
            raise ClearbookError(objection.message)
        needs = [*closing.needs(book, closing_day), *penalties.awaited_spots(book)]
        found = [need for need in needs if everything or not need.published]
        if output is Format.JSON:
            screen.json_lines(found)
        else:
            queries.needs(closing_day, found, everything=everything)

    with_gateway(work)


COMMANDS = (state, journal, lineage, unmatched, close_out, members, prices_needed)
