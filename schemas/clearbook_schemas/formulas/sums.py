"""Running totals by key."""

from decimal import Decimal
from typing import TypeVar

K = TypeVar("K")

_ZERO = Decimal(0)


class Sums(dict[K, Decimal]):
    """A total of zero is not kept."""

    __slots__ = ()

    def __missing__(self, key: K) -> Decimal:
        return _ZERO

    def add(self, key: K, amount: Decimal) -> None:
        if total := self.get(key, _ZERO) + amount:
            self[key] = total
        else:
            self.pop(key, None)
