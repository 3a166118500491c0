"""What takes the place of an index that is no longer published."""

from decimal import Decimal

from ..scalars import Day, Exact, Id, Model, Positive
from .legs import Days


class Successor(Model):
    """Replaces an index that is no longer published. Its fixings become the successor's times
    `factor`, plus `spread` (Chapter VIII 2.2.5(1)(o) and 4.2.5(1)(e)).
    """

    index: Id
    """The name of the fixing that ends, such as `USD-LIBOR-3M` or `EUR-EONIA`."""
    first_date: Day
    """The first fixing date that is replaced."""
    successor: Id
    """The name of another fixing. An overnight rate that replaces a term rate is compounded."""
    spread: Exact = Decimal(0)
    """The spread that is added, as a fraction."""
    factor: Positive = Decimal(1)
    """The factor links an inflation index to one with another base year."""
    observation_shift: Days = 2
    """The compounding runs this many business days ahead of the period, so that its result is known
    in time.
    """
