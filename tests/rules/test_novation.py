import pytest

from tests.support.story import M, Story, codes, forward, member_data, row

SMALL = forward(M, "1100000", "2020-03-20")


def test_every_failed_criterion_is_named():
    story = Story()
    story.admit("RATES", licences=["rates"])
    story.send("member.suspended", member="ALPHA")
    story.send("margin.assessed", amounts={"ALPHA-OWN": 1})
    outcome = story.submit(forward(300 * M, 330 * M, "2020-03-10", calendars=["JPTO"]), b="RATES")
    assert codes(outcome) == [
        "business_centre",
        "licence",
        "margin",
        "pay_in_limit",
        "pay_out_limit",
        "suspended",
    ]
    assert story.state("ALPHA").positions == []


def test_suspension_ends_and_termination_does_not():
    story = Story()
    story.send("member.suspended", member="ALPHA")
    story.send("member.reinstated", member="ALPHA")
    story.trade(SMALL)
    story.send("member.terminated", member="ALPHA")
    assert codes(story.offer("member.reinstated", member="ALPHA")) == ["standing"]
    assert codes(story.submit(SMALL)) == ["terminated"]


def test_a_licence_counts_from_its_date():
    story = Story()
    story.send("licences.set", member="ALPHA", licences=["rates"], effective_date="2020-03-10")
    story.trade(SMALL)
    assert codes(story.at("2020-03-10 08:00").submit(SMALL)) == ["licence"]


def test_accounts_must_exist_and_differ():
    story = Story()
    assert codes(story.submit(SMALL, b="NEW-1")) == ["unknown_account"]
    assert codes(story.submit(SMALL, b="ALPHA")) == ["same_account"]
    story.send("tag.opened", member="BRAVO", tag="NEW", kind="client", accounts=[])
    story.send("account.opened", tag="NEW", account="NEW-1")
    story.trade(SMALL, b="NEW-1")
    assert story.state("BRAVO").positions[0].tag == "NEW"


def test_ids_are_unique_in_the_book():
    story = Story()
    assert codes(story.offer("member.admitted", **member_data("ALPHA"))) == ["id_taken"]
    assert codes(story.offer("account.opened", tag="BRAVO-OWN", account="ALPHA")) == ["id_taken"]
    story.trade(SMALL)
    story.send("trade.cancelled", trade="T1")
    again = story.offer("trade.submitted", trade="T1", a="ALPHA", b="BRAVO", product=SMALL)
    assert codes(again) == ["id_taken"]


def test_margin_must_cover_the_requirement_and_each_trades_impact():
    story = Story()
    story.spot(eur="1.25")
    story.send("margin.assessed", amounts={"ALPHA-OWN": 700})
    story.pay("ALPHA", "EUR", "2020-03-09", 200, "margin")
    story.pay("ALPHA", "USD", "2020-03-09", 1000, "margin")  # EUR 800
    assert codes(story.submit(SMALL, margin_impact={"a": "300.01"})) == ["margin"]
    story.trade(SMALL, margin_impact={"a": 300})
    assert codes(story.submit(SMALL, margin_impact={"a": "0.01"})) == ["margin"]
    assert codes(story.submit(SMALL, a="ALPHA-C", margin_impact={"a": 1})) == ["margin"]
    assert row(story.state("ALPHA").redelivery_claims, kind="margin", currency="USD").amount == 1000


@pytest.mark.parametrize(
    ("time", "status"),
    [
        ("2020-03-10 07:59:59", "pending"),
        ("2020-03-10 08:00:00", "accepted"),
        ("2020-03-10 21:59:59", "accepted"),
        ("2020-03-10 22:00:00", "pending"),
        ("2020-03-14 12:00:00", "pending"),
    ],
)
def test_the_window(time, status):
    assert Story().at(time).submit(SMALL).status == status


def test_held_trades_are_decided_in_order_when_the_window_next_opens():
    story = Story("2020-03-13 22:30")
    large = forward(150 * M, 165 * M, "2020-03-17")
    first, second = story.submit(large), story.submit(large)
    assert story.tick("2020-03-16 07:59").state("ALPHA").positions == []
    story.tick("2020-03-16 09:00")
    later = [(o.id, o.status, codes(o)) for o in story.outcomes if o.offset is None]
    assert later == [
        (first.id, "accepted", []),
        (second.id, "rejected", ["pay_in_limit", "pay_out_limit"]),
    ]
    assert [p.transaction for p in story.state("ALPHA", "2020-03-16 08:00").positions] == ["T1/a"]


def test_a_held_trade_can_be_cancelled():
    story = Story("2020-03-09 22:30")
    held = story.submit(SMALL)
    story.send("trade.cancelled", trade="T1")
    assert (story.outcomes[-1].id, codes(story.outcomes[-1])) == (held.id, ["cancelled"])
    assert story.tick("2020-03-10 09:00").state("ALPHA").positions == []


def test_cancellation_drops_the_flows_and_the_next_close_hands_back_the_margin():
    story = Story()
    story.trade(SMALL)
    story.close("2020-03-09", {"T1": 3600})
    story.at("2020-03-10 12:00").send("trade.cancelled", trade="T1")
    assert story.state("ALPHA").positions == []
    story.close("2020-03-10", rate="0.1")
    balances = story.state("ALPHA").tag_balances
    assert [(str(b.settlement_date), b.variation_margin, b.price_alignment) for b in balances] == [
        ("2020-03-10", 3600, 0),
        ("2020-03-11", -3600, -1),  # 3,600 x 10% / 360
    ]
    assert codes(story.offer("trade.cancelled", trade="T1")) == ["trade_ended"]
    assert codes(story.offer("trade.cancelled", trade="T9")) == ["unknown_trade"]
