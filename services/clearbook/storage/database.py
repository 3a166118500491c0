"""Connections to a book's schema, in the embedded PostgreSQL or in one of the user's."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from functools import partial

import asyncpg

from clearbook_projections import store
from clearbook_projections.core.migrations import migrate
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import commitments

from ..errors import ClearbookError, NoBookError, UnavailableError
from ..retries import patiently
from ..settings import Settings
from . import embedded_postgres, poolers
from .logs import tables
from .servers import Server, named_in

MIN_PROBE_SECONDS = 5
MAX_CONNECT_SECONDS = 10

_DERIVED = {"commitments": commitments.MIGRATIONS}

# A rebuild's schema has a dot in its name, which no book has.
_BOOKS = """
SELECT substring(schemaname FROM 'clearbook_(.*)') AS book FROM pg_tables
WHERE tablename = 'migrations' AND schemaname ~ '^clearbook_[^.]+$'
"""

# No query is long enough to repay compiling it. And a client that is cut off must not keep its
# locks for the two hours that the server would take to miss it, so it is given a minute.
_SESSION = (
    "SET jit = off; SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; "
    "SET tcp_keepalives_count = 3; SET tcp_user_timeout = 60000"
)

_REFUSALS = (
    asyncpg.InvalidAuthorizationSpecificationError,
    asyncpg.InvalidCatalogNameError,
    asyncpg.ClientConfigurationError,
    ssl.SSLCertVerificationError,
)
_LOSSES = (
    asyncpg.PostgresConnectionError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    ConnectionError,
)


@dataclass(frozen=True, slots=True)
class Database:
    settings: Settings
    servers: tuple[Server, ...]
    # Whether a book that does not exist is begun. Otherwise that is an error.
    create: bool

    @property
    def where(self) -> str:
        return ", ".join(server.name for server in self.servers)

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[Connection]:
        """With every table at this release's version."""
        settings = self.settings
        server, connection, pid = await patiently(self._open, settings.timeout_seconds)
        watch = asyncio.create_task(self._end_when_lost(server, connection, pid))
        try:
            await self._require_book(connection)
            logs = {} if settings.kafka else {"logs": tables.MIGRATIONS}
            await migrate(connection, settings.schema_name, store.MIGRATIONS | _DERIVED | logs)
            yield connection
        except _LOSSES as error:
            if not connection.is_closed():
                raise
            cause = watch.result() if watch.done() else error
            raise UnavailableError(
                f"The connection to PostgreSQL at {server.name} was lost: {cause}"
            ) from error
        finally:
            watch.cancel()
            connection.terminate()

    async def _require_book(self, connection: Connection) -> None:
        settings = self.settings
        exists, has_logs = await connection.fetchval(
            "SELECT (to_regclass('migrations') IS NOT NULL, to_regclass('log_journal') IS NOT NULL)"
        )
        if exists:
            _require_same_kind(settings, has_logs=has_logs)
            return
        await _require_not_astray(connection, settings)
        if self.create:
            return
        if not settings.kafka:
            others = [row["book"] for row in await connection.fetch(_BOOKS)]
            raise NoBookError(f"{settings.book} at {self.where}", others, "CLEARBOOK_BOOK")
        from .logs import kafka

        # The topics are the book. Its projections may be lost, or not yet begun.
        async with kafka.open_log(settings, restoring=True, create=False):
            return

    async def _end_when_lost(self, server: Server, connection: Connection, pid: int) -> str:
        """A statement may rightly take long, so the server is asked on a second connection."""
        cause = None
        while cause is None:
            await asyncio.sleep(self.settings.timeout_seconds)
            cause = await self._probe(server, pid)
        connection.terminate()
        return cause

    async def _probe(self, server: Server, pid: int) -> str | None:
        seconds = max(self.settings.timeout_seconds, MIN_PROBE_SECONDS)
        try:
            probe = await asyncpg.connect(**server.arguments, timeout=seconds)
            try:
                known = await probe.fetchval(
                    "SELECT true FROM pg_stat_activity WHERE pid = $1", pid, timeout=seconds
                )
            finally:
                probe.terminate()
        except (OSError, *_LOSSES):
            return "the server does not answer"
        except asyncpg.PostgresError:
            return None  # a refusal, such as for too many connections, is a sign of life
        return None if known else "the server no longer knows it"

    async def _open(self) -> tuple[Server, Connection, int]:
        """At the first server that will do. A refusal ends the search, as it does in libpq."""
        faults = []
        for server in self.servers:
            share = min(self.settings.timeout_seconds / len(self.servers), MAX_CONNECT_SECONDS)
            try:
                return server, *await self._session(server, server.seconds or share)
            except _REFUSALS as error:
                raise ClearbookError(
                    f"PostgreSQL at {server.name} refused the connection: {error}"
                ) from error
            except (OSError, asyncpg.PostgresError, *_LOSSES) as error:
                cause = str(error) or "no answer"
                faults.append(f"PostgreSQL at {server.name} cannot be reached: {cause}")
        raise UnavailableError("; ".join(faults))

    async def _session(self, server: Server, seconds: float) -> tuple[Connection, int]:
        """A connection in the book's schema, and its process on the server."""
        connect = partial(
            asyncpg.connect,
            **server.arguments,
            server_settings={"application_name": "clearbook"},
            timeout=seconds,
        )
        connection: Connection = await connect()
        try:
            async with asyncio.timeout(max(seconds, self.settings.timeout_seconds)):
                pid = await poolers.own_process(connection, connect, server.name)
                # Not among the settings of the connection, which a pooler may drop in silence.
                await connection.execute(
                    f'SET search_path = "{self.settings.schema_name}"; {_SESSION}'
                )
        except BaseException:
            connection.terminate()
            raise
        return connection, pid


def _require_same_kind(settings: Settings, *, has_logs: bool) -> None:
    """Opening a book the other way would put a second history under the first's projections."""
    if has_logs == bool(settings.kafka):
        kind, action = ("in the database", "Unset") if has_logs else ("on Kafka", "Set")
        raise ClearbookError(
            f"The book {settings.book} keeps its logs {kind}. {action} "
            "CLEARBOOK_KAFKA, or choose another CLEARBOOK_BOOK."
        )


async def _require_not_astray(connection: Connection, settings: Settings) -> None:
    """Behind a pooler, release 0.1 could make the book's schema and then fill another."""
    if not settings.kafka and await connection.fetchval(
        "SELECT current_schema() IS NOT NULL AND EXISTS (SELECT FROM pg_tables "
        "WHERE schemaname = 'public' AND tablename = 'log_journal')"
    ):
        raise ClearbookError(
            f"The schema {settings.schema_name} is empty, and a book's tables are in the schema "
            "public. See 'A book is in the wrong schema' in the runbook."
        )


@contextmanager
def database(settings: Settings, *, create: bool) -> Iterator[Database]:
    if settings.database_url:
        password = (
            settings.database_password.get_secret_value() if settings.database_password else None
        )
        yield Database(
            settings, named_in(settings.database_url.get_secret_value(), password), create
        )
        return
    if settings.kafka and "home" not in settings.model_fields_set:
        raise ClearbookError(
            "With CLEARBOOK_KAFKA, set CLEARBOOK_DATABASE_URL or CLEARBOOK_HOME "
            "for the projections."
        )
    home = settings.home.expanduser()
    if not (create or embedded_postgres.exists(home)):
        raise NoBookError(f"in {home}", embedded_postgres.homes_near(home), "CLEARBOOK_HOME")
    with embedded_postgres.running(home) as sockets:
        # Every argument is given, so that no PG* variable can send the book elsewhere.
        arguments = {
            "host": str(sockets),
            "port": 5432,
            "user": embedded_postgres.ROLE,
            "database": "postgres",
            "ssl": False,
        }
        yield Database(settings, (Server(str(home), arguments),), create)
