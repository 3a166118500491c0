"""An engine with a large embedded book: its memory, its pauses, its journal and a day's close.

It runs in a process of its own, and projects in another, so that the memory measured is the book's.
That process takes one step at a time, so that two releases can be measured by turns.
"""

import asyncio
import json
import resource
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice, pairwise

from clearbook.own_events import event
from clearbook.settings import Settings
from clearbook_rulebook.book import Book

from . import workload
from .releases import IS_FIRST, first, gc_tuning
from .releases.engines import BATCH_SIZE, Record, SideProjector, closing, engine_for, open_gateway
from .rig import Rig, apart, resident

PRICES_AN_EVENT = 20_000
EVENING = workload.at(15 * 3600 - 600)

# Seconds and bytes, by name.
Figures = dict[str, float]


class Remote:
    """A large book in another process."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process
        self.figures: Figures = {}

    def begin(self, step: str) -> None:
        print(step, file=self._process.stdin, flush=True)

    def wait(self) -> None:
        assert self._process.stdout
        if not (answer := self._process.stdout.readline()):
            raise SystemExit(f"A large book's process ended with {self._process.wait()}.")
        self.figures |= json.loads(answer)


@contextmanager
def started(rig: Rig, transactions: int) -> Iterator[Remote]:
    with subprocess.Popen(
        [sys.executable, "-m", __name__, str(transactions)],
        cwd=first.ROOT,
        env=rig.environment(),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield Remote(process)
        except BaseException:
            process.terminate()
            raise


class _House:
    def __init__(self, gateway, transactions: int) -> None:
        self._gateway = gateway
        self._running = engine_for(gateway.settings)
        self.projector = SideProjector(gateway.db)
        # So many FX trades, and as many swaps.
        self._trades = transactions // 4
        # The first of each kind fill caches that do not grow with the book.
        self._warming = min(BATCH_SIZE, self._trades // 2)
        self._stages: list[Figures] = []

    async def build(self) -> Figures:
        few, more = self._warming, self._trades - self._warming
        await self._submit(workload.opening())
        self._running.prepare()
        await self._submit(workload.trades(0, few))
        await self._submit(workload.trades(few, few, swaps=True))
        await self._weigh()
        before = await self._journal_bytes()
        await self._submit(workload.trades(2 * few, more))
        grown = await self._journal_bytes() - before
        await self._weigh()
        await self._submit(workload.trades(2 * few + more, more, swaps=True))
        await self._projected()
        return {"journal_a_trade": grown / more}

    async def checkpoint(self) -> Figures:
        figures = await self._stage()
        # For each open transaction: the more of what the engine holds before a restart and after.
        added = 2 * (self._trades - self._warming)
        growth = [
            max(later[size] - earlier[size] for size in ("resident", "restarted")) / added
            for earlier, later in pairwise([*self._stages, figures])
        ]
        return figures | dict(zip(("fx_bytes", "swap_bytes"), growth, strict=False))

    async def spot(self) -> Figures:
        spot = {"date": workload.DAY, "spot": {"EUR/USD": "1.0650"}}
        # The day's deadlines pass first, so that they are no part of what is timed.
        await self._submit([evening_event("evening", "clock.ticked", {})])
        await self._projected()
        began = time.perf_counter()
        await self._submit([evening_event("spot", "market.published", spot)])
        seconds, book = time.perf_counter() - began, self._running.decider.book
        assert book.market.latest_spots["EUR/USD"][1] == Decimal("1.0650")
        await self._submit(prices(book))
        await self._projected()
        return {"spot": seconds}

    async def close(self) -> Figures:
        before, began = await self._journal_bytes(), time.perf_counter()
        await self._submit([evening_event("close", "day.closed", {"date": workload.DAY})])
        journaled = time.perf_counter()
        await self._projected()
        projected, book = time.perf_counter(), self._running.decider.book
        assert (book.last_close, len(book.transactions)) == (workload.DAY, 4 * self._trades)
        figures = {
            "close": projected - began,
            "close_to_journal": journaled - began,
            "journal_a_valuation": (await self._journal_bytes() - before) / len(book.transactions),
            "resident_closed": resident(),
            "resident_at_most": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024,
        }
        if not IS_FIRST:
            # The close's own checkpoint must not run on beside the next measurement.
            await self._running.engine.leave_checkpoint()
        return figures

    async def _submit(self, events: Iterable[bytes]) -> None:
        left, log = iter(events), await self._gateway.log()
        while batch := list(islice(left, BATCH_SIZE)):
            await log.publish(batch)
            await self._running.engine.drain(log)
            self.projector.nudge()

    async def _projected(self) -> None:
        """A round that was ending may have missed the last commit."""
        await self.projector.finish()
        self.projector.nudge()
        await self.projector.finish()

    async def _journal_bytes(self) -> int:
        """Of the records as Kafka would hold them, before an embedded log packs them."""
        return await self._gateway.connection.fetchval(
            "SELECT sum(coalesce((SELECT sum(size) FROM unnest(sizes) size), length(value)))"
            "::bigint FROM log_journal"
        )

    async def _weigh(self) -> None:
        """Only today's memory has a target."""
        if not IS_FIRST:
            self._stages.append(await self._stage())

    async def _stage(self) -> Figures:
        began = time.time()
        wait = await self._running.checkpoint()
        written = time.time()
        decided, size = apart(_restart, self._gateway.settings)
        return {
            "resident": resident(),
            "restarted": size,
            "checkpoint": written - began,
            "checkpoint_wait": wait,
            "restart": decided - written,
        }


def _restart(settings: Settings) -> tuple[float, int]:
    """When a first trade was decided, and the resident size then."""

    async def run() -> tuple[float, int]:
        async with open_gateway(settings) as gateway:
            await (running := engine_for(settings)).engine.take_over(await gateway.log())
            running.prepare()
            offset = running.decider.next_event
            (trade,) = workload.trades(offset, 1)
            output = running.decider.decide([Record(offset, trade, datetime.now(UTC))])
            assert output.statuses == {"accepted": 1}
            return time.time(), resident()

    return asyncio.run(run())


def evening_event(name: str, kind: str, data: dict[str, object]) -> bytes:
    return event(workload.SOURCE, name, kind, EVENING, data)


def prices(book: Book) -> Iterator[bytes]:
    """All that the day's close needs."""
    needs = closing.needs(book, workload.DAY)
    for number, need in enumerate(need for need in needs if need.kind == "fixing"):
        fixing = {"date": need.date, "fixings": {need.name: "0.02"}}
        yield evening_event(f"fixing{number}", "market.published", fixing)
    priced = [need.name for need in needs if need.kind == "price"]
    for start in range(0, len(priced), PRICES_AN_EVENT):
        npv = dict.fromkeys(priced[start : start + PRICES_AN_EVENT], "1234.56")
        data = {"date": workload.DAY, "npv": npv}
        yield evening_event(f"prices{start}", "prices.published", data)


async def _serve(transactions: int) -> None:
    """Takes the name of a step from each line of input, and answers with its figures."""
    async with open_gateway(Settings(), create=True) as gateway:
        house = _House(gateway, transactions)
        try:
            for step in sys.stdin:
                print(json.dumps(await getattr(house, step.strip())()), flush=True)
        finally:
            house.projector.close()


if __name__ == "__main__":
    gc_tuning.relax()
    asyncio.run(_serve(int(sys.argv[1])))
