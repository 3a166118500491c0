"""ALPHA pays fixed on T1, EUR 100m, to BRAVO. It was worth 1,000 on Monday; it is now Tuesday."""

import json
from decimal import Decimal

import pytest

from tests.support.records import lines_of
from tests.support.story import M, codes, envelope, forward, member_data
from tests.support.swaps import SwapStory, irs, xccy

TUESDAY, WEDNESDAY = "2023-03-07", "2023-03-08"
STEPPED = irs(fixed={"fixed_rate_steps": [{"date": "2026-06-19", "value": "0.03"}]})


def holding(product=None, a="ALPHA", prepare=lambda story: None):
    story = SwapStory()
    prepare(story)
    story.trade(product or irs(), a=a)
    story.close("2023-03-06", {"T1": 1000}).settle(TUESDAY, "cash")
    return story


@pytest.fixture
def story():
    return holding()


def transfer(story, **data):
    return story.offer(
        "transfer.requested", **{"transaction": "T1/a", "to_account": "CHARLIE"} | data
    )


def test_a_whole_transfer_settles_at_the_days_price(story):
    outcome = transfer(story, extra={"payer": "to", "amount": 7}, reference="R-1")
    assert [(each.kind, each.transactions) for each in story.state("ALPHA").requests] == [
        ("transfer.requested", ("T1/a",))
    ]
    story.close(TUESDAY, {"T1": 1600}, rate="0.36")
    assert story.fate(outcome) == "accepted"
    assert story.booked("ALPHA", WEDNESDAY) == {
        "variation_margin": -1000,
        "cash_settlement": 1607,
        "price_alignment": -1,
    }
    assert story.booked("CHARLIE", WEDNESDAY) == {
        "variation_margin": 1600,
        "cash_settlement": -1607,
    }
    (position,) = story.state("CHARLIE").positions
    assert (position.trade, position.notional, position.reference) == ("T1", 100 * M, "R-1")
    assert story.state("ALPHA").requests == story.state("ALPHA").positions == []


def test_after_a_partial_transfer_the_rest_keeps_its_id_and_earns_interest_on_the_whole(story):
    transfer(story, notional=30 * M)
    story.close(TUESDAY, {"T1": 2000}, rate="0.36")
    assert story.positions() == {"T1/a": 70 * M}
    assert story.booked("ALPHA", WEDNESDAY) == {
        "variation_margin": 400,
        "cash_settlement": 600,
        "price_alignment": -1,
    }


def test_tomorrows_coupon_stays_with_the_old_holder():
    story = holding(irs(start="2022-09-08", end="2024-09-08"))
    transfer(story)
    story.close(TUESDAY, {"T1": 600_000})
    coupon = Decimal("508333.33")
    assert story.booked("ALPHA", WEDNESDAY) == {
        "flows": coupon,
        "variation_margin": -1000,
        "cash_settlement": 600_000 - coupon,
    }
    assert sum(story.booked("CHARLIE", WEDNESDAY).values()) == 0


@pytest.mark.parametrize(
    ("elects", "old_claims", "new_model", "new_claims"),
    [("CHARLIE", {"ALPHA-OWN": -1000}, "stm", {}), ("ALPHA", {}, "ctm", {"CHARLIE-OWN": -1600})],
)
def test_a_move_between_ctm_and_stm_takes_the_claims_with_it(
    elects, old_claims, new_model, new_claims
):
    story = holding(
        prepare=lambda s: s.send(
            "stm.elected", member=elects, family="rates", effective_date="2023-03-06"
        )
    )
    assert story.claims() == old_claims
    transfer(story)
    story.close(TUESDAY, {"T1": 1600}).settle(WEDNESDAY, "cash")
    assert story.state("CHARLIE").positions[0].model == new_model
    assert (story.claims(), story.claims("CHARLIE")) == ({}, new_claims)


@pytest.mark.parametrize(
    ("data", "code"),
    [
        ({"transaction": "T9/a"}, "unknown_transaction"),
        ({"transaction": "T1/3"}, "unknown_transaction"),
        ({"notional": 100 * M + 1}, "notional"),
        ({"notional": "0.001"}, "notional"),
        ({"to_account": "NOWHERE"}, "unknown_account"),
        ({"to_account": "ALPHA"}, "same_account"),
        ({"to_account": "FX"}, "licence"),
        ({"transaction": "T2/a"}, "family"),
        ({"transaction": "T3/a", "notional": M}, "only_whole"),
        ({"transaction": "T4/a"}, "transaction_closed"),
        ({"transaction": "T5/a"}, "fcm_client"),
    ],
)
def test_a_transfer_that_cannot_be_is_rejected_at_once(story, data, code):
    story.admit("FX", licences=["currency"])
    story.admit("FCM", licences=["rates"], kind="fcm")
    for product in (forward(1, 1, "2023-04-03"), STEPPED, irs()):
        story.trade(product)
    story.trade(irs(), a="FCM-C")
    story.send("trade.cancelled", trade="T4")
    assert codes(transfer(story, **data)) == [code]
    assert story.entries[-1].facts == ()


def test_two_requests_for_one_transaction_are_decided_in_order(story):
    outcomes = [transfer(story, notional=size * M) for size in (60, 50, 40, 1)]
    story.close(TUESDAY)
    assert [story.fate(each) for each in outcomes] == [
        "accepted",
        ["notional"],
        "accepted",
        ["transaction_closed"],
    ]
    assert sorted(story.positions("CHARLIE").values()) == [40 * M, 60 * M]


def test_a_request_can_be_withdrawn_until_the_close(story):
    outcome = transfer(story)
    story.send("request.withdrawn", id=outcome.id)
    assert story.close(TUESDAY).fate(outcome) == ["withdrawn"]
    assert story.positions() == {"T1/a": 100 * M}
    assert codes(story.offer("request.withdrawn", id=outcome.id)) == ["unknown_request"]


@pytest.mark.parametrize(
    ("delivered", "fate"), [(500, "accepted"), (499, ["margin", "margin_call"])]
)
def test_a_request_still_short_of_margin_at_the_close_is_rejected(story, delivered, fate):
    outcome = transfer(story, margin_impact={"to": 500})
    story.at(f"{TUESDAY} 20:00").pay("CHARLIE", "EUR", TUESDAY, delivered, "margin")
    assert story.close(TUESDAY).fate(outcome) == fate
    (margin,) = story.state("CHARLIE").margin
    assert (margin.pending, margin.called, margin.requirement) == (
        0,
        0,
        500 if fate == "accepted" else 0,
    )


def test_a_request_waits_over_a_holiday_of_its_currency():
    story = SwapStory("2023-05-08 09:00")
    story.trade(irs(currency="GBP"))
    outcome = transfer(story)
    assert story.close("2023-05-08").fate(outcome) == "pending"
    assert story.close("2023-05-09").fate(outcome) == "accepted"


def test_a_clients_whole_account_moves_to_another_member():
    story = holding(a="ALPHA-C")
    story.request("account_move.requested", account="ALPHA-C", to_account="CHARLIE-C")
    story.trade(STEPPED, a="BRAVO", b="ALPHA-C")
    story.close(TUESDAY, {"T1": 1500, "T2": 200})
    assert story.positions() == {}
    assert sorted(story.positions("CHARLIE").values()) == [-100 * M, 100 * M]
    assert story.booked("CHARLIE", WEDNESDAY) == {
        "variation_margin": 1300,
        "cash_settlement": -1300,
    }
    assert codes(
        story.offer("account_move.requested", account="BRAVO", to_account="CHARLIE-C")
    ) == ["account_kind"]


def test_a_clients_transaction_becomes_the_members_own():
    story = holding(a="ALPHA-C")
    assert codes(story.offer("conversion.requested", transaction="T1/a", to_account="CHARLIE")) == [
        "account_kind"
    ]
    story.request("conversion.requested", transaction="T1/a", to_account="ALPHA", notional=40 * M)
    story.close(TUESDAY, {"T1": 1000}).settle(WEDNESDAY, "cash")
    assert story.claims() == {"ALPHA-CLIENT": -600, "ALPHA-OWN": -400}
    assert story.booked("ALPHA", WEDNESDAY) == {}


def test_a_split_gives_new_references_and_moves_no_cash(story):
    def split(*sizes):
        parts = [{"notional": size * M, "reference": f"R{size}"} for size in sizes]
        return story.offer("split.requested", transaction="T1/b", parts=parts)

    assert codes(split(70, 20)) == ["notional"]
    split(70, 30)
    story.close(TUESDAY, {"T1": 1000})
    assert {each.reference: each.notional for each in story.state("BRAVO").positions} == {
        "R70": -70 * M,
        "R30": -30 * M,
    }
    assert story.booked("BRAVO", WEDNESDAY) == {}


def test_termination_in_part_and_then_of_the_rest(story):
    story.request("termination.requested", trade="T1", notional=25 * M)
    story.close(TUESDAY, {"T1": 2000})
    assert (story.positions(), story.positions("BRAVO")) == ({"T1/a": 75 * M}, {"T1/b": -75 * M})
    assert story.booked("BRAVO", WEDNESDAY) == {"variation_margin": -500, "cash_settlement": -500}
    assert codes(story.offer("trade.cancelled", trade="T1")) == ["amended"]
    story.request("termination.requested", trade="T1")
    story.close(WEDNESDAY, {"T1": 4000})
    assert story.booked("ALPHA", "2023-03-09") == {
        "variation_margin": -1500,
        "cash_settlement": 3000,
    }
    assert codes(story.offer("termination.requested", trade="T1")) == ["trade_ended"]


def test_a_krona_termination_settles_after_two_days():
    story = holding(irs(currency="SEK", period="3M"))
    story.request("termination.requested", trade="T1")
    assert (
        story.close(TUESDAY, {"T1": 1200}).booked("ALPHA", "2023-03-09")["cash_settlement"] == 1200
    )


def test_a_swap_with_a_schedule_ends_only_whole():
    assert codes(holding(STEPPED).offer("termination.requested", trade="T1", notional=M)) == [
        "only_whole"
    ]


@pytest.mark.parametrize(
    ("product", "fate"), [(irs(), ["amended"]), (xccy("2023-04-03", "2024-04-03"), "accepted")]
)
def test_a_split_bars_termination_for_rates_but_not_cross_currency(product, fate):
    story = holding(product)
    story.request("split.requested", transaction="T1/a", parts=[{"notional": 50 * M}] * 2)
    outcome = story.request("termination.requested", trade="T1")
    assert story.close(TUESDAY, {"T1": 1000}).fate(outcome) == fate
    assert story.booked("ALPHA", "2023-04-03") == {}


def test_member_kinds():
    story = SwapStory()
    story.admit("FCM", licences=["rates"], kind="fcm")
    story.admit("US", us_person=True)
    story.trade(irs(), "FCM", "FCM-C")
    story.trade(irs(), "US", "US-C")
    story.trade(forward(1, 1, "2023-04-03"), "US")
    models = {
        each.transaction: each.model
        for name in ("FCM", "US")
        for each in story.state(name).positions
    }
    assert models == {"T1/a": "stm", "T1/b": "stm", "T2/a": "stm", "T2/b": "ctm", "T3/a": "ctm"}
    assert codes(story.offer("licences.set", member="FCM", licences=["currency"])) == [
        "member_kind"
    ]
    assert codes(
        story.offer("member.admitted", **member_data("B", licences=["rates"], kind="basic"))
    ) == ["member_kind"]


def test_suspension_before_the_close_stops_a_transfer(story):
    outcome = transfer(story)
    story.send("member.suspended", member="CHARLIE")
    assert story.close(TUESDAY).fate(outcome) == ["suspended"]


def test_a_members_facts_do_not_show_who_published_a_request(story):
    data = {"transaction": "T1/a", "to_account": "CHARLIE"}
    story.publish(envelope("alpha-7", "transfer.requested", story.now, data, source="alpha-desk"))
    story.close(TUESDAY)
    parts = [
        part
        for record in story.records
        for part in map(json.loads, lines_of(record)[1:])
        if part.get("member") == "CHARLIE"
    ]
    assert "request_ended" in str(parts) and "alpha" not in str(parts).lower()
