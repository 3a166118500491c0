"""The engine alone on a large book: memory, a restart from its snapshot, and a day's close.

It runs in a process of its own, so that the memory measured is the book's.
"""

import gc
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import islice, pairwise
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


def _decide(keeper: Bookkeeper, events: Iterable[bytes]) -> None:
    left, now = iter(events), datetime.now(UTC)
    while batch := list(islice(left, BATCH_SIZE)):
        output = keeper.decide(
            [Record(n, raw, now) for n, raw in enumerate(batch, keeper.next_event)]
        )
        assert output.statuses == {"accepted": len(batch)}, output.statuses


def _resident() -> int:
    gc.collect()
    return psutil.Process().memory_info().rss


def measure(folder: Path, transactions: int) -> LargeBook:
    collector.relax()
    keeper, trades = Bookkeeper("bench"), transactions // 4
    _decide(
        keeper,
        [
            *workload.opening(),
            *workload.trades(0, BATCH_SIZE),
            *workload.trades(BATCH_SIZE, BATCH_SIZE, swaps=True),
        ],
    )
    sizes = [_resident()]
    for first, swaps in ((2 * BATCH_SIZE, False), (2 * BATCH_SIZE + trades, True)):
        _decide(keeper, workload.trades(first, trades - BATCH_SIZE, swaps=swaps))
        sizes.append(_resident())
    fx, swap = ((after - before) / (2 * (trades - BATCH_SIZE)) for before, after in pairwise(sizes))

    path = folder / "large.snapshot"
    files.write(path, files.Snapshot(keeper, 0, 0))
    restart = timed(lambda: files.read(path, keeper.salt_key))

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
    _decide(
        keeper,
        (
            event(workload.SOURCE, f"in{n}", kind, evening, data)
            for n, (kind, data) in enumerate(inputs)
        ),
    )
    close = timed(
        lambda: _decide(
            keeper, [event(workload.SOURCE, "close", "day.closed", evening, {"date": day})]
        )
    )
    return LargeBook(fx, swap, restart, close)
