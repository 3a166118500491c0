"""Runs a command's work against the configured book."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from ..desk import Desk
    from ..settings import Settings

T = TypeVar("T")


def at_desk(
    work: Callable[["Desk"], Awaitable[T]],
    *,
    create: bool = False,
    settings: "Settings | None" = None,
) -> T:
    import asyncio
    import logging

    from ..desk import open_desk
    from ..settings import from_environment

    # It logs every failed attempt, and the error that ends a command says the same once.
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())

    async def run() -> T:
        async with open_desk(settings or from_environment(), create=create) as desk:
            return await work(desk)

    return asyncio.run(run())


def from_book_if_any(work: Callable[["Desk"], Awaitable[T]]) -> T | None:
    """For commands that need no book, but know more with one."""
    from .. import embedded_postgres
    from ..settings import from_environment

    settings = from_environment()
    if settings.database_url or embedded_postgres.exists(settings.home.expanduser()):
        return at_desk(work, settings=settings)
    return None
