"""An engine of whichever release this process has, behind the same few calls."""

import asyncio
import sys
import time
from itertools import pairwise

from clearbook.engine import Engine
from clearbook.settings import Settings

from . import IS_FIRST

if IS_FIRST:
    from clearbook.desk import open_desk as open_gateway
    from clearbook.logs.interface import BATCH_SIZE, Record
    from clearbook.side_projector import SideProjector

    from clearbook_rulebook import closing
else:
    from clearbook.gateway import open_gateway
    from clearbook.projector.background import SideProjector
    from clearbook.storage.logs.interface import BATCH_SIZE, Record
    from clearbook_rulebook import ledger
    from clearbook_rulebook.ledger import closing

__all__ = ["BATCH_SIZE", "Record", "SideProjector", "closing", "engine_for", "open_gateway"]


class _Today:
    def __init__(self, settings: Settings) -> None:
        self.engine = Engine.with_checkpoints(settings)

    @property
    def decider(self):
        return self.engine.decider

    def prepare(self) -> None:
        """As the service does before it takes its first event."""
        ledger.prepare(self.decider.book)

    async def checkpoint(self) -> float:
        """Returns the longest that the engine could not have turned to an event meanwhile."""
        task = asyncio.ensure_future(self.engine.leave_checkpoint(due_or_not=True))
        moments = [time.perf_counter()]
        while not task.done():
            await asyncio.sleep(0.001)
            moments.append(time.perf_counter())
        await task
        return max(later - earlier for earlier, later in pairwise(moments))


class _First:
    def __init__(self, settings: Settings) -> None:
        self.engine = Engine.with_snapshots(settings)

    @property
    def decider(self):
        return self.engine.keeper

    def prepare(self) -> None:
        """It had nothing to build."""

    async def checkpoint(self) -> float:
        """It decided nothing until its snapshot was written."""
        self.engine._bytes_since_snapshot, began = sys.maxsize, time.perf_counter()
        await self.engine.snapshot_if_due(busy=False)
        return time.perf_counter() - began


def engine_for(settings: Settings) -> _Today | _First:
    """It writes a checkpoint only on request, so that none is written beside what is timed."""
    on_request = settings.model_copy(update={"snapshot_bytes": sys.maxsize})
    return _First(on_request) if IS_FIRST else _Today(on_request)
