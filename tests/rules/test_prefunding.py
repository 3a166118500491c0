"""ALPHA pays in USD 300m on Friday 13 March, which is 50m over its limit. EUR/USD is 1.25."""

from decimal import Decimal

import pytest

from tests.support.story import M, Story, codes, forward, row

FRIDAY = "2020-03-13"


@pytest.fixture
def story():
    story = Story()
    story.spot(eur="1.25")
    story.send("limits.set", member="BRAVO", currency="USD", swap_line=2000 * M)
    story.trade(forward(240 * M, 300 * M, FRIDAY))
    return story


def ledger(story, **times):
    found = row(story.state("ALPHA", **times).prefunding, currency="USD", settlement_date=FRIDAY)
    return found and (found.called / M, found.applied / M, found.held / M)


def prefund(story, time, millions, **more):
    return story.at(time).pay("ALPHA", "USD", FRIDAY, millions * M, "prefunding", **more)


def test_it_is_called_two_days_ahead_and_an_increase_one_day_ahead(story):
    assert ledger(story.tick("2020-03-11 07:59")) == (0, 0, 0)
    prefund(story, "2020-03-11 12:00", 50)
    story.spot(eur="1.3")  # the margin to hand back rises by 12m
    assert ledger(story) == (50, 0, 50)
    story.tick("2020-03-12 14:00")
    assert ledger(story) == (62, 0, 50)
    assert story.penalties() == {
        ("prefunding", "2020-03-12"): Decimal("36923.08")
    }  # USD 48,000 / 1.3
    assert story.alerts("prefunding.called") == [
        ("raised", "03-11 08:00"),
        ("cleared", "03-11 12:00"),
        ("raised", "03-12 08:00"),
    ]


def test_a_fall_returns_nothing_early_and_the_rest_is_owed_back(story):
    prefund(story, "2020-03-11 12:00", 50)
    story.trade(forward(216 * M, 270 * M, FRIDAY), a="BRAVO", b="ALPHA")
    story.at(f"{FRIDAY} 10:30").send("settlement.confirmed", date=FRIDAY, channel="cls")
    assert ledger(story, at=f"{FRIDAY} 10:29") == (50, 0, 50)
    assert ledger(story.tick("2020-03-17 09:00")) == (50, 30, 20)
    assert story.penalties() == {}
    prefund(story, "2020-03-17 10:00", 20, sent=True)
    assert ledger(story) is None


def test_the_house_cannot_send_back_more_than_it_has(story):
    prefund(story, "2020-03-11 12:00", 50)
    data = {
        "member": "ALPHA",
        "purpose": "prefunding",
        "currency": "USD",
        "settlement_date": FRIDAY,
    }
    assert codes(story.offer("payment.sent", **data, amount=51 * M)) == ["exceeds_held"]


def test_a_pay_in_reported_after_finality_frees_the_prefunding_it_made_needless(story):
    prefund(story, "2020-03-11 12:00", 50)
    story.at(f"{FRIDAY} 10:30").send("settlement.confirmed", date=FRIDAY, channel="cls")
    assert ledger(story) == (50, 50, 0)
    story.at(f"{FRIDAY} 15:00").pay("ALPHA", "USD", FRIDAY, 290 * M, made=f"{FRIDAY} 07:00")
    assert ledger(story, at=f"{FRIDAY} 11:00") == (50, 10, 40)
    assert story.penalties() == {}


def test_a_part_payment_is_fined_on_the_whole_call_and_only_on_a_day_with_a_call(story):
    prefund(story, "2020-03-11 12:00", 49)
    story.tick("2020-03-12 14:00")
    assert story.penalties() == {("prefunding", "2020-03-11"): 160_000}  # 40 bp of 50m, / 1.25
    prefund(story, "2020-03-12 15:00", 1)
    assert story.alerts("prefunding.missed") == [
        ("raised", "03-11 13:00"),
        ("cleared", "03-12 15:00"),
    ]
    assert story.penalties() == {("prefunding", "2020-03-11"): 160_000}


def test_sterling_is_called_on_london_days():
    story = Story("2020-08-24 09:00")
    story.trade(forward(130 * M, M, "2020-09-01", "GBP/USD"), a="BRAVO", b="ALPHA")
    story.tick("2020-09-01 07:00")
    assert story.alerts("prefunding.called") == [("raised", "08-27 08:00")]
