"""The `data` of events about FX Rolling Spot futures (Chapter II 2.12)."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from ..scalars import Currency, Day, Id, Model, Positive, require_whole_units

Contracts = Annotated[int, Field(strict=True, ge=1, le=10**9)]


class FuturesListed(Model):
    """Lists an FX Rolling Spot futures contract."""

    contract: Id
    """The id of the new contract. No trade may have the same id."""
    base_currency: Currency
    """The currency that a buyer of the contract buys."""
    quote_currency: Currency
    """The currency in which its price is stated."""
    contract_size: Positive
    """The size of one contract, in the base currency."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.base_currency == self.quote_currency:
            raise ValueError("base_currency and quote_currency must differ")
        require_whole_units("contract_size", self.contract_size, self.base_currency)
        return self


class MarketMakerSet(Model):
    """Marks an account as that of a market maker in futures, or takes the mark away."""

    account: Id
    """The id of the account."""
    market_maker: StrictBool = True
    """Give `false` to take the mark away."""


class FuturesTraded(Model):
    """Books a trade in a futures contract."""

    contract: Id
    """The id of the futures contract."""
    buyer: Id
    """The account of the buyer."""
    seller: Id
    """The account of the seller."""
    contracts: Contracts
    """The number of contracts."""
    price: Positive
    """The exchange rate at which they were traded."""


class DailyPrices(Model):
    """The prices of one futures contract on one day."""

    settlement: Positive
    """The price at which the day is settled."""
    reopening: Positive | None = None
    """The price at which positions are carried into the next day. By default it is the settlement
    price.
    """


class FuturesPriced(Model):
    """Gives futures their prices for a day. They can be changed until that day is closed."""

    date: Day
    """The day of the close."""
    prices: dict[Id, DailyPrices]
    """The prices of each contract, by its id."""


class _Request(Model):
    request: Id
    """The id of the request for a market integrity process."""


class MipRequested(_Request):
    """Asks for a market integrity process, which closes a futures position that finds no market."""

    account: Id
    """The account that holds the position."""
    contract: Id
    """The id of the futures contract."""
    contracts: Contracts
    """The number of contracts to close."""


class MipAssessed(_Request):
    """Records the house's assessment of a request for a market integrity process."""

    passed: StrictBool
    """Whether the request meets the conditions."""


class MipAnnounced(_Request):
    """Announces a market integrity process."""

    date: Day | None = None
    """The day of the process. By default it is the first that the period of notice allows."""


class MipConfirmed(_Request):
    """Records that the member confirms its request, by the business day before the process."""

    contracts: Contracts
    """The number of contracts that are still to be closed."""


class MipExecuted(_Request):
    """Carries out a market integrity process against the holders of opposite positions."""

    seed: Id
    """Any text. It decides who gets the contracts that rounding leaves over."""


EVENT_TYPES: dict[str, type[Model]] = {
    "futures.listed": FuturesListed,
    "market_maker.set": MarketMakerSet,
    "futures.traded": FuturesTraded,
    "futures.priced": FuturesPriced,
    "mip.requested": MipRequested,
    "mip.assessed": MipAssessed,
    "mip.announced": MipAnnounced,
    "mip.confirmed": MipConfirmed,
    "mip.executed": MipExecuted,
}
