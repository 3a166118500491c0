"""`python -m benchmarks [SCALE]`: all figures in one run. At scale 1 a large book has a million."""

import asyncio
import os
import platform
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from statistics import mean, median

from clearbook import gc_tuning
from clearbook.storage import embedded_postgres
from tests.support import broker

from . import closed_history, growth, large_book, latency, rivals, stages, workload
from .rig import Rig, apart, percentile
from .table import Table

LATENCY_SECONDS = 40
# A smaller book is only a few batches. A larger one's trades would pass the end of their day.
MIN_SCALE, MAX_SCALE = 0.1, 5


def throughput(table: Table, rig: Rig, trades: int) -> None:
    """A machine's speed drifts, so each rate is set against the peer's just before and after."""
    events = list(workload.trades(0, trades))
    peers = [trades / rivals.peer(rig, events)]

    def beside_peer(measure: str, seconds: float, target: float | None = None) -> None:
        peers.append(trades / rivals.peer(rig, events))
        ratio = trades / seconds / mean(peers[-2:])
        figure = f"{trades / seconds:,.0f} trades/s, {ratio:.2f} x the peer"
        table.show(
            measure, figure, f"{target:g} x" if target else "", ratio >= target if target else None
        )

    beside_peer("The floor", rivals.floor(rig, events))
    for stage, seconds in apart(stages.measure).items():
        table.show(f"A trade: {stage}", f"{seconds * 1e6:.0f} µs")

    embedded = rig.on("embedded")
    embedded.load(workload.opening())
    loading = embedded.load(events)
    ratio = loading / embedded.run("rebuild")
    table.show("Rebuilding all projections", f"{ratio:.2f} x our ingest", "2 x", ratio >= 2)
    beside_peer("Embedded, end to end", loading, 2)

    with (
        broker.cluster(rig.folder / "kafka", 1) as (address, _),
        (kafka := rig.on("kafka", address)).services(),
    ):
        kafka.load(workload.opening())
        beside_peer("Through Kafka, end to end", kafka.load(events), 1.5)
        waits = asyncio.run(latency.measure(kafka, trades, LATENCY_SECONDS))
    p99 = percentile(waits, 0.99)
    figure = f"p99 {p99 * 1000:,.0f} ms, median {median(waits) * 1000:,.0f} ms"
    table.show(f"Event to alert at {latency.RATE}/s", figure, "100 ms", p99 < 0.1)
    table.show("The peer", f"{', '.join(f'{rate:,.0f}' for rate in peers)} trades/s")


def growing(table: Table, rig: Rig, large: int) -> None:
    found, sizes = growth.measure(rig, large), f"{large:,} against {large // 10:,}"
    small, big = found.trades_a_second
    figure = f"{big:,.0f} trades/s, {big / small:.2f} x"
    table.show(f"Ingest at {sizes} open transactions", figure, "0.8 x", big >= 0.8 * small)
    small, big = found.state_p99
    figure, met = f"{big * 1000:.0f} ms, {big / small:.2f} x", big < 0.05 and big <= 1.5 * small
    table.show(f"A past state at {sizes} events, p99", figure, "50 ms, 1.5 x", met)
    table.show("Stored per FX trade, embedded", f"{found.bytes_a_trade / 1000:.1f} KB")


def large_books(table: Table, rig: Rig, large: int) -> None:
    small, big = (
        apart(large_book.measure, rig.on(f"open{size}").settings, size)
        for size in (large // 10, large)
    )
    close, millions = sum(big.close_seconds), large / 1e6
    ratio = close / sum(small.close_seconds)
    table.show(
        f"Closing a day of {large:,} against {large // 10:,}, half swaps",
        f"{close:.1f} s ({big.close_seconds[0]:.1f} s to the journal), {ratio:.1f} x",
        "60 s at a million, 12 x",
        close < 60 * millions and ratio <= 12,
    )
    table.show(
        "Engine memory per open transaction",
        f"FX {big.fx_bytes / 1000:.2f} KB, swap {big.swap_bytes / 1000:.2f} KB",
        "1.5 KB, 4 KB",
        big.fx_bytes < 1500 and big.swap_bytes < 4000,
    )
    sizes = (big.full.resident, big.resident_at_most, big.resident_closed)
    table.show(
        "The whole engine before, in and after the close",
        ", ".join(f"{size / 1e9:.2f} GB" for size in sizes),
    )
    table.show("Deciding a new spot rate", f"{big.new_spot_seconds:.1f} s")
    restart = big.full.restart_seconds
    table.show(
        "Restart from a checkpoint",
        f"{restart:.1f} s",
        "15 s at a million",
        restart < 15 * millions,
    )
    table.show("Writing that checkpoint", f"{big.full.checkpoint_seconds:.1f} s")
    wait = big.full.checkpoint_wait_seconds
    table.show("Events wait for it", f"{wait:.2f} s", "0.3 s at a million", wait < 0.3)


def history(table: Table, trades: int) -> None:
    found = apart(closed_history.measure, trades)
    table.show(
        f"Kept per closed trade, over {found.trades_closed:,}",
        f"memory {found.resident_bytes_a_trade:.0f} B, disk {found.disk_bytes_a_trade:.0f} B",
    )


def commands(table: Table, rig: Rig) -> None:
    for words, target in ((("--help",), 0.3), (("state", workload.MEMBERS[0]), 1.5)):
        seconds = median(rig.run(*words) for _ in range(7))
        measure = f"`clearbook {words[0]}`, PostgreSQL stopped"
        table.show(measure, f"{seconds:.2f} s", f"{target} s", seconds < target)


def main(scale: float) -> None:
    large = int(1_000_000 * scale)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    gc_tuning.relax()
    table = Table()
    with tempfile.TemporaryDirectory(prefix="clearbook-bench-") as scratch:
        with embedded_postgres.running(Path(scratch) / "home") as sockets:
            rig = Rig(Path(scratch), sockets)
            throughput(table, rig, large // 10)
            growing(table, rig, large)
            large_books(table, rig, large)
        commands(table, rig.on("embedded"))
        history(table, large // 10)


def _scale(given: str) -> float:
    with suppress(ValueError):
        if MIN_SCALE <= (scale := float(given)) <= MAX_SCALE:
            return scale
    sys.exit(f"SCALE must be a number from {MIN_SCALE} to {MAX_SCALE}, not {given!r}.")


if __name__ == "__main__":
    main(_scale(sys.argv[1] if sys.argv[1:] else "1"))
