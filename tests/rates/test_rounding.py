"""Amounts as they are listed and as they are paid, with the right dates."""

import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import get_args

import pytest

from clearbook.disputes.explain import coupons as explained
from clearbook_rulebook.basics.money import payment_share
from clearbook_rulebook.book import Book
from clearbook_rulebook.ledger import replay
from clearbook_rulebook.trading.payment_listing import listing
from clearbook_schemas.facts import CouponFixed
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.records import encode
from clearbook_schemas.scalars import Currency
from tests.rates.trades import PRODUCT, coupons as of_leg, day, known, published, swap, xccy
from tests.support.checkpoints import copied
from tests.support.swaps import M, SwapStory, fra, irs

CASES = Path(__file__).parent / "cases"


def first_fixed(product):
    return next(flow for flow in listing(Book(), product) if flow.kind == "fixed")


@pytest.mark.parametrize(
    ("name", "paid_on", "amount"),
    [
        ("plwa-christmas-eve", "2026-12-28", "1280821.92"),
        ("esma-moved-city-holiday", "2025-11-11", "222222.22"),
        ("jpy-round-down", "2027-07-20", "5454794"),
    ],
)
def test_a_listed_coupon(name, paid_on, amount):
    flow = first_fixed(PRODUCT.validate_python(json.loads((CASES / f"{name}.json").read_bytes())))
    assert (flow.payment_date, str(flow.amount)) == (day(paid_on), amount)


@pytest.mark.parametrize(
    ("currency", "isda", "drv"),
    [
        *((each, "30.68", "30.68") for each in get_args(Currency) if each != "JPY"),
        ("JPY", "30", "31"),
        ("KRW", "30", "30.68"),
        ("HUF", "31", "30.68"),
        ("CLP", "31", "30.68"),
    ],
)
@pytest.mark.parametrize("sign", ["", "-"])
def test_each_currency_under_each_master_agreement(currency, isda, drv, sign):
    for agreement, amount in (("isda", isda), ("drv", drv)):
        fixed = {"notional": "1000", "fixed_rate": f"{sign}0.030675"}
        flow = first_fixed(swap(fixed, currency=currency, master_agreement=agreement))
        assert str(flow.amount) == sign + amount


def test_a_notional_that_is_reset_in_yen_is_rounded_down():
    yen = {"currency": "JPY", "index": "JPY-LIBOR", "notional": "170"}
    second = of_leg(xccy({"notional": "1"}, yen), 2)[1]
    rates = published(("EUR/JPY", "2024-09-18", "160.9"), ("JPY-LIBOR-3M", "2024-09-18", "0"))
    assert known(second, rates).workings[0].notional == 160


def yen_swap(notional=1000 * M, **more):
    """Its fixed coupon of 10 March is 5,454,794.52 on the full billion."""
    fixed = {"day_count": "ACT/365.FIXED"}
    product = irs(notional, "0.011", "2022-09-10", "2024-03-10", "JPY", fixed=fixed, **more)
    for leg in product["legs"]:
        leg["convention"], leg["payment_adjustment"] = "none", {"convention": "following"}
    return product


def paid(story, fixing="0"):
    for each in ("06", "07", "08", "09", "10"):
        story.close(f"2023-03-{each}", fixing=lambda *_: fixing)
    return {
        each.transaction: each.amount
        for each in story.facts(Posting)
        if each.account == "flows" and each.amount
    }


@pytest.mark.parametrize(("agreement", "amount"), [("isda", 5_454_794), ("drv", 5_454_795)])
def test_the_ledger_pays_and_margins_the_same_yen(agreement, amount):
    story = SwapStory()
    story.trade(yen_swap(master_agreement=agreement))
    assert paid(story) == {"T1/a": -amount, "T1/b": amount}
    assert story.booked("BRAVO", "2023-03-10") == {"flows": amount, "variation_margin": -amount}


def test_each_part_of_a_transaction_is_rounded_down_by_itself():
    story = SwapStory()
    story.trade(yen_swap())
    story.close("2023-03-06")
    story.request("transfer.requested", transaction="T1/a", to_account="CHARLIE", notional=400 * M)
    for each in ("07", "08"):
        story.close(f"2023-03-{each}", fixing=lambda *_: "0")
    flows = [story.booked(name, "2023-03-10")["flows"] for name in ("ALPHA", "CHARLIE", "BRAVO")]
    assert flows == [-3_272_876, -2_181_917, 5_454_794]  # of 3,272,876.71 and 2,181,917.81


def test_a_fra_and_the_correction_of_its_fixing():
    story = SwapStory()
    story.trade(fra("2023-03-10", "2023-06-10", "JPY", paid_in="advance"))
    # 100m x (3.1% - 2%) x 94/360 / (1 + 3.1% x 94/360) = 284,915.98
    assert paid(story, "0.031")["T1/a"] == 284_915
    story.send("market.published", date="2023-03-08", fixings={"JPY-LIBOR-3M": "0.035"})
    assert story.booked("ALPHA", "2023-03-13")["cash_settlement"] == 388_119 - 284_915  # .67


def test_isda_and_drv_netted_together_are_rounded_as_isda():
    story = SwapStory()
    story.send("netting.agreed", member="ALPHA", mode="daily")
    story.trade(yen_swap(500 * M, master_agreement="drv"))
    story.trade(yen_swap(500 * M))
    assert sorted(paid(story).values()) == [-5_454_794, 2_727_397, 2_727_397]


def test_explain_finds_the_coupon_behind_a_rounded_down_posting():
    story = SwapStory()
    story.trade(yen_swap())
    paid(story)
    posting = next(each for each in story.facts(Posting) if each.amount == Decimal(-5_454_794))
    term = explained.behind(posting, [(each, 1) for each in story.facts(CouponFixed)])
    assert term.formula.endswith("rounded down")


def test_the_rounding_outlives_a_replay_and_a_checkpoint():
    story = SwapStory()
    story.trade(yen_swap())
    for each in ("06", "07", "08"):
        story.close(f"2023-03-{each}", fixing=lambda *_: "0")
    replay(book := Book(), story.entries)
    for kept in (book, copied(story.decider).book):
        flows = (kept.trades["T1"].flows[0], kept.coupons["T1", "fixed/1#1"][1].flow)
        assert [payment_share(flow, Fraction(-1)) for flow in flows] == [5_454_794] * 2


def test_a_flow_is_still_stored_as_four_values():
    story = SwapStory()
    story.trade(yen_swap())
    paid(story)
    stored = json.loads(encode(story.book.coupons["T1", "fixed/1#1"][1]))
    assert (len(stored["flow"]), stored["rounds_down"]) == (4, True)
