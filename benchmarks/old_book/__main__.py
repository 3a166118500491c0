"""`python -m benchmarks.old_book [SECTION...]`: what a book's age does to the cost of answers."""

import argparse
import tempfile
from pathlib import Path

from clearbook import gc_tuning

from ..table import Table
from . import sections
from .building import write_events
from .shelf import Shelf

# The young book then has two days before those that a run loads.
MIN_DAYS = 25


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.old_book")
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help="targets: a growing book against the targets. age: a steady book, young against old. "
        "busy: the same with ten times the trades. kafka: the same through Kafka. By default all",
    )
    parser.add_argument("--books", type=Path, help="a folder that keeps built books for later runs")
    parser.add_argument("--build-only", action="store_true", help="measure nothing")
    parser.add_argument("--days", type=int, default=sections.DAYS, help="of the growing book")
    parser.add_argument("--trades", type=int, default=sections.TRADES, help="a day")
    parser.add_argument("--events", type=Path, help="only write the growing book's events here")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(sections.SECTIONS):
        parser.error(f"a section is one of {', '.join(sections.SECTIONS)}, not {min(unknown)}")
    if given.days < MIN_DAYS or given.trades < 1:
        parser.error(f"a book needs at least {MIN_DAYS} days, and a trade a day")
    if given.build_only and not given.books:
        parser.error("--build-only needs --books")
    return given


def main() -> None:
    given = _arguments()
    gc_tuning.relax()
    if given.events:
        write_events(sections.shapes("targets", given.days, given.trades)[0], given.events)
        return
    table = None if given.build_only else Table()
    with tempfile.TemporaryDirectory(prefix="clearbook-bench-") as scratch:
        shelf = Shelf((given.books or Path(scratch)).resolve())
        for section in given.sections or sections.SECTIONS:
            books = sections.shapes(section, given.days, given.trades)
            for shape in books:
                shelf.build(shape, kafka=section == "kafka")
            if table:
                sections.measure(table, shelf, section, books)


if __name__ == "__main__":
    main()
