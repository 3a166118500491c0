"""Commands that have alerts sent to an address."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from ...options import Format, FormatOption, MemberFilter
from ...running import with_gateway
from . import Growth, Severities, Types, interest_in

if TYPE_CHECKING:
    from ....gateway import Gateway
    from ....webhooks.subscriptions import Issued

T = TypeVar("T")

webhook = typer.Typer(
    name="webhook", help="Have alerts sent to an address over HTTP.", no_args_is_help=True
)

Name = Annotated[str, typer.Argument(help="The name of the subscription.")]
Url = Annotated[str, typer.Argument(help="The address to which alerts are sent.")]
AllowHttp = Annotated[
    bool,
    typer.Option(
        "--allow-http", help="Allow plain HTTP to an address that is not on this machine."
    ),
]


def _with_subscriptions(work: Callable[["Gateway"], Awaitable[T]]) -> T:
    from ....webhooks import subscriptions

    async def prepared(gateway: "Gateway") -> T:
        await subscriptions.prepare(gateway.connection, gateway.settings)
        return await work(gateway)

    return with_gateway(prepared)


def _print_secret(issued: "Issued", output: Format) -> None:
    from ...render import screen

    if output is Format.JSON:
        screen.json_lines([issued])
    else:
        typer.echo(issued.secret)


@webhook.command()
def add(
    name: Name,
    url: Url,
    member: MemberFilter = None,
    types: Types = None,
    severities: Severities = None,
    growth: Growth = False,
    after: Annotated[
        str | None,
        typer.Option(
            help="Begin after the alert with this id. By default only new alerts are sent."
        ),
    ] = None,
    from_start: Annotated[
        bool, typer.Option("--from-start", help="Begin with the book's first alert.")
    ] = False,
    allow_http: AllowHttp = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Subscribe an address to alerts.

    It prints the secret with which requests are signed. The secret is not shown again.
    """
    from clearbook_projections.views.history.alerts import Place, place_of

    from ....webhooks import subscriptions

    if after and from_start:
        raise typer.BadParameter("Give --after or --from-start, not both.")
    interest = interest_in(member, types, severities, growth=growth)
    address = subscriptions.address(url, allow_http=allow_http)

    async def work(gateway: "Gateway") -> "Issued":
        async with gateway.reading() as point:
            start = Place.end_of(0 if from_start else point.seq)
            if after is not None:
                start = await place_of(gateway.connection, after)
        return await subscriptions.add(gateway.connection, name, address, interest, start)

    _print_secret(_with_subscriptions(work), output)


@webhook.command("list")
def list_webhooks(output: FormatOption = Format.TABLE) -> None:
    """List the subscriptions and what waits for each."""
    from ....webhooks import subscriptions
    from ...render import queries, screen

    async def work(gateway: "Gateway") -> list[subscriptions.Listed]:
        async with gateway.reading() as point:
            return await subscriptions.listed(gateway.connection, point)

    found = with_gateway(work)
    if output is Format.JSON:
        screen.json_lines(found)
    elif found:
        queries.webhooks(found)
        for each in found:
            types = ", ".join(each.types or ["all alerts"])
            whose = each.member or "the book"
            growth = ", and also says when one grows" if each.growth else ""
            screen.say(f"{each.name} sends {types} of {whose} to {each.url}{growth}")
    else:
        screen.say("There is no webhook.")


@webhook.command()
def move(name: Name, url: Url, allow_http: AllowHttp = False) -> None:
    """Give a subscription another address. It goes on with the alert that is next."""
    from ....webhooks import subscriptions

    address = subscriptions.address(url, allow_http=allow_http)
    _with_subscriptions(lambda gateway: subscriptions.move(gateway.connection, name, address))
    typer.echo(f"The webhook {name} has its new address.")


@webhook.command()
def rotate(name: Name, output: FormatOption = Format.TABLE) -> None:
    """Print a new secret. For a day, requests are signed with the old one too."""
    from ....webhooks import subscriptions

    issued = _with_subscriptions(lambda gateway: subscriptions.rotate(gateway.connection, name))
    _print_secret(issued, output)


@webhook.command()
def remove(name: Name) -> None:
    """End a subscription. What still waits for it is not sent."""
    from ....webhooks import subscriptions

    _with_subscriptions(lambda gateway: subscriptions.remove(gateway.connection, name))
    typer.echo(f"The webhook {name} is removed.")
