"""Commands that set the house's controls, and answer what awaits approval under them."""

from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from ..options import At, Format, FormatOption, KnownAt
from ..running import with_gateway

if TYPE_CHECKING:
    from clearbook_schemas.views import JournalLine, OutcomeView
    from clearbook_schemas.views.controls import Answered, ControlsView, Proposal

    from ...gateway import Gateway
    from ...gateway.answers import Answer

controls = typer.Typer(
    name="controls",
    help="Show and set who may send events and who must approve.",
    no_args_is_help=True,
)

EntryArgument = Annotated[
    int,
    typer.Argument(
        min=1, help="The number of the event's entry, as `clearbook approvals` lists it."
    ),
]
ReasonOption = Annotated[str | None, typer.Option(help="A remark, which the journal keeps.")]


@controls.command()
def show(at: At = None, known_at: KnownAt = None, output: FormatOption = Format.TABLE) -> None:
    """Print the controls in force.

    `controls set` reads the same form.
    """
    from clearbook_projections.views.history import approvals as projection

    from ..render import screen

    async def work(gateway: "Gateway") -> "ControlsView":
        async with gateway.reading(at, known_at) as point:
            return await projection.controls(gateway.connection, point)

    found = with_gateway(work)
    if output is Format.JSON:
        screen.json_lines([found])
        return
    screen.warn(f"Set in entry {found.entry}." if found.entry else "No controls have been set.")
    typer.echo(found.controls.model_dump_json(indent=2))


@controls.command("set")
def set_controls(
    file: Annotated[
        typer.FileBinaryRead,
        typer.Argument(help="A file with the controls in JSON. Give - for standard input."),
    ],
    output: FormatOption = Format.TABLE,
) -> None:
    """Replace the controls.

    The exit status is 1 if they were not accepted.
    """
    import orjson

    from clearbook_schemas import strict_json
    from clearbook_schemas.events.reading import MAX_EVENT_BYTES

    from ...errors import ClearbookError
    from ...gateway import answers

    if len(raw := file.read(MAX_EVENT_BYTES // 2 + 1)) > MAX_EVENT_BYTES // 2:
        raise ClearbookError(f"{file.name} has more than {MAX_EVENT_BYTES // 2:,} bytes.")
    try:
        document = strict_json.loads(text := raw.decode("utf-8-sig"))
    except ValueError as error:
        raise ClearbookError(f"{file.name} is not valid JSON in UTF-8: {error}.") from None
    if not isinstance(document, dict):
        raise ClearbookError(f"{file.name} must hold one JSON object.")

    async def work(gateway: "Gateway") -> "OutcomeView":
        async with gateway.reading() as point:
            now = await answers.present(gateway.connection, point)
        return await submit(gateway, answers.own_event("controls.set", now, orjson.Fragment(text)))

    report("The change of the controls", with_gateway(work), output)


def report(what: str, outcome: "OutcomeView", output: Format) -> NoReturn:
    from ..render import screen

    if output is Format.JSON:
        screen.json_lines([outcome])
    else:
        _tell(what, outcome, outcome.entry)
    raise typer.Exit(0 if outcome.status in ("accepted", "pending") else 1)


def approvals(at: At = None, known_at: KnownAt = None, output: FormatOption = Format.TABLE) -> None:
    """List the events that await approval."""
    from clearbook_projections.views.history import approvals as projection
    from clearbook_schemas.events.reading import printable

    from ..render import screen

    async def work(gateway: "Gateway") -> list["Proposal"]:
        async with gateway.reading(at, known_at) as point:
            return await projection.waiting(gateway.connection, point)

    found = with_gateway(work)
    if output is Format.JSON:
        screen.json_lines(found)
    elif found:
        rows = [
            (
                row.entry,
                row.type,
                row.proposed_by,
                row.expires,
                printable(" ".join(row.event.split())),
            )
            for row in found
        ]
        screen.table("", ("entry", "type", "proposed by", "expires", "event"), rows, prose=True)
    else:
        screen.say("Nothing awaits approval.")


def approve(
    entry: EntryArgument, reason: ReasonOption = None, output: FormatOption = Format.TABLE
) -> None:
    """Approve an event that another person has sent.

    The exit status is 1 if you may not, or if the event is then rejected.
    """
    _answer(entry, "approve", reason, output)


def refuse(
    entry: EntryArgument, reason: ReasonOption = None, output: FormatOption = Format.TABLE
) -> None:
    """Refuse an event that awaits approval."""
    _answer(entry, "refuse", reason, output)


def withdraw(
    entry: EntryArgument, reason: ReasonOption = None, output: FormatOption = Format.TABLE
) -> None:
    """Take back an event of yours that awaits approval."""
    _answer(entry, "withdraw", reason, output)


def _answer(entry: int, how: "Answer", reason: str | None, output: Format) -> None:
    from clearbook_projections.views.history import approvals as projection

    from ...gateway import answers
    from ..render import screen

    async def work(gateway: "Gateway") -> "Answered":
        connection = gateway.connection
        async with gateway.reading() as point:
            proposal = await projection.proposal(connection, point, entry)
            now = await answers.present(connection, point)
        outcome = await submit(gateway, answers.answer(proposal, how, now, reason))
        async with gateway.reading() as point:
            return await answers.answered(connection, point, proposal, outcome)

    found = with_gateway(work)
    if output is Format.JSON:
        screen.json_lines([found])
    else:
        _tell("Your answer", found.answer, found.answer.entry)
        _tell("The proposed event", found.proposal, found.proposal.seq)
    in_vain = how == "approve" and found.proposal.status == "rejected"
    raise typer.Exit(1 if found.answer.status != "accepted" or in_vain else 0)


async def submit(gateway: "Gateway", event: bytes) -> "OutcomeView":
    async with gateway.submitting() as submitter:
        (outcome,) = await submitter.submit([event])
    return outcome


def _tell(what: str, outcome: "OutcomeView | JournalLine", entry: int) -> None:
    from ..render import screen

    screen.say(f"{what} is {outcome.status} (entry {entry}).")
    for reason in outcome.reasons:
        screen.say(f"  {reason.message}")


COMMANDS = (approvals, approve, refuse, withdraw)
