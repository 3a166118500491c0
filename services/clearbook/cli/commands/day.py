"""Commands for running the day."""

from typing import TYPE_CHECKING, Annotated

import typer

from ..options import At, Format, FormatOption, KnownAt
from ..running import with_gateway

if TYPE_CHECKING:
    from ...event_forms.drafts import Draft
    from ...gateway import Gateway

SOURCE = "clearbook/operator"


def today(
    everything: Annotated[bool, typer.Option("--all", help="List every line.")] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show what needs attention now.

    It lists the next deadlines, who has still to pay, and what the close lacks.
    """
    from contextlib import nullcontext

    from ... import today as day
    from ...disputes.what_if.books import book_at
    from ..render import day as render, screen

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading() as point:
            book = await book_at(gateway.settings, gateway.connection, point.known_seq)
            most = None if everything else day.LINES
            found = await day.build(gateway.connection, point, book, most)
        found = found.model_copy(update={"problems": await day.health(nullcontext(gateway))})
        if output is Format.JSON:
            screen.json_lines([found])
        else:
            render.today(found)

    with_gateway(work)


def trade(
    name: Annotated[
        str, typer.Argument(metavar="ID", help="The id of a trade, or of one of its transactions.")
    ],
    member: Annotated[
        str | None,
        typer.Option("--member", help="Show only what this member may see, which is its own side."),
    ] = None,
    closes: Annotated[
        int, typer.Option(min=1, max=100_000, help="Show the margin of this many closes.")
    ] = 10,
    at: At = None,
    known_at: KnownAt = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Show everything about one trade.

    It gives the terms, the outcome, the transactions, the payments, the margin and the lineage.
    """
    from clearbook_projections.views.holdings import members

    from ...disputes.trade import trade as story
    from ..render import day as render, screen

    async def work(gateway: "Gateway") -> None:
        async with gateway.reading(at, known_at) as point:
            if member:
                await members.require(gateway.connection, member)
            found = await story(gateway.connection, point, name, viewer=member, closes=closes)
        if output is Format.JSON:
            screen.json_lines([found])
        else:
            render.trade(found)

    with_gateway(work)


def send(
    event_type: Annotated[
        str, typer.Argument(metavar="TYPE", help="The type of the event, such as payment.received.")
    ],
    fields: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FIELD=VALUE]...",
            help="The event's fields, such as member=ALPHA or spot.EUR/USD=1.1.",
        ),
    ] = None,
    time: Annotated[
        str,
        typer.Option(
            metavar="TIME",
            help="When the event happened. The default is now, or the book's clock if it is not "
            "live.",
        ),
    ] = "",
    event_id: Annotated[
        str | None,
        typer.Option(
            "--id",
            help="The event's id. With one, running the command twice books the event only once.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what the event would change, and book nothing.")
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Publish one event from its fields.

    The exit status is 1 if the event is rejected or invalid.
    """
    from clearbook_schemas.views import OutcomeView

    from ...disputes.what_if import what_if
    from ...errors import ClearbookError
    from ...event_forms import drafts
    from ..render import disputes, loads, screen

    draft = _draft(event_type, event_id, fields or [])
    draft.time.text = time

    async def work(gateway: "Gateway") -> OutcomeView | None:
        async with gateway.reading() as point:
            if line := await drafts.sent(gateway.connection, point, SOURCE, draft.id):
                raise ClearbookError(
                    f"Nothing was sent: the event {draft.id} is in the book, and entry {line.seq} "
                    f"has it as {line.status}. A further event needs another --id."
                )
            present = await drafts.present(gateway.connection, point)
            if not (event := draft.event(present.moment)):
                raise ClearbookError(" ".join(draft.faults))
            if dry_run:
                trial = await what_if(gateway.settings, gateway.connection, [event], to_send=True)
                if output is Format.JSON:
                    screen.json_lines([trial])
                else:
                    disputes.trial(trial, everything=False)
                return None
        async with gateway.submitting() as submitter:
            return (await submitter.submit([event]))[0]

    if outcome := with_gateway(work, create=not dry_run):
        if output is Format.JSON:
            screen.json_lines([outcome])
        else:
            loads.outcome(
                f"{outcome.id}: {outcome.status}, in entry {outcome.entry}", outcome.reasons
            )
        raise typer.Exit(1 if outcome.status in ("rejected", "invalid") else 0)


def _draft(event_type: str, event_id: str | None, fields: list[str]) -> "Draft":
    import uuid
    from difflib import get_close_matches

    from ...event_forms.drafts import Draft
    from ...event_forms.inputs import UnknownFieldError
    from ...event_forms.shapes import TYPES

    if event_type not in TYPES:
        hint = "".join(f" Did you mean {name}?" for name in get_close_matches(event_type, TYPES, 1))
        raise typer.BadParameter(f"This command sends no event of the type {event_type}.{hint}")
    draft, seen = Draft(SOURCE, event_id or uuid.uuid4().hex, event_type), set()
    for name, equals, text in (field.partition("=") for field in fields):
        if not equals:
            raise typer.BadParameter(f"{name} has no value. Write FIELD=VALUE.")
        if name in seen:
            raise typer.BadParameter(f"{name} is given twice.")
        seen.add(name)
        try:
            draft.data.fill(name, text, by_key=True)
        except UnknownFieldError as error:
            raise typer.BadParameter(f"{name}: {error}") from None
    return draft


COMMANDS = (today, send, trade)
