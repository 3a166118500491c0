"""`python -m benchmarks [SECTION...]`: all figures in one table. See docs/benchmarks.md."""

import argparse
import os
import platform
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .releases import embedded_postgres, first, gc_tuning
from .rig import Rig
from .sections import Run, ingest, large_books, others
from .table import Table

# The least only shows that a section runs. A larger book's trades would pass the end of their day.
MIN_SCALE, MAX_SCALE = 0.002, 5

SECTIONS: dict[str, Callable[[Run], None]] = {
    "close": large_books.embedded,
    "ingest": ingest.embedded,
    "kafka": ingest.on_kafka,
    "spot": others.spot,
    "kafka-close": large_books.on_kafka,
    "floor": ingest.floor,
    "steps": others.steps,
    "growth": others.growing,
    "history": others.history,
    "commands": others.commands,
    **{f"old-{name}": partial(others.old_book, name) for name in others.old.SECTIONS},
}
# They take long, and repeat `old-age` on other books.
ON_REQUEST = ("old-busy", "old-kafka")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"any of {', '.join(SECTIONS)}. By default all but {' and '.join(ON_REQUEST)}",
    )
    parser.add_argument("--scale", type=float, default=1, help="at 1, a large book has a million")
    parser.add_argument("--alone", action="store_true", help="do not run the first release")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"a section is one of {', '.join(SECTIONS)}, not {min(unknown)}")
    if not MIN_SCALE <= given.scale <= MAX_SCALE:
        parser.error(f"the scale must be from {MIN_SCALE} to {MAX_SCALE}, not {given.scale:g}")
    return given


def _first_release(folder: Path) -> Path | None:
    try:
        return first.unpack(folder)
    except first.NotInCloneError as error:
        print(f"{error}\n")
        return None


def main() -> None:
    given = _arguments()
    chosen = dict.fromkeys(given.sections or (name for name in SECTIONS if name not in ON_REQUEST))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"{machine}, scale {given.scale:g}\n")
    gc_tuning.relax()
    with (
        tempfile.TemporaryDirectory(prefix="clearbook-bench-") as scratch,
        embedded_postgres.running(Path(scratch) / "home") as sockets,
    ):
        source = None if given.alone else _first_release(Path(scratch) / "first")
        run = Run(table=Table(), rig=Rig(Path(scratch), sockets), scale=given.scale, first=source)
        for name in chosen:
            began = time.monotonic()
            SECTIONS[name](run)
            print(f"The section {name} took {time.monotonic() - began:.0f} s.", file=sys.stderr)


if __name__ == "__main__":
    main()
