"""Sign-in links and console sessions. One that stands for a token ends when that does."""

from datetime import timedelta
from typing import Literal

from clearbook_projections.core.projection import Connection
from clearbook_schemas.views.http import Caller

from . import people, tokens

Kind = Literal["link", "session"]
LIFETIMES: dict[Kind, timedelta] = {"link": timedelta(minutes=10), "session": timedelta(hours=12)}


async def _issue(connection: Connection, name: str, kind: Kind) -> str | None:
    await connection.execute("DELETE FROM sessions WHERE ends <= now()")
    secret = tokens.new_secret()
    issued = await connection.fetchval(
        "INSERT INTO sessions SELECT $1, name, $3, now() + $4 FROM tokens_in_force "
        "WHERE name = $2 AND role <> 'publisher' RETURNING true",
        tokens.digest(secret),
        name,
        kind,
        LIFETIMES[kind],
    )
    return secret if issued else None


async def link(connection: Connection, name: str, site: str) -> str | None:
    """None if the token is a publisher's, or is not in force."""
    code = await _issue(connection, name, "link")
    # A browser never sends the fragment, so no proxy and no log sees the code.
    return code and f"{site.rstrip('/')}/sign-in#{code}"


async def begin(connection: Connection, credential: str) -> str | None:
    """Exchanges a token, or a link's code, which this uses up, for the secret of a session."""
    if caller := await tokens.authenticate(connection, credential):
        return await _issue(connection, caller.name, "session")
    name = await connection.fetchval(
        "DELETE FROM sessions WHERE hash = $1 AND kind = 'link' AND ends > now() RETURNING token",
        tokens.digest(credential),
    )
    return await _issue(connection, name, "session") if name else None


async def authenticate(connection: Connection, secret: str) -> Caller | None:
    row = await connection.fetchrow(
        f"SELECT {tokens.CALLER_COLUMNS} FROM sessions s JOIN tokens_in_force ON name = token "
        "WHERE s.hash = $1 AND kind = 'session' AND ends > now()",
        tokens.digest(secret),
    )
    return Caller(**row) if row else await people.authenticate(connection, secret)


async def end(connection: Connection, secret: str) -> None:
    await connection.execute("DELETE FROM sessions WHERE hash = $1", tokens.digest(secret))
    await people.end(connection, secret)
