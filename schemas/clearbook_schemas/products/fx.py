"""The terms of FX spot, forward and swap trades."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..scalars import (
    Centre,
    CurrencyCode,
    Day,
    Model,
    NotNegative,
    Pair,
    Party,
    Positive,
    require_whole_units,
)


class Exchange(Model):
    """An exchange of two currencies on one day."""

    base_amount: NotNegative
    """The amount in the first currency of the pair."""
    quote_amount: NotNegative
    """The amount in the second currency of the pair."""
    settlement_date: Day
    """The day on which both amounts are paid."""

    def require_whole_units(self, pair: str, prefix: str = "") -> None:
        require_whole_units(f"{prefix}base_amount", self.base_amount, pair[:3])
        require_whole_units(f"{prefix}quote_amount", self.quote_amount, pair[4:])


class FxFee(Model):
    """A fee that is paid on the trade's last settlement date."""

    payer: Party
    """The party that pays the fee."""
    currency: CurrencyCode
    """The currency of the amount."""
    amount: Positive
    """The amount of the fee."""

    @model_validator(mode="after")
    def _whole_units(self) -> Self:
        require_whole_units("amount", self.amount, self.currency)
        return self


class _FxTerms(Model):
    pair: Pair
    """The currency pair, with the base currency first."""
    fees: Annotated[tuple[FxFee, ...], Field(max_length=20)] = ()
    """The fees that are agreed with the trade."""
    calendars: Annotated[tuple[Centre, ...], Field(max_length=20)] = ()
    """The business centres that the confirmation names, if any."""
    break_clause: bool = False
    """Whether the original trade has a break clause. Novation drops it."""


class FxOutright(_FxTerms, Exchange):
    """An FX spot or forward trade. Party a buys the base currency."""

    kind: Literal["fx_spot", "fx_forward"]
    """The kind of product."""

    @model_validator(mode="after")
    def _whole_units(self) -> Self:
        self.require_whole_units(self.pair)
        return self


class FxSwap(_FxTerms):
    """An FX swap. Party a buys the base currency on the near date and sells it on the far date."""

    kind: Literal["fx_swap"]
    """The kind of product."""
    near: Exchange
    """The first exchange."""
    far: Exchange
    """The second exchange, which goes the other way."""

    @model_validator(mode="after")
    def _whole_units(self) -> Self:
        self.near.require_whole_units(self.pair, "near.")
        self.far.require_whole_units(self.pair, "far.")
        return self


FxProduct = FxOutright | FxSwap
