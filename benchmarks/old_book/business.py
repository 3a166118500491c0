"""The made-up business of twenty members, a day at a time. A seed gives the same events every run.

Members pay what they owe and each close gets the rates it needs, so the events follow the book: a
batch must be decided before the next one is asked for.
"""

import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import count
from math import isqrt
from typing import NamedTuple

from clearbook.own_events import event
from clearbook_rulebook.basics.calendars import Calendars, add_months
from clearbook_rulebook.book import Book
from clearbook_rulebook.ledger import closing
from clearbook_schemas.frankfurt import local, moment_on
from clearbook_schemas.scalars import Channel

SOURCE = "bench"
FIRST_DAY = date(2023, 3, 6)
MEMBERS = [f"M{number:02}" for number in range(20)]
# Each of these is a party to about a third of all trades.
LARGE = MEMBERS[:3]
WEIGHTS = [8 if member in LARGE else 1 for member in MEMBERS]
SIDES = {"OWN": "proprietary", "CLIENT": "client"}
TAGS = [f"{member}-{side}" for member in MEMBERS for side in SIDES]

PAIRS = ("EUR/USD", "GBP/USD")
# Each wanders about its usual level, by up to a step at a time.
USUAL = {"EUR/USD": Decimal("1.0646"), "GBP/USD": Decimal("1.2012"), "swap": Decimal("0.0300")}
STEP = {"EUR/USD": Decimal("0.0030"), "GBP/USD": Decimal("0.0035"), "swap": Decimal("0.0002")}
SPOT_TIMES = (time(9), time(12, 30), time(16))
OPENS, TRADING_SECONDS, EVENING = time(8, 5), 10 * 3600, time(22, 45)
CHANNELS: tuple[Channel, ...] = ("cls", "cash")
PRICES_AN_EVENT = 20_000
CENT, PIP = Decimal("0.01"), Decimal("0.0001")

_CALENDARS = Calendars()


@dataclass(frozen=True)
class Shape:
    days: int
    trades_a_day: int = 400
    # No trade then lasts more than 20 business days, so the open book stops growing.
    steady: bool = False
    seed: int = 1

    @property
    def name(self) -> str:
        kind = "steady" if self.steady else "growing"
        return f"{kind}-{self.days}x{self.trades_a_day}-{self.seed}"

    @property
    def longest_forward(self) -> int:
        """In business days. 166 leaves 49,000 transactions open after 125 days of 400 trades."""
        return 20 if self.steady else 166

    def day(self, number: int) -> date:
        """The first is number 1."""
        return _CALENDARS.target.add(FIRST_DAY, number - 1) if number > 1 else FIRST_DAY


class _Step(NamedTuple):
    at: datetime
    kind: str
    data: Mapping[str, object]


class _Worth(NamedTuple):
    """A trade's price moves in a straight line with one market level."""

    level: str
    agreed: Decimal
    size: int


def moment(day: date, wall_time: time, seconds: int = 0) -> datetime:
    return local(moment_on(day, wall_time) + timedelta(seconds=seconds))


class Business:
    def __init__(self, shape: Shape, book: Callable[[], Book]) -> None:
        self._shape, self._book = shape, book
        self._chance = random.Random(shape.seed)
        self._levels = dict(USUAL)
        self._worth: dict[str, _Worth] = {}
        self._events, self._trades = count(1), count(1)
        # More trades are smaller ones, so that net flows stay within the same limits.
        self._largest = 100_000_000 // isqrt(max(shape.trades_a_day, 400))

    def batches(self, days: int) -> Iterator[list[bytes]]:
        yield self._written(self._opening())
        for number in range(1, days + 1):
            yield from self.batches_of(self._shape.day(number))

    def batches_of(self, day: date) -> Iterator[list[bytes]]:
        steps = [*self._settlement(day), *self._trading(day)]
        yield self._written(iter(sorted(steps, key=lambda step: step.at)))
        yield self._written(self._close(day))

    def _written(self, steps: Iterator[_Step]) -> list[bytes]:
        return [event(SOURCE, f"e{next(self._events)}", s.kind, s.at, s.data) for s in steps]

    def _opening(self) -> Iterator[_Step]:
        at = moment(FIRST_DAY, time(7))
        for member in MEMBERS:
            tags = [
                {"tag": f"{member}-{side}", "kind": kind, "accounts": [f"{member}-{side}-1"]}
                for side, kind in SIDES.items()
            ]
            data = {"member": member, "name": f"Member {member[1:]}", "clearing_currency": "EUR"}
            yield _Step(
                at, "member.admitted", data | {"licences": ["rates", "currency"], "tags": tags}
            )
            for side in SIDES:
                cover = {"member": member, "tag": f"{member}-{side}", "purpose": "margin"}
                paid = {"currency": "EUR", "settlement_date": FIRST_DAY, "amount": "50000000.00"}
                yield _Step(at, "payment.received", cover | paid)
        yield _Step(at, "stress.assessed", {"amounts": dict.fromkeys(TAGS, "1000000.00")})
        yield self._spots(FIRST_DAY, at)

    def _settlement(self, day: date) -> Iterator[_Step]:
        for channel in CHANNELS:
            payments = list(self._payments(day, channel))
            yield from payments
            if payments:
                confirmed = {"date": day, "channel": channel}
                yield _Step(moment(day, time(10, 30)), "settlement.confirmed", confirmed)

    def _payments(self, day: date, channel: Channel) -> Iterator[_Step]:
        for member in self._book().members.values():
            settlement = member.settlement(channel, day)
            for currency in sorted(settlement.due):
                if amount := settlement.open(currency):
                    data = {"member": member.id, "purpose": channel, "settlement_date": day}
                    yield _Step(
                        moment(day, time(7, 30) if amount < 0 else time(10, 45)),
                        "payment.received" if amount < 0 else "payment.sent",
                        data | {"currency": currency, "amount": str(abs(amount))},
                    )

    def _trading(self, day: date) -> Iterator[_Step]:
        trades = self._shape.trades_a_day
        for number in range(trades):
            name, (a, b) = f"T{next(self._trades)}", self._accounts()
            product = self._swap(name, day) if number % 4 == 3 else self._fx(name, day)
            at = moment(day, OPENS, number * TRADING_SECONDS // trades)
            yield _Step(at, "trade.submitted", {"trade": name, "a": a, "b": b, "product": product})
        for wall_time in SPOT_TIMES:
            yield self._spots(day, moment(day, wall_time))
        margin = {tag: f"{self._chance.randint(5, 30)}000000.00" for tag in TAGS}
        yield _Step(moment(day, time(18, 30)), "margin.assessed", {"amounts": margin})

    def _accounts(self) -> list[str]:
        while len(set(members := self._chance.choices(MEMBERS, WEIGHTS, k=2))) < 2:
            pass
        return [f"{member}-{self._chance.choice(list(SIDES))}-1" for member in members]

    def _fx(self, name: str, day: date) -> dict[str, object]:
        """Half are spot."""
        chance = self._chance
        pair, spot = chance.choice(PAIRS), chance.random() < 0.5
        base = chance.randrange(self._largest // 50, self._largest)
        rate = self._levels[pair] + chance.randint(-20, 20) * PIP
        self._worth[name] = _Worth(pair, rate, base)
        days = 2 if spot else chance.randint(3, self._shape.longest_forward)
        return {
            "kind": "fx_spot" if spot else "fx_forward",
            "pair": pair,
            "base_amount": f"{base}.00",
            "quote_amount": str((base * rate).quantize(CENT)),
            "settlement_date": _CALENDARS.pair(pair).add(day, days),
        }

    def _swap(self, name: str, day: date) -> dict[str, object]:
        """Seasoned, so that some pay a coupon every day."""
        chance = self._chance
        if self._shape.steady:
            years, end = 1, day + timedelta(chance.randint(10, 26))
        else:
            years = chance.choice((2, 5, 10))
            end = add_months(day - timedelta(chance.randint(0, 360)), 12 * years)
        end = end.replace(day=min(end.day, 28))
        notional = chance.randint(1, 50) * 1_000_000
        rate = self._levels["swap"] + chance.randint(-10, 10) * PIP
        self._worth[name] = _Worth("swap", rate, notional * years)
        both = {"notional": f"{notional}.00", "start": add_months(end, -12 * years), "end": end}
        fixed = {"payer": "a", "frequency": "1Y", "day_count": "30/360", "fixed_rate": str(rate)}
        floating = {"payer": "b", "frequency": "6M", "day_count": "ACT/360"}
        return {
            "kind": "swap",
            "currency": "EUR",
            "calendars": ["EUTA"],
            "convention": "modified_following",
            "legs": [both | fixed, both | floating | {"index": "EUR-EURIBOR", "tenor": "6M"}],
        }

    def _spots(self, day: date, at: datetime) -> _Step:
        for name, level in self._levels.items():
            move = STEP[name] * self._chance.randint(-100, 100) / 100 + (USUAL[name] - level) / 50
            self._levels[name] = (level + move).quantize(PIP)
        spots = {pair: str(self._levels[pair]) for pair in PAIRS}
        return _Step(at, "market.published", {"date": day, "spot": spots})

    def _close(self, day: date) -> Iterator[_Step]:
        at, priced = moment(day, EVENING), []
        yield self._spots(day, at)
        for need in closing.needs(self._book(), day):
            if need.kind == "price":
                priced.append(need.name)
            elif need.kind in ("overnight", "fixing") and not need.published:
                table = "overnight" if need.kind == "overnight" else "fixings"
                rate = str(USUAL["swap"] + self._chance.randint(-15, 15) * PIP)
                yield _Step(at, "market.published", {"date": need.date, table: {need.name: rate}})
        for first in range(0, len(priced), PRICES_AN_EVENT):
            npv = {name: self._price(name) for name in priced[first : first + PRICES_AN_EVENT]}
            yield _Step(at, "prices.published", {"date": day, "npv": npv})
        yield _Step(at, "day.closed", {"date": day})

    def _price(self, trade: str) -> str:
        level, agreed, size = self._worth[trade]
        return str((size * (self._levels[level] - agreed)).quantize(CENT))
