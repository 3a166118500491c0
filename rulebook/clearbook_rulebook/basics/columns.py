"""Exact arithmetic on whole columns of integers, such as amounts in cents.

A column is a NumPy array. It holds 64-bit integers wherever they are sure to be enough, and
Python's own integers otherwise. Each function here works out a bound on its results from the
largest of its operands before it computes anything, so nothing can overflow, whatever the amounts.
NumPy's own operators give no such promise: they wrap around in silence.

NumPy takes a tenth of a second to load, so it is imported when it is first used.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray

Column: TypeAlias = "NDArray[Any]"
# A plain integer stands for a column that has it in every row.
Operand: TypeAlias = "Column | int"

_LIMIT = 2**63


def column(values: Sequence[int]) -> Column:
    import numpy

    try:
        return numpy.array(values, numpy.int64)
    except OverflowError:
        return numpy.array(values, object)


def largest(values: Operand) -> int:
    """The greatest magnitude, or zero of no rows."""
    if isinstance(values, int):
        return abs(values)
    return max(int(values.max()), -int(values.min())) if len(values) else 0


def _fit(bound: int, *operands: Operand) -> list[Any]:
    """The operands, in a type that holds every number up to the bound."""
    kind = "int64" if bound < _LIMIT else object
    return [one if isinstance(one, int) else one.astype(kind, copy=False) for one in operands]


def add(left: Column, right: Operand) -> Column:
    left, right = _fit(largest(left) + largest(right), left, right)
    result: Column = left + right
    return result


def subtract(left: Column, right: Operand) -> Column:
    left, right = _fit(largest(left) + largest(right), left, right)
    result: Column = left - right
    return result


def multiply(left: Column, right: Operand) -> Column:
    left, right = _fit(max(largest(left), 1) * max(largest(right), 1), left, right)
    result: Column = left * right
    return result


def times_ratio(values: Column, numerator: Operand, denominator: Operand) -> Column:
    """Each value x numerator / denominator, rounded half away from zero, as `money` rounds.

    Denominators are above zero.
    """
    import numpy

    product = multiply(values, numerator)
    product, denominator = _fit(2 * (largest(product) + largest(denominator)), product, denominator)
    whole = (2 * abs(product) + denominator) // (2 * denominator)
    rounded: Column = _fit(largest(whole), numpy.where(product < 0, -whole, whole))[0]
    return rounded


def total(values: Column) -> int:
    return int(_fit(largest(values) * len(values), values)[0].sum())


def totals(values: Column, groups: Column, count: int) -> Column:
    """The sum of each of `count` groups. `groups` holds each row's, numbered from zero."""
    import numpy

    (values,) = _fit(largest(values) * len(values), values)
    sums = numpy.zeros(count, values.dtype)
    numpy.add.at(sums, groups, values)
    return sums


def rows_by_group(groups: Column) -> list[Column]:
    """The row numbers of each group, in the order of their first rows. Group -1 is left out."""
    import numpy

    order = numpy.argsort(groups, kind="stable")
    runs = numpy.split(order, numpy.flatnonzero(numpy.diff(groups[order])) + 1)
    return sorted((run for run in runs if len(run) and groups[run[0]] >= 0), key=lambda run: run[0])
