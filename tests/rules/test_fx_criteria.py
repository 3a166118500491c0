"""Chapter VIII 3.1.5.1. Unless a test says otherwise, it is Monday 9 March 2020."""

import pytest

from tests.support.story import M, Story, codes, forward, leg, row


def spot(day, pair="EUR/USD"):
    return forward(100, 110, day, pair, "fx_spot")


def swap(near, far):
    return {
        "kind": "fx_swap",
        "pair": "EUR/USD",
        "near": leg(100, 110, near),
        "far": leg(100, 111, far),
    }


@pytest.mark.parametrize(
    ("product", "failed"),
    [
        (forward(100, 110, "2020-03-20", "GBP/USD"), []),
        (forward(100, 110, "2020-03-20", "USD/JPY"), ["currency_pair"]),
        (forward(100, 110, "2020-03-20", "USD/EUR"), ["currency_pair"]),
        (forward(100, 110, "2020-03-14"), ["settlement_day"]),  # Saturday
        (forward(100, 110, "2020-05-01"), ["settlement_day"]),  # TARGET only
        (forward(100, 110, "2020-10-12"), ["settlement_day"]),  # New York only
        (forward(100, 110, "2020-07-03"), []),  # the Fed opens before a Saturday holiday
        (forward(100, 110, "2020-08-31"), []),  # London only
        (forward(100, 110, "2020-08-31", "GBP/USD"), ["settlement_day"]),
        (spot("2020-03-09"), ["minimum_term"]),
        (spot("2020-03-06"), ["minimum_term"]),
        (spot("2020-03-10"), []),
        (spot("2020-03-11"), []),
        (spot("2020-03-12"), ["maximum_term"]),
        (forward(100, 110, "2022-03-09"), []),
        (forward(100, 110, "2022-03-10"), ["maximum_term"]),
        (swap("2020-03-10", "2020-03-11"), []),
        (swap("2020-03-10", "2022-03-10"), ["maximum_term"]),
        (swap("2020-03-11", "2020-03-11"), ["swap_legs"]),
        (swap("2020-03-12", "2020-03-11"), ["swap_legs"]),
        (swap("2020-03-09", "2020-03-20"), ["minimum_term"]),
        (forward("0.01", "0.01", "2020-03-20"), []),
        (forward("0.00", "0.01", "2020-03-20"), ["minimum_amount"]),
        (forward(100, 110, "2020-03-20", calendars=["EUTA", "USNY"]), []),
        (forward(100, 110, "2020-03-20", calendars=["JPTO"]), ["business_centre"]),
        (forward(100, 110, "2020-03-20", break_clause=True), []),
        (
            forward(1, 1, "2020-03-20", fees=[{"payer": "a", "currency": "CHF", "amount": 5}]),
            ["fee_currency"],
        ),
    ],
)
def test_product(product, failed):
    outcome = Story().submit(product)
    assert (outcome.status, codes(outcome)) == ("rejected" if failed else "accepted", failed)
    assert all(reason.clause.startswith("Chapter VIII 3.1.5.1(") for reason in outcome.reasons)


def test_a_london_holiday_lengthens_spot_in_sterling_only():
    story = Story("2020-08-27 09:00")  # Thursday; Monday the 31st is the summer bank holiday
    assert codes(story.submit(spot("2020-09-01", "GBP/USD"))) == []
    assert codes(story.submit(spot("2020-09-01", "EUR/USD"))) == ["maximum_term"]


@pytest.mark.parametrize(
    ("traded", "failed"), [("2020-02-24", []), ("2020-02-21", ["backloading"])]
)
def test_a_trade_more_than_ten_business_days_old_is_not_backloaded(traded, failed):
    assert codes(Story().submit(spot("2020-03-11"), trade_date=traded)) == failed


def test_a_swap_and_its_fee_are_booked_on_their_dates():
    story = Story()
    story.trade(
        swap("2020-03-11", "2020-03-20")
        | {"fees": [{"payer": "b", "currency": "USD", "amount": 2}]}
    )
    due = {(str(s.settlement_date), s.currency): s.due for s in story.state("ALPHA").settlements}
    assert due == {
        ("2020-03-11", "EUR"): 100,
        ("2020-03-11", "USD"): -110,
        ("2020-03-20", "EUR"): -100,
        ("2020-03-20", "USD"): 111 + 2,
    }
    assert row(story.state("BRAVO").positions, transaction="T1/b").notional == -100


def test_the_house_can_change_what_is_eligible_from_a_date():
    story = Story()
    story.send("parameters.set", values={"fx_pairs": ["EUR/USD"]}, effective_date="2020-03-10")
    story.send("parameters.set", values={"fx_max_months": 1})
    sterling = forward(M, M, "2020-04-09", "GBP/USD")
    assert codes(story.submit(sterling)) == []
    assert codes(story.submit(forward(M, M, "2020-04-14"))) == ["maximum_term"]
    assert codes(story.at("2020-03-10 09:00").submit(sterling)) == ["currency_pair"]
