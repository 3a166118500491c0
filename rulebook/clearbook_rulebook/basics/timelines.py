"""Values that depend on when they are asked for."""

from bisect import bisect_right, insort
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from operator import itemgetter
from typing import Generic, TypeVar

from clearbook_schemas.formulas.sums import Sums as Sums

from .money import ZERO

T = TypeVar("T")

_since = itemgetter(0)


@dataclass(slots=True)
class Timeline:
    """A balance as the sum of its changes, which may be learned out of order."""

    changes: dict[datetime, Decimal] = field(default_factory=dict)
    now: Decimal = ZERO

    def add(self, moment: datetime, amount: Decimal) -> None:
        self.changes[moment] = self.changes.get(moment, ZERO) + amount
        self.now += amount

    def at(self, moment: datetime) -> Decimal:
        return sum((amount for when, amount in self.changes.items() if when <= moment), ZERO)

    def lowest_since(self, moment: datetime) -> tuple[Decimal, datetime]:
        """The lowest balance at or after a moment, and when it is first reached."""
        balance = self.at(moment)
        lowest = (balance, moment)
        for when in sorted(when for when in self.changes if when > moment):
            balance += self.changes[when]
            lowest = min(lowest, (balance, when))
        return lowest


class Timelines(dict[T, Timeline]):
    """Reading an unknown key gives zero and, unlike a defaultdict, changes nothing."""

    __slots__ = ()

    def __missing__(self, key: T) -> Timeline:
        return Timeline()

    def add(self, key: T, moment: datetime, amount: Decimal) -> None:
        if key not in self:
            self[key] = Timeline()
        self[key].add(moment, amount)


@dataclass(slots=True)
class Dated(Generic[T]):
    """Values in force from a date on. Of two with one date, the later to be set stands."""

    steps: list[tuple[date, T]] = field(default_factory=list)

    def set(self, since: date, value: T) -> None:
        insort(self.steps, (since, value), key=_since)

    def forget_before(self, day: date) -> None:
        """Keeps the value in force on the day, and those that follow it."""
        del self.steps[: max(len(self.until(day)) - 1, 0)]

    def until(self, day: date) -> list[T]:
        return [value for since, value in self.steps if since <= day]

    def on(self, day: date) -> T | None:
        count = bisect_right(self.steps, day, key=_since)
        return self.steps[count - 1][1] if count else None
