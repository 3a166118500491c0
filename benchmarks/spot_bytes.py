"""What a new spot adds to the journal of the old book. That book is built in memory only."""

from datetime import UTC, datetime
from itertools import groupby

import orjson

from clearbook.engine.decider import Decider
from clearbook.storage.logs.interface import Record

from .old_book.business import Business, Shape


def measure(shape: Shape) -> tuple[int, int]:
    """The bytes of the last day's largest spot, and how many transactions are open."""
    decider, now, sizes = Decider("bench"), datetime.now(UTC), []

    def decide(events: list[bytes]) -> int:
        records = [Record(n, raw, now) for n, raw in enumerate(events, decider.next_event)]
        output = decider.decide(records)
        assert output.statuses == {"accepted": len(events)}, output.statuses
        return sum(map(len, output.records["journal"]))

    business = Business(shape, lambda: decider.book)
    for batch in business.batches(shape.days - 1):
        decide(batch)
    for batch in business.batches_of(shape.day(shape.days)):
        for are_spots, events in groupby(batch, _is_spot):
            if are_spots:
                # With the entries of any deadline that it passes, so never too few.
                sizes += (decide([spot]) for spot in events)
            else:
                decide(list(events))
    return max(sizes), len(decider.book.transactions)


def _is_spot(event: bytes) -> bool:
    return "spot" in orjson.loads(event)["data"]
