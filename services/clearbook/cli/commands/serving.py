"""Commands that serve the book, and say who may use it."""

from collections.abc import Awaitable, Callable
from datetime import timedelta
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from ..options import Format, FormatOption
from ..running import with_gateway

if TYPE_CHECKING:
    from clearbook_projections.core.projection import Connection

    from ...gateway import Gateway

T = TypeVar("T")

token = typer.Typer(
    name="token",
    help="Create, list and revoke the tokens of the API and the console.",
    no_args_is_help=True,
)


class Role(StrEnum):
    OPERATOR = "operator"
    VIEWER = "viewer"
    PUBLISHER = "publisher"
    MEMBER = "member"


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 8080,
    tls_cert: Annotated[
        Path | None,
        typer.Option(
            envvar="CLEARBOOK_TLS_CERT_FILE",
            exists=True,
            dir_okay=False,
            help="Speak HTTPS, with this certificate chain in PEM.",
        ),
    ] = None,
    tls_key: Annotated[
        Path | None,
        typer.Option(
            envvar="CLEARBOOK_TLS_KEY_FILE",
            exists=True,
            dir_okay=False,
            help="Its private key, unless that is in the same file.",
        ),
    ] = None,
    rate_limit: Annotated[
        int,
        typer.Option(
            envvar="CLEARBOOK_RATE_LIMIT",
            min=0,
            max=1_000_000,
            help="Requests a second for each caller. 0 means no limit.",
        ),
    ] = 1000,
) -> None:
    """Serve the HTTP API and the web console, until stopped."""
    import asyncio

    from ...settings import from_environment
    from ...web import server

    door = server.Door(
        host=host, port=port, requests_per_second=rate_limit, certificate=tls_cert, key=tls_key
    )
    asyncio.run(server.serve(from_environment(), door, typer.echo))


def _with_tokens(work: Callable[["Connection"], Awaitable[T]], *, create: bool = False) -> T:
    from ...web.auth import tokens

    async def prepared(gateway: "Gateway") -> T:
        await tokens.prepare(gateway.connection, gateway.settings)
        return await work(gateway.connection)

    return with_gateway(prepared, create=create)


@token.command()
def create(
    name: str,
    role: Annotated[Role, typer.Option()],
    member: Annotated[str | None, typer.Option(help="For a member: whose book it sees.")] = None,
    source: Annotated[str | None, typer.Option(help="For a publisher: its events' source.")] = None,
    types: Annotated[
        list[str] | None,
        typer.Option("--type", help="For a publisher: an event type. May be repeated."),
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=3650, help="Let it expire after so many.")
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Print a new token. It cannot be shown again."""
    from clearbook_schemas.views.http import Caller

    from ...web.auth import tokens
    from ..render import screen

    caller = Caller(
        name=name, role=role.value, member=member, source=source, types=tuple(types or ())
    )
    lifetime = timedelta(days) if days else None
    issued = _with_tokens(lambda db: tokens.create(db, caller, lifetime), create=True)
    if output is Format.JSON:
        screen.json_lines([issued])
    else:
        typer.echo(issued.token)


@token.command("list")
def list_tokens(output: FormatOption = Format.TABLE) -> None:
    """List all tokens, without their secrets."""
    from ...web.auth import tokens
    from ..render import screen

    found = _with_tokens(tokens.query)
    if output is Format.JSON:
        screen.json_lines(found)
    else:
        screen.views("Tokens", found)


@token.command()
def revoke(name: str) -> None:
    """End a token for good, with its streams and console sessions. oidc:NAME signs a person out."""
    from ...web.auth import people, tokens

    if name.startswith("oidc:"):
        _with_tokens(lambda db: people.forget(db, name.removeprefix("oidc:").lower()))
        typer.echo(f"{name} is signed out. Only the identity provider can prevent a new sign-in.")
        return
    _with_tokens(lambda db: tokens.revoke(db, name))
    typer.echo(f"The token {name} is revoked.")


@token.command()
def link(
    name: Annotated[str, typer.Argument(help="The token as which to sign in.")] = "local",
    url: Annotated[str, typer.Option(help="Where the book is served.")] = "http://127.0.0.1:8080",
) -> None:
    """Print a link that signs in to the console once, within ten minutes."""
    from ...errors import ClearbookError
    from ...web.auth import sessions

    found = _with_tokens(lambda db: sessions.link(db, name, url))
    if found is None:
        raise ClearbookError(f"No token {name} is in force, or it is a publisher's.")
    typer.echo(found)


COMMANDS = (serve,)
