"""ALPHA has delivered EUR 100 of margin. It is Monday morning."""

import pytest

from tests.support.story import codes
from tests.support.swaps import SwapStory, irs

DAY = "2023-03-06"


@pytest.fixture
def story():
    story = SwapStory()
    story.pay("ALPHA", "EUR", DAY, 100, "margin")
    return story


def require(story, time, amount):
    story.at(f"{DAY} {time}").send("margin.assessed", amounts={"ALPHA-OWN": amount})


def called(story, time):
    return story.tick(f"{DAY} {time}").state("ALPHA").margin[0].called


@pytest.mark.parametrize(
    ("at_noon", "at_one", "final"), [(180, 150, 50), (150, 180, 50), (100, 180, 0), (180, 90, 0)]
)
def test_the_final_call_is_the_lower_of_the_two_shortfalls(story, at_noon, at_one, final):
    require(story, "11:00", at_noon)
    require(story, "12:30", at_one)
    assert (called(story, "12:59"), called(story, "13:00")) == (0, final)


@pytest.mark.parametrize(("assessed", "due"), [("13:30", "15:00"), ("14:30", "19:00")])
def test_a_later_shortfall_waits_for_the_next_pair_of_calls(story, assessed, due):
    require(story, assessed, 130)
    assert called(story, f"{int(due[:2]) - 1}:59") == 0
    assert called(story, due) == 30


def test_an_unmet_call_blocks_the_members_novations_until_it_is_paid(story):
    require(story, "11:00", 150)
    story.at(f"{DAY} 12:30").trade(irs(), a="ALPHA-C")
    assert codes(story.at(f"{DAY} 13:05").submit(irs(), a="ALPHA-C")) == ["margin_call"]
    story.pay("ALPHA", "EUR", DAY, 20, "margin")
    assert called(story, "13:10") == 30
    story.at(f"{DAY} 13:20").pay("ALPHA", "EUR", DAY, 30, "margin", made=f"{DAY} 13:15")
    story.trade(irs(), a="ALPHA-C")
    assert story.alerts("margin.called") == [
        ("raised", "03-06 12:00"),
        ("cleared", "03-06 13:00"),
        ("raised", "03-06 13:00"),
        ("cleared", "03-06 13:20"),
    ]


def test_settlement_compensation_margin_raises_the_requirement(story):
    require(story, "09:30", 100)
    story.send("compensation.assessed", amounts={"ALPHA-OWN": 40})
    assert codes(story.submit(irs())) == ["margin"]
    assert called(story, "13:00") == 40


def test_returned_collateral_reduces_its_claim_and_cannot_exceed_it(story):
    story.pay("ALPHA", "EUR", DAY, 60, "margin", sent=True)
    assert story.claims() == {"ALPHA-OWN": 40}
    data = {
        "member": "ALPHA",
        "purpose": "margin",
        "currency": "EUR",
        "settlement_date": DAY,
        "amount": 41,
    }
    assert codes(story.offer("payment.sent", **data)) == ["exceeds_held"]


def test_an_unchanged_call_stands_and_is_not_announced_again(story):
    require(story, "11:00", 150)
    story.tick("2023-03-07 23:00")
    assert story.alerts("margin.called") == [
        ("raised", "03-06 12:00"),
        ("cleared", "03-06 13:00"),
        ("raised", "03-06 13:00"),
    ]
