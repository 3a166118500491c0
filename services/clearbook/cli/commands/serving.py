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
    help="Manage the tokens of the API and the console.",
    no_args_is_help=True,
)


class Role(StrEnum):
    OPERATOR = "operator"
    VIEWER = "viewer"
    PUBLISHER = "publisher"
    MEMBER = "member"


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to listen on. Give 0 for any free port.")
    ] = 8080,
    tls_cert: Annotated[
        Path | None,
        typer.Option(
            envvar="CLEARBOOK_TLS_CERT_FILE",
            exists=True,
            dir_okay=False,
            help="Serve HTTPS with the certificate chain in this PEM file.",
        ),
    ] = None,
    tls_key: Annotated[
        Path | None,
        typer.Option(
            envvar="CLEARBOOK_TLS_KEY_FILE",
            exists=True,
            dir_okay=False,
            help="The file with the certificate's private key, unless the key is in the "
            "certificate's file.",
        ),
    ] = None,
    rate_limit: Annotated[
        int,
        typer.Option(
            envvar="CLEARBOOK_RATE_LIMIT",
            min=0,
            max=1_000_000,
            help="Allow each caller this many requests a second. Give 0 for no limit.",
        ),
    ] = 1000,
) -> None:
    """Serve the HTTP API and the web console.

    It runs until it is stopped.
    """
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
    name: Annotated[
        str, typer.Argument(help="A name for the token, which can never be used again.")
    ],
    role: Annotated[Role, typer.Option(help="What the token may do.")],
    member: Annotated[
        str | None,
        typer.Option(help="The member whose figures a token with the role member may see."),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(help="The source under which a token with the role publisher may send."),
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type",
            help="An event type that a token with the role publisher may send. You may repeat it.",
        ),
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=3650, help="Let the token expire after this many days.")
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
def revoke(
    name: Annotated[
        str, typer.Argument(help="The name of the token. Give oidc:NAME to sign a person out.")
    ],
) -> None:
    """End a token for good.

    Its streams and console sessions end with it.
    """
    from ...web.auth import people, tokens

    if name.startswith("oidc:"):
        _with_tokens(lambda db: people.forget(db, name.removeprefix("oidc:").lower()))
        typer.echo(f"{name} is signed out. Only the identity provider can prevent a new sign-in.")
        return
    _with_tokens(lambda db: tokens.revoke(db, name))
    typer.echo(f"The token {name} is revoked.")


@token.command()
def link(
    name: Annotated[
        str, typer.Argument(help="The name of the token with which the link signs in.")
    ] = "local",
    url: Annotated[
        str, typer.Option(help="The address at which the book is served.")
    ] = "http://127.0.0.1:8080",
) -> None:
    """Print a link that signs in to the console.

    The link works once, within ten minutes.
    """
    from ...errors import ClearbookError
    from ...web.auth import sessions

    found = _with_tokens(lambda db: sessions.link(db, name, url))
    if found is None:
        raise ClearbookError(f"No token {name} is in force, or it is a publisher's.")
    typer.echo(found)


COMMANDS = (serve,)
