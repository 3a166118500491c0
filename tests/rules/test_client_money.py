"""A client TAG's gain or collateral never meets another TAG's loss (Chapter I 7.3)."""

import pytest

from clearbook_schemas.facts.alerts import Notice
from clearbook_schemas.facts.default import CloseOutStated
from tests.support.house import assert_sound, house, refused
from tests.support.story import M
from tests.support.swaps import SwapStory, irs

MONDAY, TUESDAY, WEDNESDAY, PAYABLE = (f"2023-03-0{day}" for day in (6, 7, 8, 9))
ALPHA = {"defaulter": "ALPHA"}
EUR = ALPHA | {"currency": "EUR"}


def book(own=-3, client=1):
    """Monday's close gives ALPHA and its client so many millions, payable on Tuesday."""
    story = SwapStory()
    story.trade(irs(), "ALPHA", "BRAVO")
    story.trade(irs(rate="0.01"), "ALPHA-C", "BRAVO")
    return story.close(MONDAY, {"T1": own * M, "T2": client * M}).at(f"{TUESDAY} 07:00")


def pay(story, millions, day=TUESDAY):
    """A negative amount is sent by the house."""
    return story.pay("ALPHA", "EUR", day, abs(millions) * M, "cash", sent=millions < 0)


def terminated(story):
    story.at(f"{TUESDAY} 11:00").send("member.terminated", member="ALPHA")
    return story.at(f"{TUESDAY} 12:00")


def closed(story):
    story.send("default.auctioned", **ALPHA)
    story.send("default.torn_up", **ALPHA)
    story.close(TUESDAY).at(f"{WEDNESDAY} 09:00").send("default.closed", **ALPHA)
    assert_sound(story)
    return story


def claims(story):
    """In millions: the member's own, and its client's."""
    rows = [row for row in story.state("ALPHA").tag_balances if str(row.settlement_date) == PAYABLE]
    nets = {row.tag: row.net / M for row in rows}
    return nets.get("ALPHA-OWN", 0), nets.get("ALPHA-CLIENT", 0)


def stated(statement):
    return tuple(
        sum(item.amount for item in statement.items if item.tag == tag) / M
        for tag in ("ALPHA-OWN", "ALPHA-CLIENT")
    )


@pytest.mark.parametrize(
    ("own", "client", "before", "left"),
    [
        (-3, 1, [], (-3, 1)),
        (1, -3, [], (1, -3)),
        # Nothing was payable, but the day had not settled either.
        (-1, 1, [], (-1, 1)),
        # The net was paid in full in the ordinary course, which settles every TAG.
        (-3, 1, [2], (0, 0)),
        (-1, 3, [-2], (0, 0)),
        (-3, 1, [5], (3, 0)),
        # A part goes to the TAGs that it can be for, pro rata.
        (-3, 1, [1], (-2, 1)),
        (-6, -2, [4], (-3, -1)),
        (-1, 3, [-1], (-1, 2)),
    ],
)
def test_unpaid_amounts_belong_to_the_tag_that_owes_them(own, client, before, left):
    story = book(own, client)
    for millions in before:
        pay(story, millions)
    closed(terminated(story))
    assert claims(story) == left
    assert [stated(each) for each in story.facts(CloseOutStated)] == [left, left]


@pytest.mark.parametrize(("after", "left"), [([2], (-1, 1)), ([3], (0, 1)), ([3, -1], (0, 0))])
def test_after_the_termination_no_payment_settles_one_tag_against_another(after, left):
    story = terminated(book())
    for millions in after:
        pay(story, millions)
    assert claims(closed(story)) == left


def test_a_payment_made_before_the_termination_counts_though_it_is_reported_after():
    story = terminated(book())
    story.pay("ALPHA", "EUR", TUESDAY, 2 * M, "cash", made=f"{TUESDAY} 07:00")
    assert claims(closed(story)) == (0, 0)


def test_a_day_that_was_final_with_nothing_to_pay_is_settled():
    story = book(-1, 1)
    story.at(f"{TUESDAY} 10:30").send("settlement.confirmed", date=TUESDAY, channel="cash")
    assert claims(closed(terminated(story))) == (0, 0)


def test_collateral_covers_only_its_own_tag():
    story = book(-3, -1)
    story.pay("ALPHA", "EUR", TUESDAY, 5 * M, "margin", tag="ALPHA-CLIENT")
    assert claims(closed(terminated(story))) == (-3, 4)


def test_the_notice_states_each_claim():
    story = closed(terminated(book()))
    assert story.facts(Notice)[-1].message.count(f"payable on {PAYABLE}") == 2
    assert "ALPHA-CLIENT, payable on 2023-03-09, is EUR 1,000,000.00" in (
        story.facts(Notice)[-1].message
    )


def test_the_whole_loss_can_be_written_off_and_the_client_is_still_owed():
    story = closed(terminated(book()))
    assert refused(story, "default.written_off", **EUR, amount=1, tag="ALPHA-CLIENT") == "amount"
    assert refused(story, "default.written_off", **EUR, amount=1, tag="BRAVO-OWN") == "unknown_tag"
    assert refused(story, "default.written_off", **EUR, amount=3 * M + 1) == "amount"
    story.send("default.written_off", **EUR, amount=3 * M)
    assert (claims(story), house(story, "default_loss")) == ((0, 1), {"EUR": -3 * M})


def test_paying_the_client_neither_adds_to_the_members_debt_nor_hides_what_it_has_paid():
    story = closed(terminated(book())).at(f"{PAYABLE} 09:00")
    pay(story, -1, PAYABLE)
    wrong = pay(story, 1, PAYABLE)
    assert refused(story, "default.written_off", **EUR, amount=2 * M + 1) == "amount"
    story.send("payment.reversed", id=wrong.id)
    story.send("default.written_off", **EUR, amount=3 * M)
    assert story.book.members["ALPHA"].settlement("cash", story.now.date()).open("EUR") == 0


def test_a_write_off_goes_to_the_tag_that_owes():
    story = closed(terminated(book(-6, -2))).at(f"{PAYABLE} 09:00")
    pay(story, 4, PAYABLE)
    story.send("default.written_off", **EUR, amount=3 * M)
    assert refused(story, "default.written_off", **EUR, amount=1, tag="ALPHA-OWN") == "amount"
    story.send("default.written_off", **EUR, amount=M)
    assert claims(story) == (-3, -1)


@pytest.mark.parametrize(("own", "client"), [(-3, 1), (-1, 3)])
def test_a_payment_that_is_reversed_after_the_termination_has_settled_nothing(own, client):
    story = book(own, client)
    wrong = pay(story, -own - client)
    terminated(story).send("payment.reversed", id=wrong.id)
    assert claims(closed(story)) == (own, client)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"amount": 1, "tag": "ALPHA-CLIENT"}, "ALPHA-CLIENT owes nothing in EUR"),
        ({"amount": 3 * M + 1}, "ALPHA owes only EUR 3,000,000.00"),
        ({"amount": "1.005"}, "1.005 is finer than the unit of EUR"),
    ],
)
def test_a_refused_write_off_says_what_is_wrong_with_its_amount(data, message):
    (reason,) = closed(terminated(book())).offer("default.written_off", **EUR, **data).reasons
    assert message in reason.message
