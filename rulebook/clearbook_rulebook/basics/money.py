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

from clearbook_schemas.facts.trades import Flow, RoundedDownFlow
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
        rounded = _ROUNDING.quantize(value, unit)
        return rounded if rounded else rounded.copy_abs()
    return _round_ratio(*value.as_integer_ratio(), unit)


def _round_ratio(numerator: int, denominator: int, unit: Decimal) -> Decimal:
    """In whole numbers, which are many times quicker than Fractions."""
    unit_numerator, unit_denominator = unit.as_integer_ratio()
    top, bottom = abs(numerator) * unit_denominator, denominator * unit_numerator
    whole = (2 * top + bottom) // (2 * bottom)
    return _ROUNDING.multiply(-whole if numerator < 0 else whole, unit)


def round_down(value: Fraction, unit: Decimal) -> Decimal:
    """Towards zero, so that payer and payee come to the same amount."""
    return _ROUNDING.multiply(int(value / Fraction(unit)), unit)


def round_money(value: Decimal | Fraction, currency: str) -> Decimal:
    return round_to(value, minor_unit(currency))


def decimals_of(currency: str) -> int:
    return -minor_unit(currency).adjusted()


def from_units(units: int, currency: str) -> Decimal:
    """Of an amount in cents, or in yen."""
    return _ROUNDING.multiply(units, minor_unit(currency))


def share_of(amount: Decimal | Fraction, share: Fraction, currency: str) -> Decimal:
    """The product, rounded."""
    top, bottom = share.as_integer_ratio()
    if bottom == 1 and isinstance(amount, Decimal):
        return round_to(amount * top, minor_unit(currency))
    numerator, denominator = amount.as_integer_ratio()
    return _round_ratio(numerator * top, denominator * bottom, minor_unit(currency))


def payment_share(flow: Flow, share: Fraction) -> Decimal:
    """What the holder of a share receives of a trade's payment."""
    if isinstance(flow, RoundedDownFlow):
        return round_down(Fraction(flow.amount) * share, minor_unit(flow.currency))
    return share_of(flow.amount, share, flow.currency)


def money(amount: Decimal, currency: str) -> str:
    """An amount as messages show it: `USD 250,000,000.00`."""
    return f"{currency} {round_money(amount, currency):,}"
