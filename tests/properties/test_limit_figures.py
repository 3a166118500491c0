"""The derived limit figures, and the columns behind a spot, against their plain definitions."""

from collections import defaultdict
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import example, given, strategies as st

from clearbook_rulebook import ledger
from clearbook_rulebook.basics.money import EXACT, round_money
from clearbook_rulebook.basics.timelines import Sums
from clearbook_rulebook.book import Book
from clearbook_rulebook.book.limits.flow_columns import FlowColumns
from clearbook_rulebook.limits import forecast, levels
from clearbook_schemas import facts as f
from clearbook_schemas.facts.limits import ForecastRevalued
from clearbook_schemas.facts.trades import RoundedDownFlow
from clearbook_schemas.formulas.ladders import Ladders
from clearbook_schemas.frankfurt import day_of
from tests.support.crisis_simulation import in_crisis
from tests.support.story import M, Story, forward
from tests.support.swap_simulation import simulated_with_swaps

DAY = date(2020, 3, 13)


def plain_forecasts(book):
    """By TAG and date, one transaction at a time."""
    sums = Sums()
    for held in book.transactions.values():
        trade = book.trades[held.trade]
        for day, value in forecast.forecast_values(book, trade, trade.flows, held.share):
            sums.add((held.tag, day), value)
    return sums


def plain_figures(book, member, currency, day):
    """Chapter VIII 3.2.1(2) and 3.3, with the book's own calendar, last close and limits."""
    days, limits = book.calendars.cls, levels.in_force(book, member, currency)
    before, eve, usd = days.add(day, -2), days.add(day, -1), currency == "USD"

    def g(ladder, on):
        return ladder.next_flows[on] if on <= book.last_close else ladder.forecast[days.add(on, 1)]

    total = move = pay_in = under_stress = 0
    for tag in member.tags.values() if days.is_open(day) else ():
        ladder, own = tag.ladder, tag.ladder.flows[currency, day]
        if usd:
            own += g(ladder, before) - g(ladder, eve)
            own += ladder.corrected[eve] - ladder.paid_late[day]
            move += ladder.npv[eve] - ladder.npv[before] if eve <= book.last_close else 0
        stressed = own - tag.stress if usd else own
        total += own
        pay_in -= min(own, 0) if tag.kind == "client" else own
        under_stress -= min(stressed, 0) if tag.kind == "client" else stressed
    line, limit, buffer = limits.swap_line, limits.pay_in_limit, limits.buffer
    required = max(pay_in - limit, under_stress - limit - buffer, 0)
    excess = max(total - line, total + move - line - buffer, 0)
    return total, total + move, max(pay_in, 0), required, excess, line, limit, buffer


def figures(use):
    used = use.total, use.total_with_market_move, use.pay_in
    over = use.prefunding_required, use.pay_out_excess
    return *used, *over, use.swap_line, use.pay_in_limit, use.buffer


@pytest.mark.parametrize(("simulation", "seed"), [(simulated_with_swaps, 0), (in_crisis, 0)])
def test_a_members_own_facts_give_the_figures_that_the_rules_define(simulation, seed):
    history = simulation(seed)
    book, derived, spots = Book(), defaultdict(Ladders), 0
    ledger.prepare(book)
    for entry, following in zip(history.entries, [*history.entries[1:], None], strict=True):
        ledger.replay(book, [entry])
        for fact in entry.facts:
            if type(fact) is f.Exposure:
                assert fact.settlement_date < day_of(entry.known)
                assert fact == derived[fact.member].exposure((fact.currency, fact.settlement_date))
            if member := f.owner(fact):
                derived[member].add(fact)
        if any(type(fact) is ForecastRevalued for fact in entry.facts):
            spots += 1
            expected = plain_forecasts(book)
            in_columns = forecast.of_all(book).items()
            assert expected == {(t, d): v for t, own in in_columns for d, v in own.items()}
            assert expected == {
                (tag.id, day): value
                for ladders in derived.values()
                for tag in ladders.tags.values()
                for day, value in tag.ladder.forecast.items()
                if book.calendars.cls.add(day, -1) > book.last_close
            }
        # What is back-dated is reviewed only after all that it has caused.
        if following and following.cause:
            continue
        for name, member in book.members.items():
            uses = derived[name].exposures()
            due = {day for tag in member.tags.values() for _, day in tag.ladder.flows}
            assert {("USD", day) for day in due if day >= book.today} <= uses.keys()
            for key, use in uses.items():
                assert figures(use) == plain_figures(book, member, *key), (entry.seq, name, key)
    assert spots
    for name, ladders in derived.items():
        assert ladders.exposures() == book.exposures(name) == history.book.exposures(name)
        assert Ladders.from_plain(ladders.plain()) == ladders


def decimals(digits, places):
    return st.integers(-(10**digits) + 1, 10**digits - 1).map(
        lambda units: Decimal(units).scaleb(-places, EXACT)
    )


# Up to the 15 digits and 18 decimals that an event may give, and as small as to fit 64 bits.
amounts = decimals(8, 2) | decimals(17, 2) | st.fractions(-(10**9), 10**9, max_denominator=365)
rates = (decimals(5, 4) | decimals(19, 18) | decimals(33, 18)).map(Decimal.copy_abs).filter(bool)
shares = st.sampled_from([1, -1]).map(Fraction) | st.fractions(-1000, 1000, max_denominator=999)
flows = st.builds(
    lambda kind, currency, amount: kind(DAY, currency, amount),
    st.sampled_from([f.Flow, RoundedDownFlow]),
    st.sampled_from(["EUR", "USD"]),
    amounts,
)
HALF_A_CENT = [f.Flow(DAY, "EUR", Decimal("0.01")), f.Flow(DAY, "USD", Decimal("-0.02"))]
LARGEST = [f.Flow(DAY, "EUR", Decimal("999999999999999.99"))]


@given(st.lists(st.tuples(st.lists(flows, min_size=1, max_size=3), shares, st.booleans())), rates)
@example([(HALF_A_CENT, Fraction(1), False)] * 2, Decimal("1.5"))
@example([(LARGEST, Fraction(1), False)] * 100, Decimal(1))
@example([(LARGEST, Fraction(1000), False)], Decimal("1.0646"))
def test_columns_round_each_transaction_by_itself_and_never_overflow(transactions, spot):
    columns, expected = FlowColumns(), Sums()
    with localcontext(EXACT):
        for number, (due, share, ended) in enumerate(transactions):
            tag = f"TAG{number % 2}"
            columns.add("EUR/USD", due, date.min, [(tag, share)])
            if ended:
                columns.add("EUR/USD", due, date.min, [(tag, -share)])
            else:
                expected.add(tag, round_money(forecast.value_of(due, share, "USD", spot), "USD"))
        found = columns.values("EUR/USD", DAY, spot, DAY) if transactions else {}
        assert {tag: Decimal(cents) / 100 for tag, cents in found.items() if cents} == expected


def test_a_spot_journals_only_its_rates_and_the_rounding():
    story = Story()
    story.spot("1.10")
    for _ in range(3):
        story.trade(forward("1000.01", "1100.00", DAY))
    story.trade(forward(M, "1100000.00", "2020-04-15"))
    story.spot("1.50")
    alpha, bravo = [fact for fact in story.entries[-1].facts if f.owner(fact)]
    # Each is worth 400.015, so three make 1,200.06. Their total, rounded once, is 1,200.05.
    assert (alpha.rounding, bravo.rounding) == ({"ALPHA-OWN": (1, 0)}, {"BRAVO-OWN": (-1, 0)})
    assert alpha.spots == {"EUR": Decimal("1.50")}
    assert story.book.exposures("ALPHA")["USD", date(2020, 3, 16)].total == Decimal("1200.06")
    assert not story.facts(f.Exposure)


def test_flows_that_add_up_to_nothing_keep_the_cent_that_rounding_leaves():
    story = Story()
    for _ in range(2):
        story.trade(forward("1000.01", "1100.00", DAY))
    story.trade(forward("2000.02", "2200.00", DAY), "BRAVO", "ALPHA")
    for spot, left in (("1.50", "0.01"), ("1.51", "0.01"), ("1.00", "0")):
        story.spot(spot)
        totals = {str(use.settlement_date): use.total for use in story.state("ALPHA").limits}
        assert (totals["2020-03-13"], totals["2020-03-16"]) == (-Decimal(left), Decimal(left))
