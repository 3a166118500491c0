"""The open transactions' payments through CLS as columns of cents, for valuing all at a new spot.

A row is what one transaction is due on one date. When the transaction shrinks or ends, the same row
is added with the opposite sign. Rounding is symmetric, so the two cancel to the cent at any spot,
and no row has to be found again. All the rows of a date go once it has passed.
"""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearbook_schemas.facts import Flow

from ...basics import columns
from ...basics.money import payment_share

# `columns` cannot overflow, but one huge amount would make it work out a whole column in Python's
# integers. Below ten billion, a spot with six decimals stays within 64 bits.
_LARGE = 10**12
_WIDTH = 4
_WHOLE = Fraction(1)


@dataclass(slots=True)
class Rows:
    """Of one pair and date. Four numbers each: the TAG, the day of novation, USD and the other."""

    usual: "array[int]" = field(default_factory=lambda: array("q"))
    large: list[int] = field(default_factory=list)


@dataclass(slots=True)
class FlowColumns:
    tags: dict[str, int] = field(default_factory=dict)  # each with its number
    rows: dict[tuple[str, date], Rows] = field(default_factory=dict)

    def add(
        self,
        pair: str,
        flows: Sequence[Flow],
        novated_on: date,
        holders: Iterable[tuple[str, Fraction]],
    ) -> None:
        """Each holder is a TAG with its share of the flows."""
        novated, whole = novated_on.toordinal(), None
        for tag, share in holders:
            sign, parts = share.as_integer_ratio()
            if parts == 1 and sign in (1, -1):
                due = whole = whole or _due(flows, None)
            else:
                due, sign = _due(flows, share), 1
            number = self.tags.setdefault(tag, len(self.tags))
            for day, (usd, other) in due.items():
                rows = self.rows.get((pair, day)) or self.rows.setdefault((pair, day), Rows())
                usual = -_LARGE < usd < _LARGE and -_LARGE < other < _LARGE
                row = number, novated, sign * usd, sign * other
                (rows.usual if usual else rows.large).extend(row)

    def forget(self, closed: date) -> None:
        self.rows = {key: rows for key, rows in self.rows.items() if key[1] > closed}

    def values(self, pair: str, day: date, spot: Decimal, novated_by: date) -> dict[str, int]:
        """By TAG and in cents, the sum of each transaction's USD value, rounded by itself."""
        rows, values = self.rows[pair, day], dict[str, int]()
        for numbers in filter(None, (rows.usual, rows.large)):
            sums = _values(numbers, spot, novated_by, len(self.tags))
            for tag, cents in zip(self.tags, sums, strict=True):
                if cents:
                    values[tag] = values.get(tag, 0) + cents
        return values


def _due(flows: Iterable[Flow], share: Fraction | None) -> dict[date, list[int]]:
    """By date, the cents in USD and in the other currency of a share, or else of the whole."""
    due: dict[date, list[int]] = {}
    for flow in flows:
        exact = flow.amount * 100
        if (cents := int(exact)) != exact or share is not None:
            cents = int(payment_share(flow, _WHOLE if share is None else share) * 100)
        due.setdefault(flow.day, [0, 0])[flow.currency != "USD"] += cents
    return due


def _values(numbers: Sequence[int], spot: Decimal, novated_by: date, tags: int) -> list[int]:
    tag, novated, usd, other = columns.column(numbers).reshape(-1, _WIDTH).T.copy()
    numerator, denominator = spot.as_integer_ratio()
    exact = columns.add(columns.multiply(usd, denominator), columns.multiply(other, numerator))
    rounded = columns.times_ratio(exact, 1, denominator)
    rounded[novated > novated_by.toordinal()] = 0
    sums: list[int] = columns.totals(rounded, tag.astype("int64"), tags).tolist()
    return sums
