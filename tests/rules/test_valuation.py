from decimal import Decimal

from clearbook_schemas.facts import TagValued
from tests.support.story import M, Story, codes, forward, row


def margin(story, member="ALPHA"):
    """Payable date, amount and price alignment of each close."""
    return [
        (str(fact.payable), valued.amount, valued.alignment)
        for fact in story.facts(TagValued)
        for valued in fact.transactions
        if fact.member == member
    ]


def test_a_forward_from_novation_to_maturity():
    story = Story("2020-03-12 09:00")
    story.trade(forward(100 * M, 110 * M, "2020-03-17"))
    story.close("2020-03-12", {"T1": 1 * M})
    story.close("2020-03-13", {"T1": 3 * M}, rate="0.012")
    story.close("2020-03-16", {"T1": 2_100_000}, eur="1.12", rate="0.024")
    assert story.at("2020-03-17 22:00").state("ALPHA").positions
    story.close("2020-03-17", rate="0.036")
    assert margin(story) == [
        ("2020-03-13", 1 * M, 0),
        ("2020-03-16", 2 * M, -100),  # 1m x 1.2% x 3 days / 360
        ("2020-03-17", -2_900_000, -200),  # G = 112m - 110m, so A = 0.1m; 3m x 2.4% / 360
        ("2020-03-18", -100_000, -10),
    ]
    assert [amount for _, amount, _ in margin(story, "BRAVO")] == [
        -1 * M,
        -2 * M,
        2_900_000,
        100_000,
    ]
    assert story.state("ALPHA").positions == []


def test_halves_round_away_from_zero_on_both_sides():
    story = Story()
    story.trade(forward(100, 110, "2020-03-20"))
    story.close("2020-03-09", {"T1": "179.995"})
    story.close("2020-03-10", {"T1": "180"}, rate="0.01")  # 180 x 1% / 360 = 0.005
    assert margin(story) == [("2020-03-10", 180, 0), ("2020-03-11", 0, Decimal("-0.01"))]
    assert margin(story, "BRAVO") == [("2020-03-10", -180, 0), ("2020-03-11", 0, Decimal("0.01"))]


def test_a_trade_novated_on_a_new_york_holiday_is_first_valued_a_day_later():
    story = Story("2020-01-20 09:00")  # Martin Luther King Day; TARGET is open
    story.spot(eur="1.12")
    story.trade(forward(100 * M, 110 * M, "2020-01-22", kind="fx_spot"))
    story.trade(forward(10 * M, 11 * M, "2020-01-21", kind="fx_spot"))
    totals = {
        str(u.settlement_date): u.total for u in story.state("ALPHA").limits if u.currency == "USD"
    }
    # T2 is never margined, so no margin is forecast for it either.
    assert totals == {"2020-01-21": -11 * M, "2020-01-22": -112 * M, "2020-01-23": 2 * M}
    story.at("2020-01-20 23:00").send("day.closed", date="2020-01-20")
    assert margin(story) == []
    story.close("2020-01-21", {"T1": 2_050_000}, eur="1.12")
    assert margin(story) == [("2020-01-22", 50_000, 0), ("2020-01-22", 0, 0)]


def test_over_a_new_york_holiday_interest_runs_longer_at_the_previous_days_rate():
    story = Story("2020-01-16 09:00")
    story.trade(forward(M, M, "2020-02-20"))
    story.close("2020-01-16", {"T1": 360_000})
    for day, rate in (("2020-01-16", "0.01"), ("2020-01-17", "0.02"), ("2020-01-21", "0.03")):
        story.send("market.published", date=day, overnight={"USD": rate})
    for day in ("2020-01-17", "2020-01-21"):
        story.at(f"{day} 23:00").send("prices.published", date=day, npv={"T1": 360_000})
        story.send("day.closed", date=day)
    assert margin(story)[1:] == [("2020-01-21", 0, -40), ("2020-01-22", 0, -20)]


def test_sterling_is_valued_and_margined_on_a_london_holiday():
    story = Story("2020-08-28 09:00")
    story.trade(forward(10 * M, 13 * M, "2020-09-01", "GBP/USD"))
    story.close("2020-08-28", {"T1": 100_000})
    story.close("2020-08-31", {"T1": 310_000}, gbp="1.33")
    assert margin(story) == [
        ("2020-08-31", 100_000, 0),
        ("2020-09-01", 310_000 - 300_000 - 100_000, 0),
    ]


def test_a_close_names_all_that_is_missing():
    story = Story()
    story.trade(forward(M, M, "2020-03-11"))
    story.close("2020-03-09", {"T1": 5})
    story.at("2020-03-10 09:00").trade(forward(M, M, "2020-03-20"))
    outcome = story.at("2020-03-10 23:00").offer("day.closed", date="2020-03-10")
    assert [reason.message for reason in outcome.reasons] == [
        "No price has been published for T1 on 2020-03-10, T2 on 2020-03-10.",
        "No spot has been published for EUR/USD on 2020-03-10.",
        "No overnight rate has been published for USD on 2020-03-09.",
    ]
    assert "close_missing" in codes(
        story.at("2020-03-11 23:00").offer("day.closed", date="2020-03-11")
    )
    assert codes(story.offer("day.closed", date="2020-03-09")) == ["day_closed"]
    assert codes(story.offer("day.closed", date="2020-03-12")) == ["future_date"]


def test_prices_come_in_parts_and_a_late_close_leaves_out_later_trades():
    story = Story()
    story.trade(forward(M, M, "2020-03-20"))
    story.trade(forward(M, M, "2020-03-20"))
    story.send("prices.published", date="2020-03-09", npv={"T1": 1, "NOBODYS": 9})
    story.at("2020-03-10 09:00").trade(forward(M, M, "2020-03-20"))
    story.send("prices.published", date="2020-03-09", npv={"T2": 20, "T3": 300})
    story.send("day.closed", date="2020-03-09")
    assert (
        row(story.state("ALPHA").tag_balances, settlement_date="2020-03-10").variation_margin == 21
    )
