"""Runs the site until it is told to stop."""

import asyncio
import ipaddress
import signal
import socket
import ssl
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import structlog
import uvicorn

from ..errors import ClearbookError
from ..monitoring import log_format
from ..retries import for_ever
from ..settings import Settings
from ..storage.database import Database, database
from ..webhooks import sender
from .auth import oidc, sessions, tokens
from .served_book import ServedBook
from .site import Site
from .throttle import Throttle

STOP_SECONDS = 10

logger = structlog.get_logger()


@dataclass(frozen=True, slots=True, kw_only=True)
class Door:
    """Where and how callers come in."""

    host: str
    port: int
    requests_per_second: int
    certificate: Path | None = None
    key: Path | None = None  # if it is not in the certificate's file


async def serve(settings: Settings, door: Door, say: Callable[[str], None]) -> None:
    log_format.configure(settings)
    tls, provider = _tls(door), oidc.from_environment()
    with _listen(door.host, door.port) as listener, database(settings, create=True) as db:
        book = ServedBook(db)
        config = uvicorn.Config(
            Site(book, Throttle(door.requests_per_second), provider),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            ssl_context_factory=(lambda *_: tls) if tls else None,
            timeout_graceful_shutdown=STOP_SECONDS,
        )
        # uvicorn raises the signal again when it is done. These handlers take it, so that the
        # embedded PostgreSQL is stopped, and they end the streams for which uvicorn would wait.
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, book.stopping.set)
        tasks = [asyncio.create_task(work) for work in (book.intake.run(), book.keep_warm())]
        if not settings.kafka:
            tasks.append(asyncio.create_task(_send_webhooks(db)))
        try:
            say(await _welcome(book, listener, "https" if tls else "http"))
            if not book.stopping.is_set():
                await uvicorn.Server(config).serve([listener])
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            await book.close()


async def _send_webhooks(db: Database) -> None:
    """An embedded book has no services. Nothing that befalls the sender may stop the server."""

    def report(error: BaseException | None) -> None:
        logger.warning("webhooks are not being sent", cause=repr(error))

    await for_ever(lambda: sender.run(db), (Exception,), report)


def _tls(door: Door) -> ssl.SSLContext | None:
    if door.certificate is None:
        if door.key:
            raise ClearbookError("--tls-key needs --tls-cert.")
        return None

    def no_password() -> str:
        raise ClearbookError("The TLS key is encrypted. Give one without a password.")

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(door.certificate, door.key, no_password)
    except OSError as error:
        raise ClearbookError(
            f"{door.certificate} and {door.key or 'the key in it'} are not a certificate and its "
            f"private key, in PEM: {error.strerror}."
        ) from error
    return context


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise ClearbookError(
            f"Cannot listen on {host} port {port}: {error.strerror}. Choose with --host and --port."
        ) from error
    # asyncio sets this only on sockets of its own. Without it, each answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def _welcome(book: ServedBook, listener: socket.socket, scheme: str) -> str:
    host, port = listener.getsockname()[:2]
    site = f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
    serving = f"Serving the book {book.settings.book} at {site}"
    async with book.gateway() as gateway:
        await tokens.prepare(gateway.connection, book.settings)
        # Elsewhere than on loopback, the output is probably a log that others can read.
        if ipaddress.ip_address(host).is_loopback:
            await tokens.ensure_local(gateway.connection)
            if link := await sessions.link(gateway.connection, tokens.LOCAL, site):
                return f"{serving}\nSign in as the operator (once, within ten minutes):\n  {link}"
    return f"{serving}\nSign in with a token from `clearbook token create`."
