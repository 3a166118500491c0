"""Tokens and their roles. They are no projection, so a rebuild leaves them alone."""

import re
import secrets
from datetime import timedelta
from difflib import get_close_matches
from hashlib import sha256

from pydantic import TypeAdapter, ValidationError

from clearbook_projections.core.migrations import migrate
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.holdings import members
from clearbook_schemas.events import EVENT_TYPES
from clearbook_schemas.scalars import Text
from clearbook_schemas.views.http import Caller, IssuedToken, TokenView

from ...errors import ClearbookError
from ...settings import Settings

MIGRATIONS = (
    """
    CREATE TABLE tokens (
        name text COLLATE "C" PRIMARY KEY, hash bytea NOT NULL UNIQUE, role text NOT NULL,
        member text, source text, types text[] NOT NULL,
        created timestamptz NOT NULL DEFAULT now(), expires timestamptz, revoked timestamptz,
        CHECK ((role = 'member') = (member IS NOT NULL)),
        CHECK ((role = 'publisher') = (source IS NOT NULL))
    );
    CREATE VIEW tokens_in_force AS
        SELECT * FROM tokens WHERE revoked IS NULL AND (expires IS NULL OR expires > now());
    CREATE TABLE sessions (
        hash bytea PRIMARY KEY, token text COLLATE "C" NOT NULL REFERENCES tokens,
        kind text NOT NULL, ends timestamptz NOT NULL
    );
    """,
    """
    CREATE TABLE people (
        issuer text, subject text, name text NOT NULL,
        PRIMARY KEY (issuer, subject), UNIQUE (issuer, name)
    );
    CREATE TABLE people_sessions (
        hash bytea PRIMARY KEY, name text NOT NULL, role text NOT NULL, member text,
        ends timestamptz NOT NULL, CHECK ((role = 'member') = (member IS NOT NULL))
    );
    """,
)

# It lets secret scanners recognise a token that has leaked.
PREFIX = "cbk_"
# The operator whom the link of a local start signs in. Nobody has its secret.
LOCAL = "local"
CALLER_COLUMNS = ", ".join(Caller.model_fields)

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
_FOR_PEOPLE = ("controls.set", "approval.given", "approval.refused", "alert.acknowledged")
_SOURCE: TypeAdapter[str] = TypeAdapter(Text)


async def prepare(connection: Connection, settings: Settings) -> None:
    await migrate(connection, settings.schema_name, {"tokens": MIGRATIONS})


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def digest(secret: str) -> bytes:
    """A secret has 256 random bits, so a slow or salted hash would add nothing."""
    return sha256(secret.encode(errors="replace")).digest()


async def create(
    connection: Connection, caller: Caller, lifetime: timedelta | None = None
) -> IssuedToken:
    _require_consistent(caller)
    if caller.member is not None:
        await members.require(connection, caller.member)
    token = PREFIX + new_secret()
    if caller.name == LOCAL or not await _insert(connection, caller, token, lifetime):
        raise ClearbookError(f"The name {caller.name} is taken. A name is never used again.")
    return IssuedToken(token=token, **dict(caller))


async def ensure_local(connection: Connection) -> None:
    await _insert(connection, Caller(name=LOCAL, role="operator"), new_secret(), None)


async def _insert(
    connection: Connection, caller: Caller, token: str, lifetime: timedelta | None
) -> bool:
    inserted = await connection.fetchval(
        f"INSERT INTO tokens ({CALLER_COLUMNS}, hash, expires) "
        "VALUES ($1, $2, $3, $4, $5, $6, now() + $7) ON CONFLICT (name) DO NOTHING RETURNING true",
        *dict(caller).values(),
        digest(token),
        lifetime,
    )
    return bool(inserted)


def _require_consistent(caller: Caller) -> None:
    if not _NAME.fullmatch(caller.name):
        raise ClearbookError("A token's name has up to 64 letters, digits and the signs . _ @ -.")
    if (caller.role == "member") != (caller.member is not None):
        raise ClearbookError("A member's token needs --member, and no other role takes it.")
    publishes = caller.role == "publisher"
    if publishes != (caller.source is not None) or publishes != bool(caller.types):
        raise ClearbookError(
            "A publisher's token needs --source and at least one --type, and no other role "
            "takes them."
        )
    for kind in caller.types:
        if kind not in EVENT_TYPES:
            hint = "".join(f" Did you mean {n}?" for n in get_close_matches(kind, EVENT_TYPES, 1))
            raise ClearbookError(f"{kind} is no event type.{hint}")
        if kind in _FOR_PEOPLE:
            raise ClearbookError(f"{kind} is for operators, and no publisher may send it.")
    if caller.source is not None:
        _require_source(caller.source)


def _require_source(source: str) -> None:
    try:
        _SOURCE.validate_python(source)
    except ValidationError as error:
        raise ClearbookError(f"The source is wrong: {error.errors()[0]['msg']}.") from None
    if source.startswith("clearbook/"):
        raise ClearbookError("Sources that start with clearbook/ are the book's own.")


async def authenticate(connection: Connection, token: str) -> Caller | None:
    row = await connection.fetchrow(
        f"SELECT {CALLER_COLUMNS} FROM tokens_in_force WHERE hash = $1", digest(token)
    )
    return Caller(**row) if row else None


async def revoke(connection: Connection, name: str) -> None:
    """Its streams, links and console sessions end with it."""
    found = await connection.fetchval(
        "UPDATE tokens SET revoked = coalesce(revoked, now()) WHERE name = $1 RETURNING true", name
    )
    if not found:
        raise ClearbookError(f"There is no token {name}. `clearbook token list` lists them.")


async def query(connection: Connection) -> list[TokenView]:
    rows = await connection.fetch(
        f"SELECT {', '.join(TokenView.model_fields)} FROM tokens ORDER BY name"
    )
    return [TokenView(**row) for row in rows]
