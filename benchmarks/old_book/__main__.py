"""`python -m benchmarks.old_book`: builds an old book."""

import argparse
from pathlib import Path

from clearbook import gc_tuning
from clearbook.settings import Settings

from .building import build_embedded, write_events
from .business import Shape


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.old_book")
    parser.add_argument("folder", type=Path, help="gets events.jsonl, and the book as home/")
    parser.add_argument("--days", type=int, default=125)
    parser.add_argument("--trades", type=int, default=400, help="a day")
    parser.add_argument("--steady", action="store_true", help="the open book stops growing")
    parser.add_argument("--events-only", action="store_true")
    given = parser.parse_args()
    gc_tuning.relax()
    shape, events = Shape(given.days, given.trades, given.steady), given.folder / "events.jsonl"
    given.folder.mkdir(parents=True)
    if given.events_only:
        transactions = write_events(shape, events)
    else:
        transactions = build_embedded(shape, Settings(home=given.folder / "home"), events)
    print(f"{shape.name}: {transactions:,} transactions are open.")


if __name__ == "__main__":
    main()
