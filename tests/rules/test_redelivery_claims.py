"""ALPHA loses 1,000 on Monday in its own TAG and 300 in its clients'."""

import pytest

from tests.support.story import M, Story, codes, forward, row


@pytest.fixture
def story():
    story = Story()
    story.trade(forward(M, M, "2020-04-20"))
    story.trade(forward(M, M, "2020-04-20"), a="ALPHA-C")
    story.close("2020-03-09", {"T1": -1000, "T2": -300})
    return story


def test_delivered_margin_gives_a_claim_that_gains_turn_round(story):
    story.settle("2020-03-10")
    assert story.claims(at="2020-03-10 10:29") == {}
    assert story.claims() == {"ALPHA-OWN": 1000, "ALPHA-CLIENT": 300}
    assert story.claims("BRAVO") == {"BRAVO-OWN": -1300}
    story.close("2020-03-10", {"T1": 500, "T2": -300}, rate="0.36")  # PAI gives no claim
    story.settle("2020-03-11")
    assert story.claims() == {"ALPHA-OWN": -500, "ALPHA-CLIENT": 300}


def test_margin_is_not_delivered_while_any_of_the_day_is_unpaid(story):
    story.settle("2020-03-10", but=["ALPHA"])
    story.at("2020-03-10 11:00").pay("ALPHA", "USD", "2020-03-10", "1299.99")
    assert story.claims() == {}
    assert story.claims("BRAVO") == {"BRAVO-OWN": -1300}
    story.at("2020-03-10 15:00").pay("ALPHA", "USD", "2020-03-10", "0.01")
    assert story.claims(at="2020-03-10 14:59") == {}
    assert story.claims() == {"ALPHA-OWN": 1000, "ALPHA-CLIENT": 300}


def test_an_unpaid_euro_amount_holds_back_dollar_margin():
    story = Story()
    story.trade(forward(M, M, "2020-04-20"))
    story.trade(forward(100, 110, "2020-03-10"), a="BRAVO", b="ALPHA")
    story.close("2020-03-09", {"T1": 1000, "T2": 0}, eur="1.1")
    story.settle("2020-03-10", but=["ALPHA"])
    assert story.claims() == {}
    story.pay("ALPHA", "EUR", "2020-03-10", 100)
    assert story.claims() == {"ALPHA-OWN": -1000}


def test_a_payment_reported_late_delivers_as_of_the_confirmation(story):
    story.settle("2020-03-10", but=["ALPHA"])
    story.at("2020-03-10 15:00").pay("ALPHA", "USD", "2020-03-10", 1300, made="2020-03-10 07:00")
    assert story.claims(at="2020-03-10 10:29") == {}
    assert story.claims(at="2020-03-10 10:30")["ALPHA-OWN"] == 1000
    assert story.claims(at="2020-03-10 10:30", known_at="2020-03-10 14:00") == {}


def test_an_election_rededicates_own_margin_and_leaves_the_clients(story):
    story.send("stm.elected", member="ALPHA", family="fx", effective_date="2020-03-11")
    story.settle("2020-03-10")
    story.close("2020-03-10", {"T1": -1500, "T2": -400})
    assert story.claims() == {"ALPHA-OWN": 1000, "ALPHA-CLIENT": 300}
    story.settle("2020-03-11")
    assert story.claims(at="2020-03-11 00:00") == {"ALPHA-CLIENT": 300}
    # Tuesday's 500 keeps its label, and gives no claim.
    assert story.claims() == {"ALPHA-CLIENT": 400}
    assert (
        row(
            story.state("ALPHA").tag_balances, tag="ALPHA-OWN", settlement_date="2020-03-11"
        ).variation_margin
        == -500
    )

    story.trade(forward(M, M, "2020-04-20"))
    assert {p.transaction: p.model for p in story.state("ALPHA").positions} == {
        "T1/a": "stm",
        "T2/a": "ctm",
        "T3/a": "stm",
    }
    story.close("2020-03-11", {"T1": -1700, "T2": -400, "T3": 0})
    own = row(story.state("ALPHA").tag_balances, tag="ALPHA-OWN", settlement_date="2020-03-12")
    assert (own.variation_margin, own.stm_amount) == (0, -200)
    assert codes(
        story.offer("stm.elected", member="ALPHA", family="fx", effective_date="2020-04-01")
    ) == ["already_elected"]


def test_a_claim_learned_of_after_the_election_stands_only_until_it(story):
    story.send("stm.elected", member="ALPHA", family="fx", effective_date="2020-03-11")
    story.settle("2020-03-10", but=["ALPHA"])
    story.at("2020-03-11 09:00").pay("ALPHA", "USD", "2020-03-10", 1300, made="2020-03-10 07:00")
    assert story.claims(at="2020-03-10 23:59")["ALPHA-OWN"] == 1000
    assert story.claims(at="2020-03-11 00:00") == {"ALPHA-CLIENT": 300}


def test_an_election_for_rates_leaves_fx_alone(story):
    story.send("stm.elected", member="ALPHA", family="rates", effective_date="2020-03-10")
    story.settle("2020-03-10")
    assert story.claims()["ALPHA-OWN"] == 1000
