"""Who is sent which alerts, and how far each has come.

Addresses and secrets are in this table alone. It is no projection, so a rebuild leaves it as it is,
and neither the journal nor a backup holds any of it.
"""

import ipaddress
import re
import secrets
from base64 import b64encode
from dataclasses import dataclass, field
from datetime import timedelta
from urllib.parse import urlsplit

from pydantic import BaseModel

from clearbook_projections.core.migrations import migrate
from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import alerts
from clearbook_projections.views.history.alerts import Interest, Place
from clearbook_projections.views.holdings import members

from ..errors import ClearbookError
from ..settings import Settings

MIGRATIONS = (
    """
    CREATE TABLE webhooks (
        number int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text COLLATE "C" NOT NULL UNIQUE,
        url text NOT NULL, member text, types text[], growth boolean NOT NULL,
        secret text NOT NULL, old_secret text, old_secret_until timestamptz,
        -- Everything up to this place has been delivered.
        seq bigint NOT NULL, place int NOT NULL,
        -- Everything that the book had at this time has been delivered.
        level_at timestamptz NOT NULL DEFAULT now(),
        -- A request may be under way until then, even if its sender is gone.
        busy_until timestamptz,
        last_fault text
    );
    """,
)

OLD_SECRET_SIGNS_FOR = timedelta(days=1)

_SENDERS_LOCK = "hashtextextended(current_schema() || '/webhooks', 0)"
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
_URL = re.compile(r"https?://[!-~]{1,2000}")


class Issued(BaseModel):
    name: str
    secret: str


class Lag(BaseModel):
    number: int  # which names it in metrics
    name: str
    waiting: int
    # Since it was last up to date, and zero if nothing waits.
    lag_seconds: float
    last_fault: str | None


class Listed(Lag):
    url: str
    member: str | None
    types: list[str] | None
    growth: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Subscription:
    number: int
    name: str
    url: str = field(repr=False)
    interest: Interest
    delivered: Place
    seconds_since_level: float
    busy: bool
    last_fault: str | None


async def prepare(connection: Connection, settings: Settings) -> None:
    await migrate(connection, settings.schema_name, {"webhooks": MIGRATIONS})


async def become_sender(connection: Connection) -> bool:
    """For as long as the connection lasts. False if the book has a sender."""
    return bool(await connection.fetchval(f"SELECT pg_try_advisory_lock({_SENDERS_LOCK})"))


async def has_sender(connection: Connection) -> bool:
    return bool(
        await connection.fetchval(
            "SELECT true FROM pg_locks JOIN pg_database d ON d.oid = database "
            "WHERE locktype = 'advisory' AND granted AND datname = current_database() "
            f"AND (classid::bigint << 32 | objid::bigint) = {_SENDERS_LOCK}"
        )
    )


def address(url: str, *, allow_http: bool) -> str:
    """No complaint repeats it, since its path may hold a secret of the receiver's."""
    import httpx2  # `status` should not wait for it

    try:
        parts = urlsplit(url)
        sound = _URL.fullmatch(url) and httpx2.URL(url).host and parts.port != 0
    except (ValueError, httpx2.InvalidURL):
        sound = False
    if not sound or not parts.hostname:
        raise ClearbookError("The address must be like https://host/path, in ASCII without spaces.")
    if "@" in parts.netloc:
        raise ClearbookError("The address must hold no password. Each request is signed instead.")
    if parts.scheme == "http" and not (allow_http or _is_loopback(parts.hostname)):
        raise ClearbookError(
            "Over http, others on the network could read the alerts. Give an https address, or "
            "add --allow-http."
        )
    return url


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _new_secret() -> str:
    return "whsec_" + b64encode(secrets.token_bytes(32)).decode()


async def add(
    connection: Connection, name: str, url: str, interest: Interest, after: Place
) -> Issued:
    if not _NAME.fullmatch(name):
        raise ClearbookError("A webhook's name has up to 64 letters, digits and the signs . _ @ -.")
    if interest.types is not None and not interest.types:
        raise ClearbookError("None of those types has that severity, so nothing would be sent.")
    if interest.member is not None:
        await members.require(connection, interest.member)
    secret = _new_secret()
    if not await connection.fetchval(
        "INSERT INTO webhooks (name, url, secret, member, types, growth, seq, place) "
        "VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT (name) DO NOTHING RETURNING true",
        name,
        url,
        secret,
        *interest,
        *after,
    ):
        raise ClearbookError(f"There is a webhook {name} already. Choose another name.")
    return Issued(name=name, secret=secret)


async def move(connection: Connection, name: str, url: str) -> None:
    await _change(connection, "UPDATE webhooks SET url = $2", name, url)


async def rotate(connection: Connection, name: str) -> Issued:
    secret = _new_secret()
    change = "UPDATE webhooks SET secret = $2, old_secret = secret, old_secret_until = now() + $3"
    await _change(connection, change, name, secret, OLD_SECRET_SIGNS_FOR)
    return Issued(name=name, secret=secret)


async def remove(connection: Connection, name: str) -> None:
    await _change(connection, "DELETE FROM webhooks", name)


async def _change(connection: Connection, statement: str, name: str, *values: object) -> None:
    if not await connection.fetchval(f"{statement} WHERE name = $1 RETURNING true", name, *values):
        raise ClearbookError(
            f"There is no webhook {name}. `clearbook webhook list` shows the names."
        )


async def every(connection: Connection) -> list[Subscription]:
    rows = await connection.fetch(
        "SELECT number, name, url, member, types, growth, seq, place, last_fault, "
        "now() - level_at AS behind, busy_until > now() AS busy FROM webhooks ORDER BY number"
    )
    return [
        Subscription(
            number=row["number"],
            name=row["name"],
            url=row["url"],
            interest=Interest(row["member"], row["types"], row["growth"]),
            delivered=Place(row["seq"], row["place"]),
            seconds_since_level=max(row["behind"].total_seconds(), 0),
            busy=bool(row["busy"]),
            last_fault=row["last_fault"],
        )
        for row in rows
    ]


async def listed(connection: Connection, point: Point) -> list[Listed]:
    """It changes nothing, so a book that has never had a webhook is left without their table."""
    if await connection.fetchval("SELECT to_regclass('webhooks')") is None:
        return []
    found = []
    for each in await every(connection):
        waiting = await alerts.count_news(connection, point, each.interest, each.delivered)
        found.append(
            Listed(
                number=each.number,
                name=each.name,
                waiting=waiting,
                lag_seconds=each.seconds_since_level if waiting else 0,
                last_fault=each.last_fault,
                url=each.url,
                **each.interest._asdict(),
            )
        )
    return found


async def lags(connection: Connection, point: Point) -> list[Lag]:
    """Without the addresses."""
    return [Lag(**dict(each)) for each in await listed(connection, point)]
