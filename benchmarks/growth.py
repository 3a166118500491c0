"""Ingest and queries on a large book, and on one of a tenth of its size.

A machine's speed drifts, so the two are measured by turns.
"""

import asyncio
import random
import time
from contextlib import AsyncExitStack
from typing import NamedTuple

from clearbook.gateway import Gateway, open_gateway
from clearbook_projections import member_state, store

from . import workload
from .rig import Rig, percentile

# The watched stretches of a smaller book are only a few batches.
MIN_EVENTS = 100_000
QUERIES = 1000
PAGE = 100
WATCH_SECONDS = 0.1


class Growth(NamedTuple):
    # In the small book and in the large one.
    trades_a_second: tuple[float, float]
    state_p99: tuple[float, float]
    bytes_a_trade: float


def measure(rig: Rig, events: int) -> Growth:
    """Every trade stays open as two transactions, so a book has `events` of those halfway."""
    small, large, half, step = rig.on("small"), rig.on("large"), events // 2, events // 40
    for book in (small, large):
        book.load(workload.opening())
    before = asyncio.run(_load(large, range(half), range(half - 3 * step, half - step // 5)))
    rate = asyncio.run(_load(small, range(4 * step), range(step, 3 * step)))
    after = asyncio.run(_load(large, range(half, events), range(half + step // 5, half + 3 * step)))
    p99s = asyncio.run(_state_p99s({small: 4 * step, large: events}))
    stored = asyncio.run(_stored(large))
    return Growth((rate, (before + after) / 2), (p99s[0], p99s[1]), stored / events)


async def _load(rig: Rig, trades: range, watched: range) -> float:
    """The rate at which some of them reach every projection."""
    events, marks = workload.trades(trades.start, len(trades)), []
    loading = asyncio.create_task(asyncio.to_thread(rig.load, events))
    async with open_gateway(rig.settings) as gateway:
        for mark in (watched.start, watched.stop):
            while (head := await store.head(gateway.connection)) < mark:
                if loading.done():
                    loading.result()
                await asyncio.sleep(WATCH_SECONDS)
            marks.append((head, time.perf_counter()))
    await loading
    (first, began), (last, ended) = marks
    return (last - first) / (ended - began)


async def _state_p99s(books: dict[Rig, int]) -> list[float]:
    chance = random.Random(1)
    async with AsyncExitStack() as stack:
        gateways = {
            await stack.enter_async_context(open_gateway(rig.settings)): trades
            for rig, trades in books.items()
        }
        rounds = [
            [await _state(gateway, trades, chance) for gateway, trades in gateways.items()]
            for _ in range(QUERIES)
        ]
    return [percentile(list(seconds), 0.99) for seconds in zip(*rounds, strict=True)]


async def _state(gateway: Gateway, trades: int, chance: random.Random) -> float:
    at, known_at = (workload.at(chance.uniform(0, trades / 100)) for _ in range(2))
    member, began = chance.choice(workload.MEMBERS), time.perf_counter()
    async with gateway.reading(at, known_at) as point:
        await member_state.query(gateway.connection, member, point, max_positions=PAGE)
    return time.perf_counter() - began


async def _stored(rig: Rig) -> int:
    async with open_gateway(rig.settings) as gateway:
        size: int = await gateway.connection.fetchval(
            "SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class "
            "WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace"
        )
    return size
