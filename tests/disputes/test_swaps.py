"""Explanations of coupons, transfers, corrections and initial margin."""

import json
from functools import cache

import pytest

from tests.disputes.histories import leaves
from tests.support.story import M
from tests.support.swaps import SwapStory, irs


@cache
def swaps():
    """ALPHA pays 2% against 3% on 100m, with coupons on 8 March, and hands a quarter to CHARLIE."""
    story = SwapStory()
    story.trade(irs(start="2022-09-08", end="2024-09-08"))
    story.close("2023-03-06", {"T1": 900_000})
    story.at("2023-03-07 09:00").request(
        "transfer.requested", transaction="T1/a", to_account="CHARLIE", notional=25 * M
    )
    story.close("2023-03-07", {"T1": 950_000})
    story.at("2023-03-07 23:30").send("prices.published", date="2023-03-07", npv={"T1": 954_000})
    story.at("2023-03-08 09:00").pay("ALPHA", "EUR", "2023-03-08", 100, "margin")
    story.pay("ALPHA", "USD", "2023-03-08", 60, "margin")
    story.spot("1.20")
    story.send("margin.assessed", amounts={"ALPHA-OWN": 200})
    story.at("2023-03-08 13:10").pay("ALPHA", "EUR", "2023-03-08", 20, "margin")
    return story


@pytest.fixture
def explain(book):
    clearbook = book("swaps", swaps().events)
    return lambda place, member="ALPHA": clearbook.json("explain", member, place, "--as-member")[0]


def test_a_coupon_shows_its_period_its_fixing_and_its_share(explain):
    found = explain("tag_balances/ALPHA-OWN/cash/EUR/2023-03-08/flows")
    # 100m x 2% x 180/360 paid, and 100m x 3% x 181/360 received.
    assert leaves(found) == [
        ("Fixed payment of leg 1", "-1000000.00"),
        ("Floating payment of leg 2", "1508333.33"),
    ]
    steps = found["parts"][0]["parts"][1]["steps"]
    assert [(step["label"], step["formula"]) for step in steps] == [
        ("EUR-EURIBOR-6M", "0.03 on 2022-09-06"),
        ("2022-09-08 to 2023-03-08", "100,000,000.00 x 0.03 x 0.502777777777..."),
    ]
    assert "BRAVO" not in json.dumps(found)


def test_a_transfer_is_settled_at_the_days_price_and_again_when_that_is_corrected(explain):
    found = explain("tag_balances/ALPHA-OWN/cash/EUR/2023-03-08/cash_settlement")
    # A quarter of 950,000 less a quarter of the net coupon, and then a quarter of 4,000 more.
    assert [(part["formula"], part["amount"]) for part in found["parts"]] == [
        ("NPV 237,500.00 - flows about to be paid 127,083.33", "110416.67"),
        ("NPV 238,500.00 - the NPV first used 237,500.00", "1000.00"),
    ]


def test_each_side_of_a_transfer_sees_its_own_side_of_the_request(explain):
    giver, taker = explain("positions/T1/a"), explain("positions/T1/3", "CHARLIE")
    assert [amount for _, amount in leaves(giver)] == ["100000000.00", "-25000000.00"]
    assert json.loads(giver["sources"][-1]["event"])["data"].keys() == {"transaction", "notional"}
    assert json.loads(taker["sources"][-1]["event"])["data"].keys() == {"to_account", "notional"}
    assert "CHARLIE" not in json.dumps(giver) and "T1/a" not in json.dumps(taker)


def test_a_margin_call_shows_what_was_required_and_delivered(explain):
    # USD 60 is worth EUR 50, so 50 was short at noon and at 13:00.
    called, short = (
        explain("margin/ALPHA-OWN/EUR/called"),
        explain("margin/ALPHA-OWN/EUR/shortfall"),
    )
    assert leaves(called) == [
        ("Final call at 2023-03-08 13:00", "50.00"),
        ("Delivered since", "-20.00"),
    ]
    assert [amount for _, amount in leaves(short)] == ["200.00", "-100.00", "-20.00", "-50.00"]
