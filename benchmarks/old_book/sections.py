"""The rows of the old book's table: each question against its target, and against age."""

from collections.abc import Sequence
from contextlib import ExitStack
from statistics import median

from ..table import Table
from . import questions as q
from .business import FIRST_DAY, Shape
from .questions import Round
from .shelf import ROUNDS, Shelf

SECTIONS = ("targets", "age", "busy", "kafka")
DAYS, TRADES = 125, 400

SECONDS = {
    q.WHAT_IF_SERVED: 1,
    q.WHAT_IF: 5,
    q.WITHOUT: 10,
    q.EVIDENCE: 5,
    q.EVIDENCE_VERIFIED: 5,
    q.DIFF: 3,
    q.HEADROOM: 2,
}
BUNDLE_BYTES, BUNDLE_MEMORY, STATE_LINES, PAGE_PIXELS = 10e6, 300e6, 200, 4000
# What counts as the same time, be it of an older book or of another release.
SAME = 1.3


def shapes(section: str, days: int = DAYS, trades: int = TRADES) -> list[Shape]:
    """The steady books are a fifth and twice as old as the one that has the targets."""
    if section == "targets":
        return [Shape(days, trades)]
    daily = 10 * trades if section == "busy" else trades
    return [Shape(age, daily, steady=True) for age in (days // 5, 2 * days)]


def measure(table: Table, shelf: Shelf, section: str, books: Sequence[Shape]) -> None:
    if section == "targets":
        _targets(table, shelf, *books)
    else:
        _ages(table, shelf, books, kafka=section == "kafka")


def _medians(rounds: Sequence[Round]) -> dict[str, float]:
    return {name: median(each.seconds[name] for each in rounds) for name in rounds[0].seconds}


def _targets(table: Table, shelf: Shelf, shape: Shape) -> None:
    with shelf.borrowed(shape) as book:
        rounds = [q.ask(book, turn, looking=turn == ROUNDS - 1) for turn in range(ROUNDS)]
        files, size = q.checkpoint_sizes(book.rig)
        spot = q.spot_bytes(book.rig.settings, shape.day(shape.days))
    table.show(
        f"**{shape.days} days of {shape.trades_a_day:,} trades**",
        f"{book.open_transactions:,} transactions open",
    )
    seconds = _medians(rounds)
    for name, taken in seconds.items():
        if name in SECONDS:
            table.show(name, f"{taken:.2f} s", f"{SECONDS[name]} s", taken <= SECONDS[name])
        elif name == q.UPGRADED:
            ratio = taken / seconds[q.START]
            table.show(name, f"{taken:.2f} s, {ratio:.2f} x any other", f"{SAME} x", ratio <= SAME)
        else:
            table.show(name, f"{taken:.2f} s")
    _sizes(table, rounds)
    table.show("Checkpoints and closed history", f"{size / 1e6:.1f} MB in {files} files")
    table.show("A new spot of both pairs, in the journal", f"{spot / 1000:.1f} KB")


def _sizes(table: Table, rounds: Sequence[Round]) -> None:
    bundle = max(each.bundle_bytes for each in rounds)
    table.show("A day's bundle", f"{bundle / 1e6:.1f} MB", "10 MB", bundle <= BUNDLE_BYTES)
    for name in (q.EVIDENCE, q.EVIDENCE_VERIFIED):
        peak = max(each.peak_bytes[name] for each in rounds)
        table.show(f"{name}: memory", f"{peak / 1e6:.0f} MB", "300 MB", peak <= BUNDLE_MEMORY)
    lines = max(each.state_lines for each in rounds)
    table.show(f"{q.STATE}: lines", str(lines), str(STATE_LINES), lines <= STATE_LINES)
    if look := rounds[-1].look:
        table.show(
            f"{q.MEMBER_PAGE}: length",
            f"{look.pixels:,} pixels, tracks from {look.tracks_begin}",
            f"{PAGE_PIXELS:,} pixels, {FIRST_DAY}",
            look.pixels <= PAGE_PIXELS and look.tracks_begin == FIRST_DAY,
        )
    else:
        table.show(f"{q.MEMBER_PAGE}: length", "Not measured, for want of Chromium")


def _ages(table: Table, shelf: Shelf, ages: Sequence[Shape], *, kafka: bool) -> None:
    """A machine's speed drifts, so the two books are asked by turns."""
    with ExitStack() as stack:
        young, old = (stack.enter_context(shelf.borrowed(shape, kafka=kafka)) for shape in ages)
        rounds = [(q.ask(young, turn), q.ask(old, turn)) for turn in range(ROUNDS)]
    table.show(
        f"**{old.shape.days} days against {young.shape.days}, of {old.shape.trades_a_day:,} trades"
        f"{', through Kafka' if kafka else ''}**",
        f"{old.open_transactions:,} and {young.open_transactions:,} transactions open",
    )
    early, late = map(_medians, zip(*rounds, strict=True))
    for name, taken in late.items():
        ratio = taken / early[name]
        figure = f"{taken:.2f} s against {early[name]:.2f} s, {ratio:.2f} x"
        table.show(name, figure, f"{SAME} x", ratio <= SAME)
