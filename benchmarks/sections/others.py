"""The old book, the cost of a book's growth, and the commands."""

from dataclasses import replace
from itertools import chain
from statistics import median

from .. import closed_history, growth, spot_bytes, stages, workload
from ..old_book import sections as old
from ..old_book.__main__ import MIN_DAYS
from ..old_book.business import Shape
from ..old_book.shelf import Shelf
from ..rig import Rig, apart
from . import Run, of_first


def _old_size(run: Run) -> tuple[int, int]:
    """Days, and trades a day. The old book is never larger than its targets are for."""
    share = min(run.scale, 1)
    return max(int(old.DAYS * share), MIN_DAYS), max(int(old.TRADES * share), 1)


def spot(run: Run) -> None:
    shape = Shape(*_old_size(run))
    size, transactions = apart(spot_bytes.measure, shape)
    measure = f"Journal per spot, after {shape.days} days with {transactions:,} open"
    run.table.show(measure, f"{size / 1000:.1f} KB", "20 KB", size <= 20_000)


def old_book(section: str, run: Run) -> None:
    shelf, books = Shelf(run.rig.folder / "old"), old.shapes(section, *_old_size(run))
    for shape in books:
        shelf.build(shape, kafka=section == "kafka")
    old.measure(run.table, shelf, section, books)


def steps(run: Run) -> None:
    for stage, seconds in apart(stages.measure, run.large // 50).items():
        run.table.show(f"A trade: {stage}", f"{seconds * 1e6:.0f} µs")


def growing(run: Run) -> None:
    table, large = run.table, max(run.large, growth.MIN_EVENTS)
    found, sizes = growth.measure(run.rig, large), f"{large:,} against {large // 10:,}"
    small, big = found.trades_a_second
    figure = f"{big:,.0f} trades/s, {big / small:.2f} x"
    table.show(f"Ingest at {sizes} open transactions", figure, "0.8 x", big >= 0.8 * small)
    small, big = found.state_p99
    figure, met = f"{big * 1000:.0f} ms, {big / small:.2f} x", big < 0.05 and big <= 1.5 * small
    table.show(f"A past state at {sizes} events, p99", figure, "50 ms, 1.5 x", met)
    table.show("Stored per FX trade, embedded", f"{found.bytes_a_trade / 1000:.1f} KB")


def history(run: Run) -> None:
    found = apart(closed_history.measure, run.large // 10)
    run.table.show(
        f"Kept per closed trade, over {found.trades_closed:,}",
        f"memory {found.resident_bytes_a_trade:.0f} B, disk {found.disk_bytes_a_trade:.0f} B",
    )


def commands(run: Run) -> None:
    """In a home of their own, where each command starts and stops its PostgreSQL."""
    rigs = replace(run, rig=Rig(run.rig.folder / "stopped")).releases("commands")
    rigs[0].folder.mkdir()
    for rig in rigs:
        rig.load(chain(workload.opening(), workload.trades(0, run.large // 10)))
    for words, target in ((("--help",), 0.3), (("state", workload.MEMBERS[0]), 1.5)):
        rounds = [[rig.run(*words) for rig in rigs] for _ in range(7)]
        seconds = [median(each) for each in zip(*rounds, strict=True)]
        measure, figure = f"`clearbook {words[0]}`, PostgreSQL stopped", f"{seconds[0]:.2f} s"
        run.table.show(measure, figure, f"{target} s", seconds[0] < target, of_first(seconds))
