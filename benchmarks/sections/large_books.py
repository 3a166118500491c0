"""The pauses, the close, the memory and the journal of a large book."""

from contextlib import ExitStack

from tests.support import broker

from .. import kafka_close, large_book
from ..large_book import Figures
from . import Run, of_first

# A close's cost is set against that of a book with this share of the transactions.
SMALL = 0.1


def embedded(run: Run) -> None:
    books = [(rig, run.large) for rig in run.releases("large")]
    books.append((run.rig.on("tenth"), int(run.large * SMALL)))
    with ExitStack() as stack:
        remotes = [stack.enter_context(large_book.started(*book)) for book in books]
        # Nothing is timed while they are built, so they are built at once.
        for remote in remotes:
            remote.begin("build")
        for remote in remotes:
            remote.wait()
        for step in ("checkpoint", "spot", "close"):
            for remote in remotes:
                remote.begin(step)
                remote.wait()
    *releases, small = (remote.figures for remote in remotes)
    _show_times(run, releases, small)
    _show_sizes(run, releases)


def _show_times(run: Run, releases: list[Figures], small: Figures) -> None:
    today, at_size = releases[0], f"at {run.large:,} open"

    def show(measure: str, name: str, most: float | None = None) -> None:
        target, met = (f"{most:g} s", today[name] <= most) if most else ("", None)
        first = of_first([each[name] for each in releases])
        run.table.show(f"{measure}, {at_size}", f"{today[name]:.2f} s", target, met, first)

    show("Deciding a new spot", "spot", 0.3)
    show("Events wait for a checkpoint", "checkpoint_wait", 0.3)
    show("Writing that checkpoint", "checkpoint")
    show("Restart from it", "restart", 15 * run.scale)
    closes = [each["close"] for each in releases]
    run.table.show(
        f"A close of {run.large:,}, half swaps",
        f"{closes[0]:.1f} s, of which {today['close_to_journal']:.1f} s to the journal",
        "A third of the first release's",
        closes[0] <= closes[1] / 3 if run.first else None,
        of_first(closes),
    )
    ratio, most = closes[0] / small["close"], 60 * run.scale
    run.table.show(
        "That close against one of a tenth",
        f"{closes[0]:.1f} s, {ratio:.1f} x",
        f"{most:g} s, 12 x",
        closes[0] <= most and ratio <= 12,
    )


def _show_sizes(run: Run, releases: list[Figures]) -> None:
    table, (today, *earlier) = run.table, releases
    for measure, name, most in (
        ("Journal per FX trade", "journal_a_trade", 2000),
        ("Journal per transaction valued in a close", "journal_a_valuation", 30),
    ):
        size = today[name]
        first = "".join(
            f"{size / each[name]:.2f} x its {each[name]:,.0f} bytes" for each in earlier
        )
        table.show(measure, f"{size:,.0f} bytes", f"{most:,} bytes", size <= most, first)
    table.show(
        "Engine memory per open transaction",
        f"FX {today['fx_bytes'] / 1000:.2f} KB, swap {today['swap_bytes'] / 1000:.2f} KB",
        "1.5 KB, 4 KB",
        today["fx_bytes"] < 1500 and today["swap_bytes"] < 4000,
    )
    sizes = (today[name] for name in ("resident", "resident_at_most", "resident_closed"))
    table.show(
        "The whole engine before, in and after the close",
        ", ".join(f"{size / 1e9:.2f} GB" for size in sizes),
    )


def on_kafka(run: Run) -> None:
    with (
        broker.cluster(run.rig.folder / "kafka-close", 1) as (address, _),
        (rig := run.rig.on("closing", address)).services(),
    ):
        seconds = kafka_close.measure(rig, run.large)
    run.table.show(f"A close of {run.large:,} through Kafka", f"{seconds:.1f} s")
