from decimal import Decimal as D

import pytest

from clearbook_schemas.facts.alerts import Notice
from clearbook_schemas.facts.default import CloseOutStated
from clearbook_schemas.facts.futures import IntegrityProcess
from tests.support.house import assert_sound, due, house, notices, refused
from tests.support.story import Story, codes, forward

WEEK = [f"2022-02-{day:02}" for day in (7, 8, 9, 10, 11, 14)]
R, ALPHA = {"request": "R"}, {"defaulter": "ALPHA"}


class Exchange(Story):
    """It starts on Monday 7 February 2022. A contract is EUR 100,000."""

    def __init__(self):
        super().__init__(f"{WEEK[0]} 09:00", ("ALPHA", "BRAVO", "CHARLIE", "DELTA", "ECHO"))
        self.send(
            "futures.listed",
            contract="RSEU",
            base_currency="EUR",
            quote_currency="USD",
            contract_size=100_000,
        )

    def buy(self, buyer, seller, contracts, price="1.1400"):
        self.send(
            "futures.traded",
            contract="RSEU",
            buyer=buyer,
            seller=seller,
            contracts=contracts,
            price=price,
        )

    def close(self, day, settlement="1.1400", **more):
        self.at(f"{day} 23:00")
        self.send("futures.priced", date=day, prices={"RSEU": {"settlement": settlement, **more}})
        self.send("day.closed", date=day)

    def held(self):
        positions = (each for name in self.book.members for each in self.state(name).positions)
        return {each.account: each.notional / 100_000 for each in positions}


def test_daily_settlement_is_from_the_trade_price_and_then_the_reopening_price():
    story = Exchange()
    story.buy("ALPHA", "BRAVO", 10)
    story.close(WEEK[0], "1.1425", reopening="1.14253")
    assert (due(story, "ALPHA", WEEK[1], "cash"), due(story, "BRAVO", WEEK[1], "cash")) == (
        {"USD": 2_500},
        {"USD": -2_500},
    )
    story.at(f"{WEEK[1]} 10:00").buy("CHARLIE", "ALPHA", 14, "1.1410")
    story.close(WEEK[1], "1.1405")
    # 10 x (1.1405 - 1.14253) - 14 x (1.1405 - 1.1410)
    assert due(story, "ALPHA", WEEK[2], "cash") == {"USD": -2_030 + 700}
    assert story.held() == {"ALPHA": -4, "BRAVO": -10, "CHARLIE": 14}
    assert story.claims() == {}
    assert_sound(story)


def test_a_close_needs_the_price_and_every_earlier_day():
    story = Exchange()
    story.buy("ALPHA", "BRAVO", 1)
    assert codes(story.at(f"{WEEK[1]} 23:00").offer("day.closed", date=WEEK[1])) == [
        "close_missing",
        "futures_price_missing",
    ]
    assert codes(
        story.offer(
            "trade.submitted", trade="RSEU", a="ALPHA", b="BRAVO", product=forward(1, 1, WEEK[4])
        )
    ) == ["id_taken"]
    part = {"contract": "RSEU", "buyer": "ALPHA", "seller": "BRAVO", "contracts": 1.5, "price": 1}
    assert story.offer("futures.traded", **part).status == "invalid"


def announced(contracts):
    """ALPHA is long 100, against 10 of a market maker, 30 own, 40 of clients, 20 being ported."""
    story = Exchange()
    story.send("market_maker.set", account="BRAVO")
    shorts = {"BRAVO": 10, "CHARLIE": 20, "DELTA": 10, "BRAVO-C": 30, "CHARLIE-C": 10, "ECHO-C": 20}
    for account, count in shorts.items():
        story.buy("ALPHA", account, count)
    story.send("member.terminated", member="ECHO", porting=["ECHO-CLIENT"])
    story.send("mip.requested", **R, account="ALPHA", contract="RSEU", contracts=contracts)
    story.send("mip.assessed", **R, passed=True)
    story.send("mip.announced", **R)
    for day in WEEK[:4]:
        story.close(day)
    return story.at(f"{WEEK[4]} 19:00")


def confirmed(contracts):
    story = announced(contracts)
    story.send("mip.confirmed", **R, contracts=contracts)
    assert refused(story, "mip.executed", **R, seed="s") == "out_of_order"
    story.close(WEEK[4], "1.1350")
    return story.at(f"{WEEK[5]} 08:15")


@pytest.mark.parametrize(
    ("contracts", "left"),
    [
        (6, {"BRAVO": 4, "CHARLIE": 20, "DELTA": 10, "BRAVO-C": 30, "CHARLIE-C": 10, "ECHO-C": 20}),
        (25, {"CHARLIE": 10, "DELTA": 5, "BRAVO-C": 30, "CHARLIE-C": 10, "ECHO-C": 20}),
        (60, {"BRAVO-C": 15, "CHARLIE-C": 5, "ECHO-C": 20}),
        (93, {"ECHO-C": 7}),
    ],
)
def test_each_tier_is_used_up_before_the_next(contracts, left):
    story = confirmed(contracts)
    story.send("mip.executed", **R, seed="s")
    assert story.held() == {"ALPHA": 100 - contracts} | {
        name: -count for name, count in left.items()
    }
    story.close(WEEK[5], "1.1360")
    # Only what is left takes part in the day's move of USD 100 a contract.
    assert due(story, "ALPHA", "2022-02-15", "cash") == {"USD": 100 * (100 - contracts)}
    assert_sound(story)


def test_the_remainder_is_drawn_from_the_journaled_seed():
    drawn = set()
    for seed in "abcd":
        story = confirmed(20)
        story.send("mip.executed", **R, seed=seed)
        assert story.facts(IntegrityProcess)[-1].seed == seed
        given = notices(story, "attribution", "contracts")
        drawn.add((given["CHARLIE"], given["DELTA"]))
    # Of 10, the shares are 6.67 and 3.33.
    assert drawn == {(7, 3), (6, 4)}


def test_attribution_is_by_the_previous_close_and_never_more_than_is_still_held():
    story = confirmed(25)
    story.buy("CHARLIE", "DELTA-C", 14)
    story.send("mip.executed", **R, seed="s")
    assert notices(story, "attribution", "contracts") == {
        "ALPHA": -25,
        "BRAVO": 10,
        "CHARLIE": 6,
        "DELTA": 9,
    }


def test_the_first_announcement_gives_away_neither_side_nor_holder():
    story = announced(5)
    (told,) = (each for each in story.facts(Notice) if each.member == "DELTA")
    assert told.message == f"A market integrity process in RSEU is scheduled for {WEEK[5]}."


def test_a_confirmation_counts_what_has_been_closed_out():
    story = announced(30)
    story.buy("DELTA", "ALPHA", 4)
    assert refused(story, "mip.confirmed", **R, contracts=27) == "exceeds_held"
    story.send("mip.confirmed", **R, contracts=26)


def test_a_request_that_is_not_confirmed_in_time_is_rejected_for_good():
    story = announced(30).at(f"{WEEK[4]} 19:00:01")
    assert refused(story, "mip.confirmed", **R, contracts=30) == "too_late"
    assert story.tick(f"{WEEK[5]} 08:00").facts(IntegrityProcess)[-1].stage == "rejected"
    assert (
        refused(story, "mip.requested", **R, account="ALPHA", contract="RSEU", contracts=1)
        == "id_taken"
    )


def test_the_timetable_up_to_the_announcement():
    story = Exchange()
    story.buy("ALPHA", "BRAVO", 10)
    request = {"account": "BRAVO", "contract": "RSEU"}
    assert refused(story, "mip.requested", **R, **request, contracts=11) == "exceeds_held"
    story.send("mip.requested", **R, **request, contracts=10)
    assert refused(story, "mip.announced", **R) == "out_of_order"
    story.send("mip.assessed", **R, passed=True)
    assert (
        refused(story.at(f"{WEEK[1]} 17:00"), "mip.announced", **R, date=WEEK[5]) == "notice_period"
    )
    assert refused(story.at(f"{WEEK[2]} 09:00"), "mip.announced", **R) == "out_of_order"


def in_default():
    """ALPHA is long 30 and its client short 3. The last settlement price is 1.1400."""
    story = Exchange()
    for seller, count in (("BRAVO", 10), ("BRAVO-C", 10), ("CHARLIE", 7), ("ALPHA-C", 3)):
        story.buy("ALPHA", seller, count)
    story.close(WEEK[0])
    return story.at(f"{WEEK[1]} 09:00")


def closed_out(story):
    story.close(WEEK[1], "1.1300")
    story.send("default.closed", **ALPHA)
    assert (story.book.house_positions, house(story, "default_management")) == ({}, {})
    assert_sound(story)
    return story.facts(CloseOutStated)[-1].net


def test_a_default_in_futures_ends_in_a_tear_up_at_the_auction_price():
    story = in_default()
    story.send("member.terminated", member="ALPHA")
    fill = {"position": "RSEU/1", "account": "DELTA", "price": "1.1380"}
    assert (
        refused(story, "default.auctioned", **ALPHA, fills=[fill | {"notional": 150_000}])
        == "notional"
    )
    fills = [fill | {"notional": 400_000}, fill | {"notional": 500_000, "price": "1.1370"}]
    story.send("default.auctioned", **ALPHA, fills=fills)
    story.send("default.torn_up", **ALPHA)
    # Of the 21 left, 3 are set off. 18 x 20/27 is 13.33, and 18 x 7/27 is 4.67.
    assert story.held() == {"BRAVO": -3, "BRAVO-C": -4, "CHARLIE": -2, "DELTA": 9}
    # 22 sold at 1.1380 and 5 at 1.1370.
    assert closed_out(story) == {"USD": -22 * 200 - 5 * 300}


def test_futures_are_ported_and_their_group_is_settled():
    story = in_default()
    story.send("member.terminated", member="ALPHA", porting=["ALPHA-CLIENT"])
    story.send("tag.ported", tag="ALPHA-CLIENT", accounts={"ALPHA-C": "ECHO-C"})
    assert story.held()["ECHO-C"] == D(-3)
    story.send("default.auctioned", **ALPHA)
    story.send("liquidation_group.settled", **ALPHA, group="futures")
    trade = {"contract": "RSEU", "buyer": "BRAVO", "seller": "ECHO", "contracts": 1, "price": 1}
    assert (story.held(), refused(story, "futures.traded", **trade)) == ({}, "group_suspended")
    assert closed_out(story) == {}
