"""Connections to a book's schema, in the embedded PostgreSQL or in one of the user's."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import asyncpg

from clearbook_projections import store
from clearbook_projections.migrations import migrate
from clearbook_projections.view import Connection

from . import embedded_postgres
from .errors import ClearbookError, UnavailableError
from .logs import tables
from .retries import patiently
from .settings import Settings

_REFUSALS = (
    asyncpg.InvalidAuthorizationSpecificationError,
    asyncpg.InvalidCatalogNameError,
    asyncpg.ClientConfigurationError,
)


@dataclass(frozen=True, slots=True)
class Database:
    settings: Settings
    # For messages: never the password.
    where: str
    arguments: dict[str, Any]

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[Connection]:
        """With every table at this release's version."""
        settings = self.settings
        connection = await patiently(self._open, settings.timeout_seconds)
        try:
            await _require_same_kind(connection, settings)
            logs = {} if settings.kafka else {"logs": tables.MIGRATIONS}
            await migrate(connection, settings.schema_name, store.MIGRATIONS | logs)
            yield connection
        finally:
            connection.terminate()

    async def _open(self) -> Connection:
        options = {"search_path": f'"{self.settings.schema_name}"', "application_name": "clearbook"}
        try:
            connection: Connection = await asyncpg.connect(
                **self.arguments,
                server_settings=options,
                timeout=min(self.settings.timeout_seconds, 10),
            )
        except _REFUSALS as error:
            raise ClearbookError(
                f"PostgreSQL at {self.where} refused the connection: {error}"
            ) from error
        except (OSError, asyncpg.PostgresError) as error:
            raise UnavailableError(
                f"PostgreSQL at {self.where} cannot be reached: {error or 'no answer'}"
            ) from error
        return connection


async def _require_same_kind(connection: Connection, settings: Settings) -> None:
    """Opening a book the other way would put a second history under the first's projections."""
    exists, has_logs = await connection.fetchval(
        "SELECT (to_regclass('migrations') IS NOT NULL, to_regclass('log_journal') IS NOT NULL)"
    )
    if exists and has_logs == bool(settings.kafka):
        kind, action = ("in the database", "Unset") if has_logs else ("on Kafka", "Set")
        raise ClearbookError(
            f"The book {settings.book} keeps its logs {kind}. {action} "
            "CLEARBOOK_KAFKA, or choose another CLEARBOOK_BOOK."
        )


@contextmanager
def database(settings: Settings, *, create: bool) -> Iterator[Database]:
    if settings.database_url:
        url = settings.database_url.get_secret_value()
        try:
            parts = urlsplit(url)
            where = f"{parts.hostname or 'its socket'}:{parts.port or 5432}"
        except ValueError:
            raise ClearbookError(
                "CLEARBOOK_DATABASE_URL is not of the form postgresql://user@host:port/name."
            ) from None
        yield Database(settings, where, {"dsn": url})
        return
    home = settings.home.expanduser()
    if not (create or embedded_postgres.exists(home)):
        raise ClearbookError(
            f"There is no book in {home}. Start one with `clearbook load FILE`, or "
            "set CLEARBOOK_HOME to the folder of one."
        )
    with embedded_postgres.running(home) as sockets:
        # Every argument is given, so that no PG* variable can send the book elsewhere.
        arguments = {
            "host": str(sockets),
            "port": 5432,
            "user": embedded_postgres.ROLE,
            "database": "postgres",
            "ssl": False,
        }
        yield Database(settings, str(home), arguments)
