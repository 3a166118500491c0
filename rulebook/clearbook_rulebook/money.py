"""Exact arithmetic, and the one place where money is rounded."""

from decimal import (
    ROUND_HALF_UP,
    Context,
    Decimal,
    DivisionByZero,
    FloatOperation,
    Inexact,
    InvalidOperation,
    Overflow,
)
from fractions import Fraction

from clearbook_schemas.scalars import minor_unit

ZERO = Decimal(0)

# Rules run in this context, so a lost digit raises instead of passing. Divide with Fraction.
EXACT = Context(
    prec=120, traps=[Inexact, FloatOperation, InvalidOperation, DivisionByZero, Overflow]
)
_ROUNDING = Context(prec=EXACT.prec, rounding=ROUND_HALF_UP)


def round_to(value: Decimal | Fraction, unit: Decimal) -> Decimal:
    """Half away from zero, to a power of ten. Never yields a negative zero."""
    if isinstance(value, Decimal):
        rounded = value.quantize(unit, context=_ROUNDING)
    else:
        units = abs(value) / Fraction(unit)
        whole = (2 * units.numerator + units.denominator) // (2 * units.denominator)
        rounded = _ROUNDING.multiply(-whole if value < 0 else whole, unit)
    return rounded if rounded else rounded.copy_abs()


def round_money(value: Decimal | Fraction, currency: str) -> Decimal:
    return round_to(value, minor_unit(currency))


def share_of(amount: Decimal | Fraction, share: Fraction, currency: str) -> Decimal:
    """Rounded. A whole side of a trade is the usual case, and far quicker as a Decimal."""
    if share.denominator == 1 and isinstance(amount, Decimal):
        return round_money(amount * share.numerator, currency)
    return round_money(Fraction(amount) * share, currency)


def money(amount: Decimal, currency: str) -> str:
    """An amount as messages show it: `USD 250,000,000.00`."""
    return f"{currency} {round_money(amount, currency):,}"
