"""`python -m benchmarks [SCALE]`: all figures in one run. At scale 1 a large book has a million."""

import asyncio
import os
import platform
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from clearbook import embedded_postgres
from tests.support import broker

from . import growth, large_book, latency, rivals, stages, workload
from .rig import Rig

LATENCY_SECONDS = 20


def show(measure: str, figure: str, target: str = "", met: bool | None = None) -> None:
    print(
        f"| {measure} | {figure} | {target} | {'' if met is None else 'yes' if met else 'no'} |",
        flush=True,
    )


def throughput(rig: Rig, trades: int) -> None:
    events = list(workload.trades(0, trades))
    peer, floor = (trades / measure(rig, events) for measure in (rivals.peer, rivals.floor))
    show("The peer", f"{peer:,.0f} trades/s")
    show("The floor", f"{floor:,.0f} trades/s, {floor / peer:.2f} x the peer")
    by_stage(peer)

    embedded = rig.on("embedded")
    embedded.load(workload.opening())
    ours = trades / embedded.load(events)
    show(
        "Embedded, end to end",
        f"{ours:,.0f} trades/s, {ours / peer:.2f} x the peer",
        "2 x",
        ours >= 2 * peer,
    )
    rebuilt = trades / embedded.run("rebuild")
    show(
        "Rebuilding all projections",
        f"{rebuilt / ours:.2f} x our ingest",
        "2 x",
        rebuilt >= 2 * ours,
    )

    with (
        broker.cluster(rig.folder / "kafka", 1) as (address, _),
        (kafka := rig.on("kafka", address)).services(),
    ):
        kafka.load(workload.opening())
        ours = trades / kafka.load(events)
        show(
            "Through Kafka, end to end",
            f"{ours:,.0f} trades/s, {ours / peer:.2f} x the peer",
            "1.5 x",
            ours >= 1.5 * peer,
        )
        p99 = asyncio.run(latency.p99(kafka, trades, LATENCY_SECONDS))
        show(
            f"Event to alert at {latency.RATE}/s, p99", f"{p99 * 1000:,.0f} ms", "100 ms", p99 < 0.1
        )


def by_stage(peer: float) -> None:
    for stage, seconds in stages.measure().items():
        show(
            f"A trade: {stage}", f"{seconds * 1e6:.0f} µs, {seconds * peer:.2f} x the peer's whole"
        )


def growing(rig: Rig, large: int) -> None:
    small, big = growth.measure(rig.on("growing"), large)
    sizes = f"{large:,} against {large // 10:,}"
    ratio = big.trades_a_second / small.trades_a_second
    figure = f"{big.trades_a_second:,.0f} trades/s, {ratio:.2f} x"
    show(f"Ingest at {sizes} open transactions", figure, "0.8 x", ratio >= 0.8)
    ratio = big.state_p99 / small.state_p99
    show(
        f"A past state at {sizes} events, p99",
        f"{big.state_p99 * 1000:.0f} ms, {ratio:.2f} x",
        "50 ms, 1.5 x",
        big.state_p99 < 0.05 and ratio <= 1.5,
    )
    show("Stored per FX trade, embedded", f"{big.bytes_a_trade / 1000:.1f} KB")


def engine_alone(rig: Rig, large: int) -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        small, big = (
            pool.submit(large_book.measure, rig.folder, size).result()
            for size in (large // 10, large)
        )
    ratio = big.close_seconds / small.close_seconds
    figure = f"{big.close_seconds:.1f} s, {ratio:.1f} x that of {large // 10:,}"
    show(
        f"Deciding the close of {large:,}, half swaps",
        figure,
        "60 s at a million, 12 x",
        big.close_seconds < 60e-6 * large and ratio <= 12,
    )
    fx, swap = big.bytes_an_fx_transaction / 1000, big.bytes_a_swap_transaction / 1000
    show(
        "Engine memory per open transaction",
        f"FX {fx:.1f} KB, swap {swap:.1f} KB",
        "1.5 KB, 4 KB",
        fx < 1.5 and swap < 4,
    )
    show(
        f"Reading a snapshot of {large:,}",
        f"{big.restart_seconds:.1f} s",
        "15 s at a million",
        big.restart_seconds < 15e-6 * large,
    )


def commands(rig: Rig) -> None:
    for words, target in ((("--help",), 0.3), (("state", workload.MEMBERS[0]), 1.5)):
        seconds = median(rig.on("embedded").run(*words) for _ in range(5))
        show(
            f"`clearbook {words[0]}`, PostgreSQL stopped",
            f"{seconds:.2f} s",
            f"{target} s",
            seconds < target,
        )


def main(scale: float) -> None:
    large = int(1_000_000 * scale)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Measure | Figure | Target | Met |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory(prefix="clearbook-bench-") as scratch:
        with embedded_postgres.running(Path(scratch) / "home") as sockets:
            rig = Rig(Path(scratch), sockets)
            throughput(rig, large // 10)
            growing(rig, large)
        engine_alone(rig, large)
        commands(rig)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 1)
