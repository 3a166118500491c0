"""The close of the large book, with the engine and the projector as services on Kafka."""

import asyncio
import time
from itertools import chain

from clearbook.gateway import open_gateway
from clearbook.loading.destinations import replayed
from clearbook.settings import Settings

from . import large_book, workload
from .rig import Rig, apart


def measure(rig: Rig, transactions: int) -> float:
    """Seconds from publishing the close until every projection has it."""
    trades = transactions // 4
    rig.load(
        chain(
            workload.opening(),
            workload.trades(0, trades),
            workload.trades(trades, trades, swaps=True),
            [large_book.evening_event("evening", "clock.ticked", {})],
        )
    )
    rig.load(apart(_prices, rig.settings, 4 * trades))
    return asyncio.run(_close(rig.settings))


def _prices(settings: Settings, transactions: int) -> list[bytes]:
    async def run() -> list[bytes]:
        async with open_gateway(settings) as gateway:
            book = (await replayed(gateway)).book
            assert len(book.transactions) == transactions
            return list(large_book.prices(book))

    return asyncio.run(run())


async def _close(settings: Settings) -> float:
    close = large_book.evening_event("close", "day.closed", {"date": workload.DAY})
    async with open_gateway(settings) as gateway:
        async with gateway.submitting() as submitter:
            began = time.perf_counter()
            (outcome,) = await submitter.submit([close])
        assert outcome.status == "accepted", outcome
        return time.perf_counter() - began
