"""The engine alone over weeks of spot trades that settle and close: what stays in its memory."""

import random
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, time
from itertools import count, islice
from typing import NamedTuple

from clearbook.engine.decider import Decider
from clearbook.own_events import event
from clearbook.storage.logs.interface import BATCH_SIZE, Record
from clearbook_rulebook.ledger import closing
from clearbook_schemas.frankfurt import local, moment_on

from . import workload
from .rig import resident

DAYS = 40
# By then the book is as full as it gets: it keeps the ladders of 30 calendar days.
EARLY_DAY = 20


class ClosedHistory(NamedTuple):
    trades_closed: int
    resident_bytes_a_trade: float
    disk_bytes_a_trade: float


def decide(decider: Decider, events: Iterable[bytes]) -> None:
    left, now = iter(events), datetime.now(UTC)
    while batch := list(islice(left, BATCH_SIZE)):
        output = decider.decide(
            [Record(n, raw, now) for n, raw in enumerate(batch, decider.next_event)]
        )
        assert output.statuses == {"accepted": len(batch)}, output.statuses


class _Days:
    def __init__(self) -> None:
        self.decider = Decider("bench")
        self._numbers, self._chance = count(), random.Random(0)
        decide(self.decider, workload.opening())

    def run(self, day: date, trades: int) -> None:
        decide(self.decider, self._trades(day, trades))
        decide(self.decider, self._close(day))
        following = self.decider.book.calendars.cls.add(day, 1)
        decide(self.decider, self._settlement(following))

    def _event(self, day: date, at: time, kind: str, data: Mapping[str, object]) -> bytes:
        name = f"e{next(self._numbers)}"
        return event(workload.SOURCE, name, kind, local(moment_on(day, at)), data)

    def _trades(self, day: date, trades: int) -> Iterator[bytes]:
        settles = self.decider.book.calendars.cls.add(day, 2)
        for _ in range(trades):
            a, b = self._chance.sample(workload.ACCOUNTS, 2)
            product = workload.fx_product(self._chance, "EUR/USD")
            product |= {"kind": "fx_spot", "settlement_date": settles}
            data = {"trade": f"T{next(self._numbers)}", "a": a, "b": b, "product": product}
            yield self._event(day, time(11), "trade.submitted", data)

    def _close(self, day: date) -> Iterator[bytes]:
        evening, needs = time(22, 50), closing.needs(self.decider.book, day)
        yield self._event(day, evening, "market.published", {"date": day, "spot": workload.SPOTS})
        for need in needs:
            if need.kind == "overnight":
                rate = {"date": need.date, "overnight": {need.name: "0.04"}}
                yield self._event(day, evening, "market.published", rate)
        prices = {need.name: "12.34" for need in needs if need.kind == "price"}
        yield self._event(day, evening, "prices.published", {"date": day, "npv": prices})
        yield self._event(day, evening, "day.closed", {"date": day})

    def _settlement(self, day: date) -> Iterator[bytes]:
        yield from self._payments(day, time(7), "payment.received", -1)
        yield self._event(day, time(10), "settlement.confirmed", {"date": day, "channel": "cls"})
        yield from self._payments(day, time(10), "payment.sent", 1)

    def _payments(self, day: date, at: time, kind: str, sign: int) -> Iterator[bytes]:
        for member in self.decider.book.members.values():
            settlement = member.settlement("cls", day)
            for currency in settlement.due:
                if (amount := sign * settlement.open(currency)) > 0:
                    data = {"member": member.id, "purpose": "cls", "settlement_date": day}
                    yield self._event(
                        day, at, kind, data | {"currency": currency, "amount": str(amount)}
                    )


def _on_disk(decider: Decider) -> int:
    return decider.history.size()


def measure(trades: int) -> ClosedHistory:
    days, daily, sizes = _Days(), trades // DAYS, []
    day = workload.DAY
    for number in range(1, DAYS + 1):
        days.run(day, daily)
        day = days.decider.book.calendars.cls.add(day, 1)
        if number in (EARLY_DAY, DAYS):
            sizes.append((resident(), _on_disk(days.decider)))
    assert len(days.decider.book.trades) <= 3 * daily, "the trades have not closed"
    closed = (DAYS - EARLY_DAY) * daily
    memory, disk = ((late - early) / closed for early, late in zip(*sizes, strict=True))
    return ClosedHistory(closed, memory, disk)
