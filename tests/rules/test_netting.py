import pytest

from tests.support.story import M, codes
from tests.support.swaps import SwapStory, fra, irs, xccy

MONDAY = "2023-03-06"


def netted(*products, **agreement):
    """ALPHA is party a of each product, or party b where it is wrapped in a list."""
    story = SwapStory()
    story.send("netting.agreed", member="ALPHA", **{"mode": "daily"} | agreement)
    for product in products:
        story.trade(*((product[0], "BRAVO", "ALPHA") if isinstance(product, list) else (product,)))
    return story


def held(story):
    return sorted(
        (each.trade, each.notional / M) for each in story.close(MONDAY).state("ALPHA").positions
    )


def test_what_remains_is_priced_as_its_parents_were_even_where_its_sign_flips():
    story = netted(irs(30 * M), [irs(100 * M)], irs(20 * M))
    story.close(MONDAY, {"T1": 300, "T2": 1010, "T3": 200})
    assert story.positions() == {"T1/3": -50 * M}
    assert story.booked("ALPHA", "2023-03-07") == {"variation_margin": 300 - 1010 + 200}
    story.close("2023-03-07", {"T1": 600, "T2": 2000, "T3": 400})
    assert story.booked("ALPHA", "2023-03-08") == {"variation_margin": -1000 + 510}
    assert len(story.positions("BRAVO")) == 3
    assert codes(story.offer("termination.requested", trade="T2")) == ["amended"]


def float_first(product):
    return product | {"legs": product["legs"][::-1]}


@pytest.mark.parametrize(
    ("products", "left"),
    [
        ((irs(), [irs()]), []),
        ((irs(), float_first(irs(40 * M))), [("T1", 140)]),
        ((irs(), [irs(rate="0.021")]), [("T1", 100), ("T2", -100)]),
        ((irs(), [irs(period="3M")]), [("T1", 100), ("T2", -100)]),
        ((irs(), [irs(fixed={"day_count": "ACT/360"})]), [("T1", 100), ("T2", -100)]),
        (
            (irs(), [irs(fees=[{"payer": "a", "amount": 1, "date": "2025-01-10"}])]),
            [("T1", 100), ("T2", -100)],
        ),
        (
            (fra("2023-06-06", "2023-09-06"), [fra("2023-06-06", "2023-09-06", notional=M)]),
            [("T1", 99)],
        ),
        (
            (xccy("2023-04-03", "2024-04-03"), [xccy("2023-04-03", "2024-04-03", 30 * M)]),
            [("T1", 70)],
        ),
    ],
)
def test_only_identical_terms_net(products, left):
    assert held(netted(*products)) == left


@pytest.mark.parametrize(("level", "left"), [(2, [("T1", 60)]), (1, [("T1", 100), ("T2", -40)])])
def test_at_level_two_the_past_may_differ(level, left):
    assert (
        held(netted(irs(start="2021-06-19"), [irs(40 * M, start="2022-06-19")], level=level))
        == left
    )


def test_rate_blending_leaves_two_with_the_same_notional_and_fixed_payments():
    products = (
        irs(100 * M, "0.01"),
        [irs(60 * M, "0.02")],
        irs(50 * M, "0.05"),
        irs(40 * M, "0.03"),
    )
    # 130m in all, paying 1m - 1.2m + 2.5m + 1.2m = 3.5m a year = 75m x 1% + 55m x 5%.
    assert held(netted(*products, rate_blending=True)) == [("T1", 75), ("T3", 55)]
    assert len(held(netted(*products))) == 4


@pytest.mark.parametrize(
    ("second", "agreement", "terms"),
    [
        (irs(master_agreement="drv"), {}, "drv"),
        (irs(), {}, "isda"),
        ([irs(40 * M)], {}, "drv"),
        ([irs(40 * M)], {"rate_blending": True}, "isda"),
        ([irs(140 * M)], {}, "isda"),
    ],
)
def test_the_master_agreement_of_what_remains_of_a_drv_swap(second, agreement, terms):
    story = netted(irs(master_agreement="drv"), second, **agreement).close(MONDAY)
    assert [each.master_agreement for each in story.state("ALPHA").positions] == [terms]


def test_accounts_never_net_with_each_other_and_clients_net_too():
    story = netted(irs())
    for _ in range(2):
        story.trade(irs(), "BRAVO", "ALPHA-C")
    assert held(story) == [("T1", 100), ("T2", -200)]


@pytest.mark.parametrize(("time", "left"), [("22:00", 2), ("22:01", 3)])
def test_netting_on_request_is_asked_for_by_ten(time, left):
    story = netted(irs(), irs(), irs(), mode="on_request").at(f"{MONDAY} {time}")
    story.request("netting.requested", account="ALPHA", transactions=["T1/a", "T3/a"])
    assert len(held(story)) == left
    assert story.close("2023-03-07").positions() == {"T1/3": 200 * M, "T2/a": 100 * M}


def test_a_request_needs_an_agreement_one_account_and_something_to_net():
    story = netted(irs(), irs(rate="0.03"), mode="on_request")
    assert codes(story.offer("netting.requested", account="BRAVO")) == ["no_agreement"]
    assert codes(
        story.offer("netting.requested", account="ALPHA", transactions=["T1/a", "T1/b"])
    ) == ["other_account"]
    outcome = story.request("netting.requested", account="ALPHA")
    assert story.close(MONDAY).fate(outcome) == ["terms_differ"]


def test_notice_ends_the_agreement_on_the_next_business_day():
    story = netted(irs(), irs())
    story.send("netting.agreed", member="ALPHA", mode="none")
    assert held(story) == [("T1", 200)]
    story.at("2023-03-07 09:00").trade(irs())
    assert len(story.close("2023-03-07").positions()) == 2
