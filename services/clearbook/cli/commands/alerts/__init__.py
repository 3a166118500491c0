"""Commands that list alerts and acknowledge them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from ...options import At, Everything, Format, FormatOption, KnownAt, MemberFilter
from ...running import with_gateway

if TYPE_CHECKING:
    from clearbook_projections.core.point import Point
    from clearbook_projections.core.projection import Connection
    from clearbook_projections.views.history.alerts import Interest
    from clearbook_schemas.views import AlertView, OutcomeView
    from clearbook_schemas.views.alerts import GrowthNotice

    from ....gateway import Gateway


FOLLOW_SECONDS = 0.2

Types = Annotated[
    list[str] | None,
    typer.Option(
        "--type",
        help="List only alerts of this type, such as prefunding.called. You may repeat it.",
    ),
]
Severities = Annotated[
    list[str] | None,
    typer.Option(
        "--severity",
        help="List only alerts of this severity: critical, warning or notice. You may repeat it.",
    ),
]
Growth = Annotated[
    bool, typer.Option("--growth", help="Also list the notices that an open alert has grown.")
]


def interest_in(
    member: str | None, types: list[Any] | None, severities: list[Any] | None, *, growth: bool
) -> "Interest":
    from clearbook_projections.views.history.alerts import Interest
    from clearbook_schemas.facts.alerts import SEVERITIES, AlertType, types_among

    for option, given, known in (
        ("--type", types, get_args(AlertType)),
        ("--severity", severities, SEVERITIES),
    ):
        if set(given or ()) - set(known):
            raise typer.BadParameter(f"{option} is one of {', '.join(known)}.")
    return Interest(member, types_among(types or (), severities or ()), growth)


def alerts(
    member: MemberFilter = None,
    types: Types = None,
    severities: Severities = None,
    only_open: Annotated[
        bool,
        typer.Option(
            "--open", help="List only the alerts that are not cleared, with their present figures."
        ),
    ] = False,
    growth: Growth = False,
    follow: Annotated[
        bool,
        typer.Option("--follow", "-f", help="Keep running, and print new alerts as they come."),
    ] = False,
    at: At = None,
    known_at: KnownAt = None,
    everything: Everything = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """List alerts as they were raised and cleared."""
    import asyncio

    from clearbook_projections.views.history import alerts as projection
    from clearbook_projections.views.holdings import members

    from ...render import brief, queries, screen

    if follow and (at or known_at):
        raise typer.BadParameter("--follow shows the present, so it takes no --at or --known-at.")
    interest = interest_in(member, types, severities, growth=growth)
    most = None if everything or output is Format.JSON else brief.MOST_ROWS

    def show(found: Sequence["AlertView | GrowthNotice"]) -> None:
        if output is Format.JSON:
            screen.json_lines(found)
        else:
            queries.alerts(found, following=follow)

    async def work(gateway: "Gateway") -> None:
        connection = gateway.connection
        async with gateway.reading(at, known_at) as point:
            if member and not follow:
                await members.require(connection, member)
            found = await _latest(connection, point, interest, most and most + 1, only_open)
        show(found[-most:] if most else found)
        if most and len(found) > most:
            queries.earlier_left_out("alerts")
        while follow:
            await asyncio.sleep(FOLLOW_SECONDS)
            seen = projection.Place.end_of(point.seq)
            async with gateway.reading() as point:
                news = await projection.news(connection, point, interest, seen)
            show([item for _, item in news])

    with_gateway(work)


async def _latest(
    connection: "Connection",
    point: "Point",
    interest: "Interest",
    most: int | None,
    only_open: bool,
) -> Sequence["AlertView | GrowthNotice"]:
    """In order. With notices of growth there may be more than `most`."""
    from clearbook_projections import open_alerts
    from clearbook_projections.views.history import alerts as projection

    found = await projection.query(
        connection,
        point,
        member=interest.member,
        types=interest.types,
        only_open=only_open,
        limit=most,
        latest_first=True,
    )
    found.reverse()
    if only_open:
        return await open_alerts.standing(connection, point, found, for_staff=True)
    if found and interest.growth:
        seq, place = await projection.place_of(connection, found[0].id)
        news = await projection.news(connection, point, interest, projection.Place(seq, place - 1))
        return [item for _, item in news]
    return found


def acknowledge(
    alert: Annotated[str, typer.Argument(help="The alert's id, as `alerts --open` lists it.")],
    remark: Annotated[
        str, typer.Option(help="Say what is being done. Members do not see the remark.")
    ],
    times_grown: Annotated[
        int | None,
        typer.Option(
            min=0,
            help="How often the alert had grown when you saw it. If it has grown since, nothing is"
            " recorded.",
        ),
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Record that you have seen an open alert.

    The exit status is 1 if the record was not accepted.
    """
    from ....gateway import answers
    from ..controls import report, submit

    async def work(gateway: "Gateway") -> "OutcomeView":
        async with gateway.reading() as point:
            now = await answers.present(gateway.connection, point)
        return await submit(gateway, answers.acknowledgement(alert, remark, now, times_grown))

    report("The acknowledgement", with_gateway(work), output)


COMMANDS = (alerts, acknowledge)
