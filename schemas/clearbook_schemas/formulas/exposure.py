"""A member's use of its limits, from its TAGs' totals (Chapter VIII 3.2.1(2)(c) and 3.3(2))."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple, Protocol

from ..facts.limits import Exposure, ForecastRevalued, LimitsInForce
from ..outcomes import TagTotal
from ..scalars import LimitCurrency, TagKind
from .limits import pay_in, pay_out_excess, prefunding
from .sums import Sums

_ZERO, _ONE, _CENT = Decimal(0), Decimal(1), Decimal("0.01")
# Wide enough for the product of any total and any rate, whatever the caller's context.
_WIDE = Context(prec=120, rounding=ROUND_HALF_UP)
# Limits read the two valuation days before a settlement date; this spans any run of holidays.
_HISTORY = timedelta(days=30)


@dataclass(slots=True)
class Ladder:
    """A TAG's running totals of currency products, so that no figure walks the transactions."""

    flows: Sums[tuple[str, date]] = field(default_factory=Sums)
    # The USD value of a date's flows at the forecast rate: G of the day before, until that closes.
    forecast: Sums[date] = field(default_factory=Sums)
    # NPV and G of the last closed days.
    npv: Sums[date] = field(default_factory=Sums)
    next_flows: Sums[date] = field(default_factory=Sums)
    # USD that a corrected spot has added to `flows` after it was due: by the day of the spot, with
    # whose margin it counts, and by the date on which it is paid.
    corrected: Sums[date] = field(default_factory=Sums)
    paid_late: Sums[date] = field(default_factory=Sums)

    def forget(self, closed: date) -> None:
        """Drops what no date reads once this day has closed."""
        oldest = closed - _HISTORY
        for key in [key for key in self.flows if key[1] < oldest]:
            del self.flows[key]
        for sums in (self.forecast, self.npv, self.next_flows, self.corrected, self.paid_late):
            for day in [day for day in sums if day < oldest]:
                del sums[day]

    def valued(
        self,
        after: date,
        spots: Mapping[str, Decimal],
        forecasts: Mapping[date, Mapping[str, Decimal]],
    ) -> dict[date, Decimal]:
        """The USD value of each later date's total flows, rounded once, in the order of dates."""
        values: dict[date, Decimal] = {}
        for (currency, day), amount in self.flows.items():
            if day > after:
                rate = _ONE if currency == "USD" else spots.get(currency, _ZERO)
                if day in forecasts:
                    rate = forecasts[day].get(currency, rate)
                values[day] = _WIDE.fma(amount, rate, values.get(day, _ZERO))
        return {day: _WIDE.quantize(values[day], _CENT) for day in sorted(values)}

    def revalue(self, fact: ForecastRevalued, tag: str) -> None:
        values = self.valued(fact.after, fact.spots, fact.forecasts)
        self.forecast = Sums()
        for (day, value), cents in zip(values.items(), fact.rounding.get(tag, ()), strict=True):
            if forecast := _WIDE.fma(cents, _CENT, value):
                self.forecast[day] = forecast


class Counted(Protocol):
    """What the limits read of a TAG."""

    id: str
    kind: TagKind
    stress: Decimal
    ladder: Ladder


class Window(NamedTuple):
    """A settlement date S in one currency, with the valuation days that bear on it."""

    currency: LimitCurrency
    day: date
    # S-2 and S-1. Empty in GBP, in which no margin is paid.
    valued_on: tuple[date, ...]
    settles: bool

    def total(self, ladder: Ladder, last_close: date) -> Decimal:
        """Flows, and the forecast margin G(S-2) - G(S-1)."""
        currency, day, valued_on, _ = self
        flows = ladder.flows.get((currency, day), _ZERO)
        if not valued_on:
            return flows
        before, eve = valued_on
        if ladder.corrected or ladder.paid_late:
            flows += ladder.corrected[eve] - ladder.paid_late[day]
        fixed, forecast = ladder.next_flows, ladder.forecast
        earlier = fixed.get(before, _ZERO) if before <= last_close else forecast.get(eve, _ZERO)
        later = fixed.get(eve, _ZERO) if eve <= last_close else forecast.get(day, _ZERO)
        return flows + earlier - later

    def market_move(self, ladder: Ladder) -> Decimal:
        """NPV(S-1) - NPV(S-2). It counts once S-1 has closed."""
        before, eve = self.valued_on
        return ladder.npv[eve] - ladder.npv[before]

    def tag_totals(self, tags: Iterable[Counted], last_close: date) -> list[TagTotal]:
        """Without the TAGs that count for nothing."""
        stressed, totals = self.currency == "USD", []
        for tag in tags:
            total, stress = self.total(tag.ladder, last_close), tag.stress if stressed else _ZERO
            if total or stress:
                totals.append(TagTotal(tag.id, tag.kind == "client", total, stress))
        return totals


def assess(
    window: Window, tags: Collection[Counted], limits: LimitsInForce, last_close: date
) -> Exposure:
    currency, day, valued_on, settles = window
    if not settles:
        tags, valued_on = (), ()
    totals = window.tag_totals(tags, last_close)
    total = stress = _ZERO
    for tag in totals:
        total, stress = total + tag.total, stress + tag.stress
    closed = bisect_right(valued_on, last_close)
    moved = sum([window.market_move(tag.ladder) for tag in tags], total) if closed == 2 else total
    paid_in, line, limit, buffer = (
        pay_in(totals),
        limits.swap_line,
        limits.pay_in_limit,
        limits.buffer,
    )
    # Stress raises the pay-in by no more than its sum, so most dates need neither test.
    required = excess = _ZERO
    if paid_in + stress > limit:
        required = prefunding(totals, limit=limit, buffer=buffer).amount
    if total > line or moved > line:
        excess = pay_out_excess(
            total=total, with_market_move=moved, swap_line=line, buffer=buffer
        ).amount
    return Exposure(
        member=limits.member,
        currency=currency,
        settlement_date=day,
        total=total,
        total_with_market_move=moved,
        pay_in=paid_in,
        prefunding_required=required,
        pay_out_excess=excess,
        swap_line=line,
        pay_in_limit=limit,
        buffer=buffer,
        tags=tuple(totals),
        valued_on=valued_on,
        closed=closed,
    )
