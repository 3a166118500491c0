"""The engine alone on a large book: memory, a restart from its snapshot, and a day's close.

It runs in a process of its own, so that the memory measured is the book's.
"""

import gc
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from itertools import islice, pairwise
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import psutil

from clearbook import collector
from clearbook.bookkeeper import Bookkeeper
from clearbook.logs.interface import BATCH_SIZE, Record
from clearbook.own_events import event
from clearbook.snapshots import files
from clearbook_rulebook import closing

from . import workload
from .rig import timed

PRICES_AN_EVENT = 20_000


class LargeBook(NamedTuple):
    bytes_an_fx_transaction: float
    bytes_a_swap_transaction: float
    restart_seconds: float
    close_seconds: float
    bytes_an_fx_transaction_restarted: float
    bytes_a_swap_transaction_restarted: float
    snapshot_seconds: float
    snapshot_bytes: int


def decide(keeper: Bookkeeper, events: Iterable[bytes]) -> None:
    left, now = iter(events), datetime.now(UTC)
    while batch := list(islice(left, BATCH_SIZE)):
        output = keeper.decide(
            [Record(n, raw, now) for n, raw in enumerate(batch, keeper.next_event)]
        )
        assert output.statuses == {"accepted": len(batch)}, output.statuses


def resident() -> int:
    gc.collect()
    return psutil.Process().memory_info().rss


def _restart(path: Path, salt_key: str) -> tuple[float, int]:
    """The seconds until a first trade is decided, and the resident size then."""
    collector.relax()
    began = time.perf_counter()
    keeper = files.read(path, salt_key).keeper
    decide(keeper, workload.trades(keeper.next_event + BATCH_SIZE, 1))
    return time.perf_counter() - began, resident()


class _Stage(NamedTuple):
    resident: int
    snapshot_seconds: float
    restart_seconds: float
    resident_restarted: int


def _stage(keeper: Bookkeeper, path: Path) -> _Stage:
    size = resident()
    writing = timed(lambda: files.write(path, files.Snapshot(keeper, 0, 0)))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return _Stage(size, writing, *pool.submit(_restart, path, keeper.salt_key).result())


def measure(folder: Path, transactions: int) -> LargeBook:
    collector.relax()
    keeper, trades = Bookkeeper("bench"), transactions // 4
    decide(
        keeper,
        [
            *workload.opening(),
            *workload.trades(0, BATCH_SIZE),
            *workload.trades(BATCH_SIZE, BATCH_SIZE, swaps=True),
        ],
    )
    path = folder / "large.snapshot"
    stages = [_stage(keeper, path)]
    for first, swaps in ((2 * BATCH_SIZE, False), (2 * BATCH_SIZE + trades, True)):
        decide(keeper, workload.trades(first, trades - BATCH_SIZE, swaps=swaps))
        stages.append(_stage(keeper, path))
    added, full = 2 * (trades - BATCH_SIZE), stages[-1]
    fx, swap = ((b.resident - a.resident) / added for a, b in pairwise(stages))
    restarted = ((b.resident_restarted - a.resident_restarted) / added for a, b in pairwise(stages))

    day, evening = workload.DAY, workload.at(15 * 3600 - 600)
    needs = closing.needs(keeper.book, day)
    inputs = [
        ("market.published", {"date": need.date, "fixings": {need.name: "0.02"}})
        for need in needs
        if need.kind == "fixing"
    ]
    priced = [need.name for need in needs if need.kind == "price"]
    for start in range(0, len(priced), PRICES_AN_EVENT):
        inputs.append(
            (
                "prices.published",
                {
                    "date": day,
                    "npv": dict.fromkeys(priced[start : start + PRICES_AN_EVENT], "1234.56"),
                },
            )
        )
    decide(
        keeper,
        (
            event(workload.SOURCE, f"in{n}", kind, evening, data)
            for n, (kind, data) in enumerate(inputs)
        ),
    )
    close = timed(
        lambda: decide(
            keeper, [event(workload.SOURCE, "close", "day.closed", evening, {"date": day})]
        )
    )
    return LargeBook(
        fx,
        swap,
        full.restart_seconds,
        close,
        *restarted,
        full.snapshot_seconds,
        path.stat().st_size,
    )
