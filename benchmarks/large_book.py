"""An engine with a large embedded book: its memory, a restart from a checkpoint, and a day's close.

It runs in a process of its own, and projects in another, so that the memory measured is the book's.
"""

import asyncio
import resource
import sys
import time
from collections.abc import Awaitable, Iterable, Iterator
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice, pairwise
from typing import NamedTuple

from clearbook.engine import Engine
from clearbook.gateway import Gateway, open_gateway
from clearbook.own_events import event
from clearbook.projector.background import SideProjector
from clearbook.settings import Settings
from clearbook.storage.logs.interface import BATCH_SIZE, Record
from clearbook_rulebook.book import Book
from clearbook_rulebook.ledger import closing

from . import workload
from .rig import apart, resident

PRICES_AN_EVENT = 20_000
EVENING = workload.at(15 * 3600 - 600)


class Stage(NamedTuple):
    resident: int
    resident_restarted: int
    checkpoint_seconds: float
    # The longest that the engine could not have turned to an event while that was written.
    checkpoint_wait_seconds: float
    restart_seconds: float


class LargeBook(NamedTuple):
    # For each open transaction: the more of what the engine holds before a restart and after it.
    fx_bytes: float
    swap_bytes: float
    full: Stage
    # From the event to the journal, and on from there to every projection.
    close_seconds: tuple[float, float]
    resident_closed: int
    resident_at_most: int
    new_spot_seconds: float


def measure(settings: Settings, transactions: int) -> LargeBook:
    async def run() -> LargeBook:
        # Each stage asks for its checkpoint, so that no other is being written beside it.
        on_request = settings.model_copy(update={"snapshot_bytes": sys.maxsize})
        async with open_gateway(on_request, create=True) as gateway:
            house = _House(gateway)
            try:
                return await house.measure(transactions // 4)
            finally:
                house.projector.close()

    return asyncio.run(run())


class _House:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._engine = Engine.with_checkpoints(gateway.settings)
        self.projector = SideProjector(gateway.db)

    async def measure(self, trades: int) -> LargeBook:
        """Of so many FX trades, and as many swaps."""
        # The first of each kind fill caches that do not grow with the book.
        await self._submit(workload.opening())
        await self._submit(workload.trades(0, BATCH_SIZE))
        await self._submit(workload.trades(BATCH_SIZE, BATCH_SIZE, swaps=True))
        stages, more = [await self._stage()], trades - BATCH_SIZE
        for first, swaps in ((2 * BATCH_SIZE, False), (2 * BATCH_SIZE + more, True)):
            await self._submit(workload.trades(first, more, swaps=swaps))
            stages.append(await self._stage())
        fx, swap = (
            max(b.resident - a.resident, b.resident_restarted - a.resident_restarted) / (2 * more)
            for a, b in pairwise(stages)
        )
        spot = {"date": workload.DAY, "spot": {"EUR/USD": "1.0650"}}
        # The day's deadlines pass first, so that they are no part of what is timed.
        await self._submit([_event("evening", "clock.ticked", {})])
        began = time.perf_counter()
        await self._submit([_event("spot", "market.published", spot)])
        new_spot = time.perf_counter() - began
        assert self._engine.decider.book.market.latest_spots["EUR/USD"][1] == Decimal("1.0650")
        await self._submit(_prices(self._engine.decider.book))
        await self._projected()

        began = time.perf_counter()
        await self._submit([_event("close", "day.closed", {"date": workload.DAY})])
        journaled = time.perf_counter()
        await self._projected()
        close = journaled - began, time.perf_counter() - journaled
        book = self._engine.decider.book
        assert (book.last_close, len(book.transactions)) == (workload.DAY, 4 * trades)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
        return LargeBook(fx, swap, stages[-1], close, resident(), peak, new_spot)

    async def _submit(self, events: Iterable[bytes]) -> None:
        left, log = iter(events), await self._gateway.log()
        while batch := list(islice(left, BATCH_SIZE)):
            await log.publish(batch)
            await self._engine.drain(log)
            self.projector.nudge()

    async def _projected(self) -> None:
        """A round that was ending may have missed the last commit."""
        await self.projector.finish()
        self.projector.nudge()
        await self.projector.finish()

    async def _stage(self) -> Stage:
        await self._projected()
        began = time.time()
        wait = await _longest_stall(self._engine.leave_checkpoint(due_or_not=True))
        written = time.time()
        decided, size = apart(_restart, self._gateway.settings)
        return Stage(resident(), size, written - began, wait, decided - written)


async def _longest_stall(work: Awaitable[None]) -> float:
    task, moments = asyncio.ensure_future(work), [time.perf_counter()]
    while not task.done():
        await asyncio.sleep(0.001)
        moments.append(time.perf_counter())
    await task
    return max(later - earlier for earlier, later in pairwise(moments))


def _restart(settings: Settings) -> tuple[float, int]:
    """When a first trade was decided, and the resident size then."""

    async def run() -> tuple[float, int]:
        async with open_gateway(settings) as gateway:
            await (engine := Engine.with_checkpoints(settings)).take_over(await gateway.log())
            offset = engine.decider.next_event
            (trade,) = workload.trades(offset, 1)
            output = engine.decider.decide([Record(offset, trade, datetime.now(UTC))])
            assert output.statuses == {"accepted": 1}
            return time.time(), resident()

    return asyncio.run(run())


def _event(name: str, kind: str, data: dict[str, object]) -> bytes:
    return event(workload.SOURCE, name, kind, EVENING, data)


def _prices(book: Book) -> Iterator[bytes]:
    needs = closing.needs(book, workload.DAY)
    for number, need in enumerate(need for need in needs if need.kind == "fixing"):
        fixing = {"date": need.date, "fixings": {need.name: "0.02"}}
        yield _event(f"fixing{number}", "market.published", fixing)
    priced = [need.name for need in needs if need.kind == "price"]
    for start in range(0, len(priced), PRICES_AN_EVENT):
        npv = dict.fromkeys(priced[start : start + PRICES_AN_EVENT], "1234.56")
        yield _event(f"prices{start}", "prices.published", {"date": workload.DAY, "npv": npv})
