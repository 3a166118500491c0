"""The projector as a long-running service. When it loses a server it is called again."""

import asyncio
from collections.abc import Sequence

import structlog

from ..projector import Projector, chosen
from ..storage.database import Database
from ..storage.logs.feed import subscribe
from ..storage.open_log import open_log
from . import commitment_role
from .readiness import Ready

logger = structlog.get_logger()


async def projector(db: Database, names: Sequence[str], ready: Ready) -> None:
    """Of several projectors, the one with the members' parts also has their commitments stored."""
    beside = (
        asyncio.create_task(commitment_role.follow(db)) if "excerpts" in chosen(names) else None
    )
    try:
        await _project(db, names, ready)
    finally:
        if beside:
            beside.cancel()


async def _project(db: Database, names: Sequence[str], ready: Ready) -> None:
    async with db.connect() as connection, open_log(db) as log:
        views = Projector(connection, names)
        await views.catch_up(log)
        logger.info("projector active")
        ready()
        if not db.settings.kafka:
            while True:
                await views.catch_up(log, wait=1)
        async with subscribe(db.settings, "journal") as feed:
            feed.start_at(position := await views.start(log))
            async for batch in feed.batches():
                # On a quiet day too, or a new database would stay empty until the next event.
                await views.require_reached(position)
                if batch:
                    await views.write(batch)
                    position = batch[-1].offset + 1
