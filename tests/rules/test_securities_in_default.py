"""ALPHA has delivered 10m of LONG for itself and 2m of SHORT for its client, and is terminated."""

from decimal import Decimal
from pathlib import Path

import pytest

from clearbook_projections.audit import sense
from clearbook_schemas.facts.default import CloseOutStated
from clearbook_schemas.facts.postings import Posting
from tests.support.house import assert_sound, house
from tests.support.records import lines_of
from tests.support.securities import DOLLAR, LONG, SHORT, BondStory
from tests.support.story import M, Story, codes, row

DAY, PAYABLE = "2023-03-06", "2023-03-07"
EXAMPLE = Path(__file__).parents[2] / "examples" / "securities.jsonl"


@pytest.fixture
def story():
    story = BondStory()
    story.deliver(LONG, 10 * M)
    story.deliver(SHORT, 2 * M, "ALPHA-CLIENT")
    yield story
    assert_sound(story)
    assert sense.findings(story.entries) == []


def terminate(story, owed=(), currency="EUR", porting=()):
    for tag, amount in dict(owed).items():
        charge = {"channel": "cash", "currency": currency, "settlement_date": PAYABLE}
        story.send("adjustment.booked", tag=tag, **charge, amount=-amount, reason="Unpaid")
    story.at(f"{DAY} 11:00").send("member.terminated", member="ALPHA", porting=porting)


def sell(story, isin, nominal, price, tag="ALPHA-OWN"):
    return story.offer("securities.sold", tag=tag, isin=isin, nominal=nominal, price_percent=price)


def close(story):
    return story.offer("default.closed", defaulter="ALPHA")


def statement(story):
    last = story.facts(CloseOutStated)[-1]
    items = {(item.tag, item.subject): item.amount for item in last.items}
    return items, {(each.tag, each.isin): each.nominal for each in last.securities}


def difference_claims(story):
    booked = (each for each in story.entries[-1].facts if type(each) is Posting)
    return {(p.tag, p.currency): p.amount for p in booked if p.account == "cash_settlement"}


def test_the_worked_example():
    story = Story(members=())
    for line in EXAMPLE.read_bytes().splitlines():
        assert story.publish(line).status == "accepted"

    def margin(at):
        own = row(story.state("ALPHA", at).margin, tag="ALPHA-OWN")
        return own.delivered, own.shortfall, own.called

    # 10,000,000 x 0.985 x 0.98, against a requirement of 9,500,000
    assert margin("2023-03-06 10:00") == (9_653_000, 0, 0)
    # 10,000,000 x 0.95 x 0.98
    assert margin("2023-03-07 11:00") == (9_310_000, 190_000, 0)
    assert margin("2023-03-07 13:00") == (9_310_000, 190_000, 190_000)
    # 6,000,000 x 0.95 x 0.98 + 4,000,000 x 0.99 x 0.99
    assert margin("2023-03-07 13:30") == (5_586_000 + 3_920_400, 0, 0)
    (ported,) = story.state("DELTA").security_cover
    assert (ported.tag, ported.nominal, ported.cover) == ("DELTA-CLIENT", 2 * M, 1_960_200)
    items, left = statement(story)
    assert items["ALPHA-OWN", f"proceeds of {LONG}"] == 5_640_000
    assert items["ALPHA-OWN", f"proceeds of {SHORT}"] == 985_000
    # The swap was replaced for 6,200,000.
    assert story.facts(CloseOutStated)[-1].net == {"EUR": 5_640_000 + 985_000 - 6_200_000}
    assert left == {("ALPHA-OWN", SHORT): 3 * M}
    assert story.state("ALPHA").claims_in_kind == []
    assert_sound(story)
    assert sense.findings(story.entries) == []


def test_a_ported_tag_takes_all_its_securities_along_and_none_of_the_members(story):
    story.list(DOLLAR, "0.04", "USD")
    story.deliver(DOLLAR, 500, "ALPHA-CLIENT")
    story.deliver(SHORT, M, "BRAVO-CLIENT")
    terminate(story, porting=["ALPHA-CLIENT"])
    assert statement(story)[1] == {("ALPHA-OWN", LONG): 10 * M}
    assert codes(sell(story, SHORT, M, 99, "ALPHA-CLIENT")) == ["out_of_order"]
    story.send("tag.ported", tag="ALPHA-CLIENT", accounts={"ALPHA-C": "BRAVO-C"})
    assert story.nominals() == {LONG: 10 * M}
    assert story.nominals("BRAVO") == {SHORT: 3 * M, DOLLAR: 500}
    assert story.margin("delivered", "BRAVO") == 2_940_300
    assert [each for each, _ in story.alerts("security.not_counted")] == ["raised", "cleared"]
    assert [each for each, _ in story.alerts("security.not_counted", "BRAVO")] == ["raised"]
    _, _, *parts = lines_of(story.records[-1])
    assert [(b"ALPHA" in part, b"BRAVO" in part) for part in parts] == [
        (True, False),
        (False, True),
    ]


def test_proceeds_have_no_haircut_and_meet_the_debt_of_their_own_tag_alone(story):
    terminate(story, {"ALPHA-OWN": 12 * M, "ALPHA-CLIENT": 500_000})
    sell(story, LONG, 10 * M, "97.123")
    sell(story, SHORT, 2 * M, 99, "ALPHA-CLIENT")
    assert close(story).status == "accepted"
    assert difference_claims(story) == {
        ("ALPHA-OWN", "EUR"): 9_712_300 - 12 * M,
        ("ALPHA-CLIENT", "EUR"): 1_980_000 - 500_000,
    }
    assert house(story, "bank") == {"EUR": -9_712_300 - 1_980_000}
    assert story.claims() == story.nominals() == {}


def test_only_what_a_terminated_member_has_can_be_sold_and_only_in_per_cent(story):
    assert codes(sell(story, LONG, M, 98)) == ["not_failed"]
    terminate(story)
    assert codes(sell(story, LONG, 10 * M + 1, 98)) == ["exceeds_held"]
    assert codes(sell(story, SHORT, 1, 98)) == ["exceeds_held"]
    assert codes(sell(story, LONG, M, "0.98")) == ["bad_value"]
    close(story)
    assert codes(sell(story, LONG, M, 98)) == ["out_of_order"]


def test_a_default_closes_once_enough_is_sold_and_the_rest_goes_back(story):
    terminate(story, {"ALPHA-OWN": 980_000})
    sell(story, LONG, "999999.99", 98)
    assert codes(close(story)) == ["out_of_order"]
    assert codes(story.ask_back(LONG, 1)) == ["terminated"]
    sell(story, LONG, "0.01", 98)
    assert close(story).status == "accepted"
    assert statement(story)[1] == {("ALPHA-OWN", LONG): 9 * M, ("ALPHA-CLIENT", SHORT): 2 * M}
    assert story.nominals() == {LONG: 9 * M, SHORT: 2 * M}
    assert story.ask_back(LONG, 9 * M).status == "accepted"


def test_the_rest_is_kept_until_a_debt_in_another_currency_is_paid(story):
    story.spot("1.25")
    terminate(story, {"ALPHA-OWN": 1_225_000}, "USD")
    sell(story, LONG, M, 98)
    assert close(story).status == "accepted"
    assert difference_claims(story) == {
        ("ALPHA-OWN", "EUR"): 980_000,
        ("ALPHA-OWN", "USD"): -1_225_000,
    }
    assert codes(story.ask_back(LONG, 9 * M)) == ["terminated"]
    assert story.ask_back(SHORT, 2 * M, "ALPHA-CLIENT").status == "accepted"
    story.pay("ALPHA", "USD", PAYABLE, 1_225_000, "cash")
    assert story.ask_back(LONG, 9 * M).status == "accepted"


def test_the_members_own_securities_are_kept_while_its_client_tag_owes(story):
    terminate(story, {"ALPHA-CLIENT": 2 * M})
    sell(story, SHORT, 2 * M, 99, "ALPHA-CLIENT")
    close(story)
    (reason,) = story.ask_back(LONG, 1).reasons
    assert "until ALPHA-CLIENT has paid EUR 20,000.00" in reason.message


def test_a_wrong_sale_is_reversed_with_its_proceeds_until_the_default_is_closed(story):
    terminate(story)
    wrong = sell(story, SHORT, 2 * M, "9.9", "ALPHA-CLIENT")
    story.send("securities.reversed", id=wrong.id)
    assert (story.claims(), house(story, "bank")) == ({}, {})
    right = sell(story, SHORT, "1000.50", "99.01", "ALPHA-CLIENT")
    close(story)
    # 1,000.50 x 0.9901 = 990.59505
    assert statement(story)[0] == {("ALPHA-CLIENT", f"proceeds of {SHORT}"): Decimal("990.60")}
    assert codes(story.offer("securities.reversed", id=right.id)) == ["out_of_order"]
