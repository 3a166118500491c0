"""Publishes `clock.ticked`, so that deadlines pass on a quiet day."""

import asyncio
import time
from collections.abc import Callable
from datetime import UTC, datetime

from clearbook_projections.views.history import journal
from clearbook_schemas.events.actors import SCHEDULER

from ..own_events import event
from ..storage.database import Database
from ..storage.open_log import open_log


async def run(db: Database, ready: Callable[[], None]) -> None:
    interval = db.settings.tick_seconds
    async with open_log(db) as log:
        # In a book of imported history, a tick would send the clock to the present.
        async with db.connect() as connection:
            ready()
            while not await journal.is_live(connection):
                await asyncio.sleep(1)
        while True:
            # On the round second, where deadlines lie. A second scheduler's ticks are duplicates.
            due = (time.time() // interval + 1) * interval
            await asyncio.sleep(due - time.time() + 0.01)
            moment = datetime.fromtimestamp(due, UTC)
            await log.publish(
                [event("clearbook/scheduler", moment.isoformat(), "clock.ticked", moment)],
                [SCHEDULER],
            )
