"""The `data` of events about securities that members deliver as initial margin."""

import re
from decimal import Decimal
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictBool, WithJsonSchema, model_validator

from ..scalars import Currency, Day, Id, Model, NotNegative, PositiveCents, Text

# In per cent of the nominal. A fraction (0.985) and basis points (9850) both lie outside.
LOWEST_USUAL_PRICE, HIGHEST_USUAL_PRICE = Decimal(5), Decimal(500)

_ISIN = "[A-Z]{2}[A-Z0-9]{9}[0-9]"


def checked_isin(text: str) -> str:
    """ISO 6166: the letters count as 10 to 35, and the digits then pass Luhn's test."""
    if not re.fullmatch(_ISIN, text):
        raise ValueError('must be an ISIN of 12 capitals and digits, such as "DE0001102580"')
    digits = "".join(str(int(character, 36)) for character in text)
    weighted = (int(digit) * (1 + place % 2) for place, digit in enumerate(reversed(digits)))
    if sum(sum(divmod(number, 10)) for number in weighted) % 10:
        raise ValueError("does not fit its check digit, so one of its characters is mistyped")
    return text


def _haircut(share: Decimal) -> Decimal:
    if share >= 1:
        raise ValueError('must be a fraction below 1, not a percentage: "0.02" is 2%')
    return share


def _require_usual(field: str, price: Decimal) -> None:
    if not LOWEST_USUAL_PRICE <= price <= HIGHEST_USUAL_PRICE:
        raise ValueError(
            f"{field} would be {price:f}% of the nominal. Prices are in per cent, so par is 100. "
            f"For one that is really below {LOWEST_USUAL_PRICE} or above {HIGHEST_USUAL_PRICE}, "
            "set unusual"
        )


Isin = Annotated[
    str, AfterValidator(checked_isin), WithJsonSchema({"type": "string", "pattern": f"^{_ISIN}$"})
]
Nominals = Annotated[dict[Isin, PositiveCents], Field(min_length=1)]


class SecurityListed(Model):
    """Puts a security on the house's list, or changes its terms there."""

    isin: Isin
    """The ISIN of the security."""
    currency: Currency
    """The currency of the security."""
    haircut: Annotated[NotNegative, AfterValidator(_haircut)]
    """The share that is taken off the market value, as a fraction: "0.02" takes off 2%."""
    maturity: Day
    """The day from which the security counts as nothing."""
    eligible: StrictBool | None = None
    """If it is left out, a new security is eligible and a listed one stays as it is."""
    effective_date: Day | None = None
    """The day from which `haircut` and `eligible` hold. By default they hold at once."""


class SecuritiesPriced(Model):
    """Gives securities their prices for a day."""

    date: Day
    """The day to which the prices belong."""
    price_percent: Annotated[dict[Isin, NotNegative], Field(min_length=1)]
    """The price of each ISIN, in per cent of the nominal and with accrued interest. "98.50" values
    1,000 at 985.
    """
    unusual: StrictBool = False
    """Confirms prices below 5 or above 500, which are otherwise taken for a wrong unit."""

    @model_validator(mode="after")
    def _in_per_cent(self) -> Self:
        for isin, price in () if self.unusual else self.price_percent.items():
            _require_usual(f"price_percent of {isin}", price)
        return self


class SecuritiesMoved(Model):
    """Records that a member has delivered securities as initial margin (`securities.delivered`), or
    that the house has given them back (`securities.returned`).
    """

    tag: Id
    """The id of the TAG."""
    isin: Isin
    """The ISIN of the security."""
    nominal: PositiveCents
    """The nominal amount, in the security's currency."""


class SecuritiesSubstituted(Model):
    """Exchanges securities that a TAG holds as margin for others. The house does both sides, or
    neither.
    """

    tag: Id
    """The id of the TAG."""
    delivered: Nominals
    """The nominal of each ISIN that the house takes."""
    returned: Nominals
    """The nominal of each ISIN that the house gives back."""

    @model_validator(mode="after")
    def _different(self) -> Self:
        if both := sorted(self.delivered.keys() & self.returned.keys()):
            raise ValueError(f"delivered and returned both name {both[0]}")
        return self


class SecuritiesSold(SecuritiesMoved):
    """Records that the house has sold securities of a terminated member."""

    price_percent: NotNegative
    """What the house got, in per cent of the nominal, with accrued interest and after costs."""
    unusual: StrictBool = False
    """Confirms a price below 5 or above 500."""

    @model_validator(mode="after")
    def _in_per_cent(self) -> Self:
        if not self.unusual:
            _require_usual("price_percent", self.price_percent)
        return self


class SecuritiesReversed(Model):
    """Undoes a wrong delivery, return, substitution or sale from this event's own `time` on."""

    id: Id
    """The id of the wrong event."""
    source: Text | None = None
    """The source of that event. By default it is the source of this one."""
    reason: Text | None = None
    """A remark, which the journal keeps."""


EVENT_TYPES: dict[str, type[Model]] = {
    "security.listed": SecurityListed,
    "securities.priced": SecuritiesPriced,
    "securities.delivered": SecuritiesMoved,
    "securities.returned": SecuritiesMoved,
    "securities.substituted": SecuritiesSubstituted,
    "securities.sold": SecuritiesSold,
    "securities.reversed": SecuritiesReversed,
}
