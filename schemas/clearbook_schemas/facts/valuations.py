"""What a close found for each transaction of a TAG, kept in columns."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import MAX_PREC, Context, Decimal
from itertools import repeat
from typing import Any, NamedTuple, Self, overload

from pydantic import GetCoreSchemaHandler
from pydantic_core import core_schema

from ..scalars import MarginModel

# It loses no digit, whichever context the caller has.
_WIDE = Context(prec=MAX_PREC)


class Valued(NamedTuple):
    transaction: str
    npv: Decimal
    next_flows: Decimal  # G
    amount: Decimal
    alignment: Decimal
    model: MarginModel
    aligned_on: Decimal  # A(t-1), or A(t-2) where margin is paid on t+2


class Valuations(Sequence[Valued]):
    """A sequence of rows, each of which is made only when it is asked for.

    Code that walks a whole close reads the columns instead. They have the names of a row's fields.
    Amounts are whole numbers of the last of `decimals` places, such as cents.
    """

    __slots__ = ("_rows", "_unit", "decimals", *Valued._fields)

    def __init__(
        self,
        *,
        decimals: int,
        transaction: list[str],
        npv: list[int],
        next_flows: list[int],
        amount: list[int],
        alignment: list[int],
        model: list[MarginModel],
        aligned_on: list[int],
    ) -> None:
        self.decimals, self._unit = decimals, _WIDE.scaleb(1, -decimals)
        self.transaction, self.model = transaction, model
        self.npv, self.next_flows, self.amount = npv, next_flows, amount
        self.alignment, self.aligned_on = alignment, aligned_on
        self._rows: tuple[Valued, ...] | None = None
        if any(len(getattr(self, name)) != len(transaction) for name in Valued._fields):
            raise ValueError("The columns of a valuation differ in length.")

    @classmethod
    def of(cls, rows: Iterable[Valued] = ()) -> Self:
        """The rows are kept too, so that those of format 1 are shown as they were spelled."""
        rows = tuple(rows)
        columns: dict[str, Any] = {
            name: [row[at] for row in rows] for at, name in enumerate(Valued._fields)
        }
        amounts = [name for name in columns if name not in ("transaction", "model")]
        finest = Decimal(0)
        for name in amounts:
            for number in columns[name]:
                finest = _WIDE.add(finest, number)  # a sum has the decimals of its finest term
        decimals = -int(finest.as_tuple().exponent)
        for name in amounts:
            columns[name] = in_units(columns[name], decimals)
        made = cls(decimals=decimals, **columns)
        made._rows = rows
        return made

    def money(self, units: int) -> Decimal:
        """An amount of one of the columns, or a sum of them, in the currency."""
        return _WIDE.multiply(units, self._unit)

    def in_money(self, column: Iterable[int]) -> Iterator[Decimal]:
        return map(_WIDE.multiply, column, repeat(self._unit))

    def in_units(self, column: list[int], decimals: int) -> list[int]:
        """With another number of decimals, which must be enough."""
        return column if decimals == self.decimals else in_units(self.in_money(column), decimals)

    def __len__(self) -> int:
        return len(self.transaction)

    def __iter__(self) -> Iterator[Valued]:
        return iter(self._rows) if self._rows else self._between(slice(None))

    @overload
    def __getitem__(self, at: int) -> Valued: ...
    @overload
    def __getitem__(self, at: slice) -> tuple[Valued, ...]: ...
    def __getitem__(self, at: int | slice) -> Valued | tuple[Valued, ...]:
        if self._rows:
            return self._rows[at]
        if isinstance(at, slice):
            return tuple(self._between(at))
        at = range(len(self))[at]
        return next(self._between(slice(at, at + 1)))

    def _between(self, rows: slice) -> Iterator[Valued]:
        stored = {name: getattr(self, name)[rows] for name in Valued._fields}
        columns = (
            column if name in ("transaction", "model") else self.in_money(column)
            for name, column in stored.items()
        )
        return map(Valued._make, zip(*columns, strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Valuations) and tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self.transaction))

    def __repr__(self) -> str:
        return f"Valuations.of({tuple(self)!r})"

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: object, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        """The API and its clients see rows."""
        rows = handler.generate_schema(tuple[Valued, ...])
        as_rows = core_schema.plain_serializer_function_ser_schema(tuple, return_schema=rows)
        return core_schema.no_info_after_validator_function(cls.of, rows, serialization=as_rows)


def in_units(amounts: Iterable[Decimal], decimals: int) -> list[int]:
    scaled = [_WIDE.scaleb(amount, decimals) for amount in amounts]
    if (units := list(map(int, scaled))) != scaled:
        raise ValueError(f"An amount has more than {decimals} decimals.")
    return units
