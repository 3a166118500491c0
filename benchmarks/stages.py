"""Where an FX trade's processor time goes, one step after the other on one core."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from clearbook.storage.logs.interface import BATCH_SIZE
from clearbook_rulebook import ledger
from clearbook_rulebook.book import Book
from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.journal import NO_HASH, Entry, Original, seal, unseal

from . import workload

SALT_KEY = "00" * 32


def measure(trades: int) -> dict[str, float]:
    """Seconds a trade."""
    book, replayed, now, spent = Book(), Book(), datetime.now(UTC), Counter[str]()

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        began = time.process_time_ns()
        yield
        spent[name] += time.process_time_ns() - began

    def decide(read: object) -> list[Entry]:
        assert isinstance(read, Valid)
        return ledger.process(book, read.event, now, Original(0, read.digest, read.text))

    for raw in workload.opening():
        ledger.replay(replayed, decide(read_event(raw)))
    for first in range(0, trades, BATCH_SIZE):
        batch = list(workload.trades(first, min(BATCH_SIZE, trades - first)))
        with stage("reading the event"):
            events = [read_event(raw) for raw in batch]
        with stage("deciding and recording it"):
            entries = [entry for event in events for entry in decide(event)]
        with stage("of that, recording its facts"):
            ledger.replay(replayed, entries)
        with stage("writing and hashing the entry"):
            records = [seal(entry, NO_HASH, SALT_KEY).record for entry in entries]
        with stage("reading the entry back"):
            for record in records:
                unseal(record)
    return {name: nanoseconds / 1e9 / trades for name, nanoseconds in spent.items()}
