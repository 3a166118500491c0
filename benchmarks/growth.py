"""Ingest and queries on one book as it grows tenfold."""

import asyncio
import random
import time
from typing import NamedTuple

from clearbook.desk import open_desk
from clearbook_projections import state, store

from . import workload
from .rig import Rig, percentile

QUERIES = 1000
PAGE = 100
WATCH_SECONDS = 0.1


class Size(NamedTuple):
    trades_a_second: float
    state_p99: float
    bytes_a_trade: float


def measure(rig: Rig, large: int) -> tuple[Size, Size]:
    """With a tenth of `large` events, and with all.

    Every trade stays open as two transactions, so a book has as many of those halfway there.
    """
    rig.load(workload.opening())
    small = large // 10
    return asyncio.run(_grow(rig, 0, small)), asyncio.run(_grow(rig, small, large))


async def _grow(rig: Rig, loaded: int, trades: int) -> Size:
    loading = asyncio.create_task(
        asyncio.to_thread(rig.load, workload.trades(loaded, trades - loaded))
    )
    # A wide stretch around the middle, so that it bears its share of snapshots.
    rate = await _rate(rig, loading, trades // 4, trades * 3 // 4)
    await loading
    return Size(rate, await _state_p99(rig, trades), await _stored(rig) / trades)


async def _rate(rig: Rig, loading: "asyncio.Task[float]", first: int, last: int) -> float:
    """Of entries reaching every projection."""
    marks = []
    async with open_desk(rig.settings) as desk:
        for mark in (first, last):
            while (head := await store.head(desk.connection)) < mark:
                if loading.done():
                    loading.result()
                await asyncio.sleep(WATCH_SECONDS)
            marks.append((head, time.perf_counter()))
    (before, began), (after, ended) = marks
    return (after - before) / (ended - began)


async def _state_p99(rig: Rig, trades: int) -> float:
    chance, seconds = random.Random(1), []
    async with open_desk(rig.settings) as desk:
        for _ in range(QUERIES):
            at, known_at = (workload.at(chance.uniform(0, trades / 100)) for _ in range(2))
            began = time.perf_counter()
            async with desk.reading(at, known_at) as point:
                await state.query(
                    desk.connection, chance.choice(workload.MEMBERS), point, max_positions=PAGE
                )
            seconds.append(time.perf_counter() - began)
    return percentile(seconds, 0.99)


async def _stored(rig: Rig) -> int:
    async with open_desk(rig.settings) as desk:
        size: int = await desk.connection.fetchval(
            "SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class "
            "WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace"
        )
    return size
