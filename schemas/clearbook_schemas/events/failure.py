"""The `data` of the house's decisions when a member does not pay (Chapter VIII 3.2.2 to 3.9)."""

from decimal import Decimal
from typing import Annotated, Literal, get_args

from pydantic import Field, StrictBool

from ..scalars import (
    Channel,
    Day,
    Exact,
    Id,
    Instant,
    LimitCurrency,
    Model,
    NotNegativeCents,
    Positive,
    PositiveCents,
    Text,
)

ClsCurrency = Literal["EUR", "USD", "GBP"]
CLS_CURRENCIES: tuple[ClsCurrency, ...] = get_args(ClsCurrency)
ClsPair = Literal["EUR/USD", "GBP/USD"]
Spots = dict[ClsPair, Positive]
Circumstance = Literal["nostro_bank", "lines_exceeded", "other"]
Invested = Literal["prefunding", "late_payment", "deferred_payment"]
Indemnified = Literal["prefunding", "late_payment"]


class Quote(Model):
    """Swap points are given as a difference in the rate, so "0.00012" is 1.2 pips."""

    bid: Exact = Decimal(0)
    """The points on the bid side."""
    ask: Exact = Decimal(0)
    """The points on the ask side."""


class SwapRates(Model):
    """The rates of a currency pair at 07:00. Points that are not given are zero."""

    spot: Positive
    """The spot rate."""
    on: Quote = Quote()
    """The overnight points."""
    tn: Quote = Quote()
    """The tomorrow-next points."""
    sw: Quote = Quote()
    """The spot-week points."""


class SwapLinesExercised(Model):
    """Covers a missing payment with FX swaps under the other members' swap lines."""

    late_member: Id
    """The member that has failed to pay."""
    currency: ClsCurrency
    """The currency that is missing."""
    trade: Id
    """The hedges get the ids `<trade>-1`, `<trade>-2` and so on."""
    days: Annotated[int, Field(strict=True, ge=1, le=100)]
    """The number of the pair's business days until the far leg."""
    rates: dict[ClsPair, SwapRates]
    """The rates of each pair that is used."""
    pair: ClsPair | None = None
    """The pair of the swaps. By default it is EUR/USD for a gap in USD, and GBP/USD for one in GBP.
    """
    amount: PositiveCents | None = None
    """The amount to raise. By default it is as much of the gap as the lines can give."""
    amounts: dict[Id, PositiveCents] = Field(default_factory=dict)
    """The amount from each member. Without it, members share `amount` in proportion to their
    capacity.
    """
    against_euro: StrictBool = False
    """For a gap in GBP, this swaps the dollars on into euros with the same members."""


class SwapLineDesignated(Model):
    """Records a member's notice of a new swap line."""

    member: Id
    """The id of the member."""
    currency: LimitCurrency
    """The currency of the amount."""
    amount: PositiveCents
    """The size of the new line."""
    effective_date: Day
    """The day from which the new line holds."""


class SwapLinePenalised(Model):
    """Charges a penalty to a member that has missed the far leg of a swap under its line."""

    member: Id
    """The id of the member."""
    currency: ClsCurrency
    """The currency of the amount."""
    settlement_date: Day
    """The date of the swap's far leg."""


class AlternativeCurrencyPaid(Model):
    """Pays the members that are owed a missing currency in another currency."""

    late_member: Id
    """The member that has failed to pay."""
    currency: ClsCurrency
    """The currency that is missing."""
    paid_in: ClsCurrency
    """The currency that is paid in its place."""
    spot: Spots
    """The spot rate of each pair at 07:00."""
    amount: PositiveCents | None = None
    """The amount to replace. By default it is all that is still missing."""


class AlternativeCurrencyValued(Model):
    """Values a payment in another currency afterwards, and books the difference."""

    late_member: Id
    """The member that has failed to pay."""
    settlement_date: Day
    """The day on which the other currency was paid."""
    spot: Spots
    """The spot rate of each pair at the first full hour after the settlement."""


class SettlementRolledOver(Model):
    """Moves every member's CLS payments and prefunding to the next settlement day."""

    late_member: Id
    """The member that has failed to pay."""
    circumstance: Circumstance
    """The extraordinary circumstance that allows the step."""
    reason: Text | None = None
    """A remark, which the journal keeps."""


class PayOutsDeferred(Model):
    """Moves a late member's pay-outs to the next day, once it has completed its pay-in."""

    member: Id
    """The id of the member."""


class DeferredPaymentConverted(Model):
    """Pays a deferred amount in another currency."""

    member: Id
    """The id of the member."""
    currency: ClsCurrency
    """The currency of the deferred payment."""
    paid_in: ClsCurrency
    """The currency that is paid in its place."""
    spot: Spots
    """The spot rate of each pair at 07:00 on the day to which the payment was deferred."""
    amount: PositiveCents | None = None
    """The amount to convert. By default it is all of it."""


class CostsCharged(Model):
    """Charges the costs of a failure to pay to the member that failed."""

    member: Id
    """The id of the member."""
    settlement_date: Day
    """The date of the failure to pay."""
    currency: ClsCurrency
    """The currency of the amount."""
    amount: PositiveCents
    """The amount to charge."""
    reason: Text
    """What the costs were for."""


class _Investment(Model):
    member: Id
    """The id of the member."""
    on: Invested
    """The kind of money that the house had invested."""
    currency: ClsCurrency
    """The currency of the amount."""
    settlement_date: Day
    """The day for which the money was prefunded, on which it was paid late, or to which it was
    deferred.
    """


class InvestmentLossCalled(_Investment):
    """Calls from a member the loss that the house expects on investing its money."""

    amount: PositiveCents
    """The amount that is called."""
    channel: Channel = "cls"
    """Only a loss on prefunding may be collected on `cash`."""


class InvestmentLossDetermined(_Investment):
    """States the final loss on an investment. What was called beyond it is returned."""

    loss: NotNegativeCents
    """The final loss."""


class PrefundingRepaid(Model):
    """Records that a member has repaid prefunding that the house had paid out to it."""

    member: Id
    """The id of the member."""
    currency: LimitCurrency
    """The currency of the amount."""
    settlement_date: Day
    """The settlement date that the prefunding is for."""
    amount: PositiveCents
    """The amount of prefunding."""


class PrefundingPaidOut(PrefundingRepaid):
    """Records that the house has paid prefunding out to the member for a while."""

    repay_by: Instant
    """The time by which the member must repay it."""


class ClsUnavailable(Model):
    """Records that CLS does not settle on a day."""

    date: Day
    """The day of the outage."""


class IndemnityCalled(Model):
    """Calls again for money that a member had paid and that is stuck in CLS."""

    member: Id
    """The id of the member."""
    on: Indemnified
    """The kind of payment that is stuck."""
    currency: ClsCurrency
    """The currency of the amount."""
    date: Day
    """The day on which CLS is unavailable. A late payment is that of the business day before."""
    amount: PositiveCents | None = None
    """What the house had already passed to CLS. By default it is all that the member had paid."""


class ClsRecovered(Model):
    """Passes what the house has recovered from CLS on to the members that paid again."""

    date: Day
    """The day of the outage."""
    currency: ClsCurrency
    """The currency of the amount."""
    amount: PositiveCents
    """The amount that was recovered."""


EVENT_TYPES: dict[str, type[Model]] = {
    "swap_lines.exercised": SwapLinesExercised,
    "swap_line.designated": SwapLineDesignated,
    "swap_line.penalised": SwapLinePenalised,
    "alternative_currency.paid": AlternativeCurrencyPaid,
    "alternative_currency.valued": AlternativeCurrencyValued,
    "settlement.rolled_over": SettlementRolledOver,
    "pay_outs.deferred": PayOutsDeferred,
    "deferred_payment.converted": DeferredPaymentConverted,
    "costs.charged": CostsCharged,
    "investment_loss.called": InvestmentLossCalled,
    "investment_loss.determined": InvestmentLossDetermined,
    "prefunding.paid_out": PrefundingPaidOut,
    "prefunding.repaid": PrefundingRepaid,
    "cls.unavailable": ClsUnavailable,
    "indemnity.called": IndemnityCalled,
    "cls.recovered": ClsRecovered,
}
