"""People who sign in through the identity provider, and their console sessions."""

from datetime import timedelta

from clearbook_projections.core.projection import Connection

from ...errors import ClearbookError
from . import tokens
from .callers import Person, SignInError

# A change of groups takes effect at the next sign-in, so a session is no longer than a shift.
LIFETIME = timedelta(hours=8)


async def begin(connection: Connection, person: Person, issuer: str, subject: str) -> str:
    """Returns the secret of a session.

    Only the provider's `subject` is sure to stay, so each keeps the first name that it came with.
    Otherwise someone could take a new name, and approve their own proposal.
    """
    await connection.execute(
        "INSERT INTO people VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
        issuer,
        subject,
        person.name,
    )
    await connection.execute("DELETE FROM people_sessions WHERE ends <= now()")
    secret = tokens.new_secret()
    begun = await connection.fetchval(
        "INSERT INTO people_sessions SELECT $3, name, $4, $5, now() + $6 FROM people "
        "WHERE issuer = $1 AND subject = $2 RETURNING true",
        issuer,
        subject,
        tokens.digest(secret),
        person.role,
        person.member,
        LIFETIME,
    )
    if not begun:
        raise SignInError(
            f"Another account has signed in as {person.name} before. If that was yours, an "
            f"operator can free the name with `clearbook token revoke oidc:{person.name}`."
        )
    return secret


async def authenticate(connection: Connection, secret: str) -> Person | None:
    row = await connection.fetchrow(
        "SELECT name, role, member FROM people_sessions WHERE hash = $1 AND ends > now()",
        tokens.digest(secret),
    )
    return Person(**row) if row else None


async def end(connection: Connection, secret: str) -> None:
    await connection.execute("DELETE FROM people_sessions WHERE hash = $1", tokens.digest(secret))


async def forget(connection: Connection, name: str) -> None:
    """Ends the person's sessions, and frees the name."""
    await connection.execute("DELETE FROM people_sessions WHERE name = $1", name)
    if not await connection.fetchval("DELETE FROM people WHERE name = $1 RETURNING true", name):
        raise ClearbookError(f"Nobody has signed in as {name}.")
