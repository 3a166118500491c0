"""Runs a command's work against the configured book."""

from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from ..gateway import Gateway
    from ..settings import Settings
    from ..storage.logs.interface import Log

T = TypeVar("T")


def with_gateway(
    work: Callable[["Gateway"], Awaitable[T]],
    *,
    create: bool = False,
    settings: "Settings | None" = None,
) -> T:
    from ..gateway import open_gateway
    from ..settings import from_environment

    async def run() -> T:
        async with open_gateway(settings or from_environment(), create=create) as gateway:
            return await work(gateway)

    return _run(run())


def with_log(work: Callable[["Settings", "Log"], Awaitable[T]]) -> T:
    """On Kafka this leaves the database alone.

    An engine's host has no access to it, and connecting would upgrade its tables under the
    services of an earlier release.
    """
    from ..settings import from_environment

    settings = from_environment()

    async def in_tables(gateway: "Gateway") -> T:
        return await work(settings, await gateway.log())

    async def on_kafka() -> T:
        from ..storage.logs import kafka

        async with kafka.open_log(settings, create=False) as log:
            return await work(settings, log)

    return _run(on_kafka()) if settings.kafka else with_gateway(in_tables, settings=settings)


def _run(work: Coroutine[None, None, T]) -> T:
    import asyncio
    import logging

    # It logs every failed attempt, and the error that ends a command says the same once.
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    return asyncio.run(work)


def from_book_if_any(work: Callable[["Gateway"], Awaitable[T]]) -> T | None:
    """For commands that need no book, but know more with one."""
    from ..errors import NoBookError
    from ..settings import from_environment
    from ..storage import embedded_postgres

    settings = from_environment()
    if settings.database_url or embedded_postgres.exists(settings.home.expanduser()):
        with suppress(NoBookError):
            return with_gateway(work, settings=settings)
    return None
