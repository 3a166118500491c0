"""Ingest and queries on one book as it grows tenfold."""

import asyncio
import random
import time
from typing import NamedTuple

from clearbook.desk import open_desk
from clearbook_projections import state

from . import workload
from .rig import Rig, percentile

QUERIES = 300
PAGE = 100


class Growth(NamedTuple):
    # At the small size and at the large one.
    trades_a_second: tuple[float, float]
    state_p99: tuple[float, float]
    bytes_a_trade: float


def measure(rig: Rig, transactions: int, events: int, sample: int) -> Growth:
    """Each is the large size. Every trade stays open, as two transactions."""
    rig.load(workload.opening())
    rates, p99s, loaded = [], [], 0
    stops = [
        (transactions // 20, True),
        (events // 10, False),
        (transactions // 2, True),
        (events, False),
    ]
    for size, for_ingest in sorted(stops):
        if size > loaded:
            rig.load(workload.trades(loaded, size - loaded))
            loaded = size
        if for_ingest:
            # Less the start-up, which reads a snapshot of the book.
            start_up = rig.load(workload.trades(loaded, 1))
            rates.append(sample / (rig.load(workload.trades(loaded + 1, sample)) - start_up))
            loaded += sample + 1
        else:
            p99s.append(asyncio.run(_state_p99(rig, loaded)))
    return Growth((rates[0], rates[1]), (p99s[0], p99s[1]), asyncio.run(_stored(rig)) / loaded)


async def _state_p99(rig: Rig, trades: int) -> float:
    chance, seconds = random.Random(1), []
    async with open_desk(rig.settings) as desk:
        await desk.connection.execute("ANALYZE")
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
