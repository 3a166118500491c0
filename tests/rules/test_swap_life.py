"""Swaps in the ledger. Unless a test says otherwise, every term rate fixes at 3%."""

from decimal import Decimal

import pytest

from clearbook_schemas.facts import TagValued
from tests.support.story import M, codes, row
from tests.support.swaps import MARKETS, SwapStory, fra, irs, xccy

# On Wednesday 8 March: 100m x 3% x 181/360 received, 100m x 2% x 180/360 paid.
SEASONED = irs(start="2022-09-08", end="2024-09-08")
NET_COUPON = Decimal("1508333.33") - M


def margin(story):
    return [
        (str(fact.payable), valued.amount, valued.alignment)
        for fact in story.facts(TagValued)
        for valued in fact.transactions
        if fact.member == "ALPHA"
    ]


def test_the_first_coupon_is_owed_in_full_and_its_margin_goes_back_with_it():
    story = SwapStory()
    story.trade(SEASONED)
    story.close("2023-03-06", {"T1": 900_000}).close("2023-03-07", {"T1": 950_000}, rate="0.024")
    assert story.booked("ALPHA", "2023-03-08") == {
        "flows": NET_COUPON,
        "variation_margin": 50_000 - NET_COUPON,
        "price_alignment": -60,  # 900,000 x 2.4% / 360
    }
    assert row(story.state("ALPHA").settlements, settlement_date="2023-03-08").channel == "cash"


def test_a_payment_on_the_novation_day_is_not_owed():
    story = SwapStory("2023-03-08 09:00")
    story.trade(SEASONED)
    assert story.close("2023-03-08").state("ALPHA").settlements == []


def test_yen_pay_on_t_plus_2_with_interest_on_the_value_of_two_days_before():
    story = SwapStory()
    story.trade(irs(currency="JPY"))
    for day, npv in (("06", "365000.5"), ("07", 730_000), ("08", 730_000), ("09", 0)):
        story.close(f"2023-03-{day}", {"T1": npv}, rate="0.01")
    assert margin(story) == [
        ("2023-03-08", 365_001, 0),
        ("2023-03-09", 364_999, 0),
        ("2023-03-10", 0, -10),  # 365,001 x 1% / 365
        ("2023-03-13", -730_000, -20),
    ]


@pytest.mark.parametrize(("day", "owed"), [("07", False), ("08", True)])
def test_in_a_t_plus_2_currency_the_next_days_payment_is_not_owed_either(day, owed):
    story = SwapStory()
    story.trade(irs(start=f"2022-09-{day}", end=f"2024-09-{day}", currency="NOK"))
    assert ("flows" in story.close("2023-03-06").booked("ALPHA", f"2023-03-{day}")) == owed


@pytest.mark.parametrize(
    ("product", "dated", "interest"),
    [
        (irs(currency="EUR"), "2023-03-07", "-101.39"),
        (irs(currency="USD"), "2023-03-06", "-101.39"),
        (irs(currency="GBP"), "2023-03-07", "-100"),
        (irs(currency="PLN"), "2023-03-07", "-100"),
        (fra("2023-06-06", "2023-09-06", "GBP"), "2023-03-06", "-100"),
        (fra("2023-06-06", "2023-09-06", "GBP", paid_in="arrears"), "2023-03-07", "-100"),
    ],
)
def test_the_overnight_rate_and_its_basis(product, dated, interest):
    story = SwapStory()
    story.trade(product)
    story.close("2023-03-06", {"T1": 3_650_000})
    story.send("market.published", date=dated, overnight={product["currency"]: "0.01"})
    assert margin(story.close("2023-03-07", {"T1": 3_650_000}))[1][2] == Decimal(interest)


@pytest.mark.parametrize("currency", MARKETS)
def test_every_currency_clears(currency):
    story = SwapStory()
    story.trade(irs(currency=currency, period="3M" if currency == "SEK" else "6M"))
    assert [
        due.currency for due in story.close("2023-03-06", {"T1": 5}).state("ALPHA").settlements
    ] == [currency]


def test_a_dollar_coupon_on_a_target_holiday_is_paid_next_day_with_interest():
    story = SwapStory("2023-04-28 09:00")
    story.trade(irs(start="2022-11-01", end="2024-11-01", currency="USD"))
    story.close("2023-04-28", rate="0.036")
    # Each coupon x (1 + 3.6% / 360): 1,508,333.33... and 1,000,000.
    assert story.booked("ALPHA", "2023-05-02")["flows"] == Decimal("1508484.17") - 1_000_100


def test_a_swap_is_not_valued_on_a_holiday_of_its_currency():
    story = SwapStory("2023-05-05 09:00")
    story.trade(irs(currency="GBP"))
    story.close("2023-05-05", {"T1": 7}).close("2023-05-08", {"T1": 9}).close(
        "2023-05-09", {"T1": 7}
    )
    assert margin(story) == [("2023-05-09", 7, 0), ("2023-05-10", 0, 0)]


def test_a_licence_can_be_limited_to_currencies():
    story = SwapStory()
    story.send("licences.set", member="ALPHA", licences=["rates"], rates_currencies=["USD"])
    assert (
        codes(story.submit(irs()))
        == codes(story.submit(xccy("2023-03-08", "2024-03-08")))
        == ["licence"]
    )
    story.trade(irs(currency="USD"))


def test_an_event_changes_what_is_eligible():
    story = SwapStory()
    story.send("parameters.set", values={"irs_max_months": {"EUR": 12}})
    (reason,) = story.submit(irs()).reasons
    assert (reason.code, reason.clause) == ("max_term", "Chapter VIII 2.1.5.1(4)")
    story.trade(irs(currency="USD"))


def test_a_fixing_lag_on_an_overnight_rate_is_refused_not_ignored():
    product = irs(period="1Y")
    product["legs"][1] |= {"index": "EUR-EuroSTR", "tenor": None, "fixing_lag": 2}
    assert codes(SwapStory().submit(product)) == ["fixing_lag"]


@pytest.fixture
def eve():
    """The evening before the coupon, with everything published but its fixing."""
    story = SwapStory("2023-03-07 09:00")
    story.trade(SEASONED)
    story.at("2023-03-07 23:00").send("prices.published", date="2023-03-07", npv={"T1": 0})
    return story


def test_a_missing_fixing_stops_the_close_until_the_house_gives_a_fallback(eve):
    (reason,) = eve.offer("day.closed", date="2023-03-07").reasons
    assert reason.message == "No fixing has been published for EUR-EURIBOR-6M on 2022-09-06."
    eve.send("market.published", date="2022-09-06", fallbacks={"EUR-EURIBOR-Reuters-6M": "0.03"})
    eve.send("day.closed", date="2023-03-07")
    eve.send("market.published", date="2022-09-06", fixings={"EUR-EURIBOR-6M": "0.05"})
    assert eve.booked("ALPHA", "2023-03-08")["flows"] == NET_COUPON


def test_a_successor_stands_in_for_an_index(eve):
    eve.send(
        "successor.set",
        index="EUR-EURIBOR-6M",
        first_date="2022-01-01",
        successor="EUR-NEW-6M",
        spread="0.001",
    )
    eve.send("market.published", date="2022-09-06", fixings={"EUR-NEW-6M": "0.029"})
    eve.send("day.closed", date="2023-03-07")
    assert eve.booked("ALPHA", "2023-03-08")["flows"] == NET_COUPON


@pytest.mark.parametrize(
    ("time", "day", "booked"),
    [
        (
            "2023-03-08 07:00",
            "2023-03-08",
            {"flows": NET_COUPON + 181_000, "variation_margin": -NET_COUPON},
        ),
        ("2023-03-08 15:00", "2023-03-09", {"cash_settlement": 181_000}),
    ],
)
def test_a_corrected_fixing_adjusts_the_coupon_on_the_first_date_still_open(eve, time, day, booked):
    eve.close("2023-03-07")
    eve.at(time).send("market.published", date="2022-09-06", fixings={"EUR-EURIBOR-6M": "0.0336"})
    assert eve.entries[-1].kind == "fixing.corrected"
    assert eve.booked("ALPHA", day) == booked  # 100m x 0.36% x 181/360


def test_a_corrected_fixing_goes_to_whoever_had_the_coupon(eve):
    eve.request("transfer.requested", transaction="T1/a", to_account="CHARLIE")
    eve.close("2023-03-07").at("2023-03-08 15:00")
    eve.send("market.published", date="2022-09-06", fixings={"EUR-EURIBOR-6M": "0.0336"})
    assert eve.booked("ALPHA", "2023-03-09") == {"cash_settlement": 181_000}
    assert eve.booked("CHARLIE", "2023-03-09") == {}


def test_what_is_too_old_to_correct_is_adjusted_by_hand(eve):
    eve.send("parameters.set", values={"correction_days": 1})
    for day in ("07", "08", "09", "10"):
        eve.close(f"2023-03-{day}")
    assert codes(
        eve.offer("market.published", date="2022-09-06", fixings={"EUR-EURIBOR-6M": "0.04"})
    ) == ["too_late"]
    assert codes(eve.offer("prices.published", date="2023-03-09", npv={"T1": 1})) == ["too_late"]
    adjustment = {
        "tag": "ALPHA-OWN",
        "channel": "cash",
        "currency": "EUR",
        "amount": 5,
        "reason": "coupon",
    }
    assert codes(eve.offer("adjustment.booked", settlement_date="2023-03-10", **adjustment)) == [
        "settlement_day"
    ]
    eve.send("adjustment.booked", settlement_date="2023-03-13", **adjustment)
    assert eve.booked("ALPHA", "2023-03-13") == {"cash_settlement": 5}


def test_a_corrected_price_ends_where_the_right_one_would_have():
    def run(*prices):
        story = SwapStory()
        story.trade(irs())
        story.request(
            "transfer.requested", transaction="T1/a", to_account="CHARLIE", notional=25 * M
        )
        story.close("2023-03-06", {"T1": prices[0]})
        for price in prices[1:]:
            story.at("2023-03-07 07:00").send(
                "prices.published", date="2023-03-06", npv={"T1": price}
            )
            assert story.entries[-1].kind == "price.corrected"
        story.close("2023-03-07", {"T1": 0}, rate="0.036")
        return [
            story.booked(member, day)
            for member in story.book.members
            for day in ("2023-03-07", "2023-03-08")
        ]

    right = run(400_000)
    assert right[0] == {"variation_margin": 300_000, "cash_settlement": 100_000}
    assert run(4_000_000, 40_000, 400_000) == right


def test_a_holiday_moves_a_coupon_that_is_fixed_and_lengthens_one_that_is_not(eve):
    eve.close("2023-03-07").send("holiday.declared", centre="EUTA", date="2023-03-08")
    assert eve.booked("ALPHA", "2023-03-08") == {}
    assert eve.close("2023-03-09").booked("ALPHA", "2023-03-09")["flows"] == NET_COUPON

    story = SwapStory()
    story.trade(SEASONED)
    story.send("holiday.declared", centre="EUTA", date="2023-03-08")
    story.close("2023-03-06").close("2023-03-07")
    # 182 actual days, and 181 on 30/360.
    assert story.booked("ALPHA", "2023-03-09")["flows"] == Decimal("1516666.67") - Decimal(
        "1005555.56"
    )


def test_cross_currency_flows_count_towards_limits_with_fx():
    story = SwapStory()
    assert codes(story.submit(xccy("2023-03-08", "2023-09-08", 230 * M))) == [
        "pay_in_limit",
        "pay_out_limit",
    ]
    story.trade(xccy("2023-03-15", "2023-09-15", 200 * M))
    story.trade(
        {
            "kind": "fx_forward",
            "pair": "EUR/USD",
            "base_amount": M,
            "quote_amount": 40 * M,
            "settlement_date": "2023-03-15",
        }
    )
    assert row(story.state("ALPHA").prefunding, settlement_date="2023-03-15").required == 10 * M


def test_cross_currency_coupons_and_resets_are_booked_when_their_fixings_come():
    story = SwapStory()
    story.trade(xccy("2023-03-08", "2023-09-08"))
    assert story.booked("ALPHA", "2023-03-08", "USD") == {"flows": -110 * M}
    story.send(
        "market.published",
        date="2023-03-06",
        fixings={"EUR-EURIBOR-3M": "0.018", "USD-LIBOR-3M": "0.036"},
    )
    assert story.booked("ALPHA", "2023-06-08", "EUR") == {"flows": -460_000}  # 92 days
    assert story.booked("ALPHA", "2023-06-08", "USD") == {"flows": 1_012_000}
    story.at("2023-06-06 17:00").send(
        "market.published", date="2023-06-06", fixings={"EUR/USD": "1.15"}
    )
    assert story.booked("ALPHA", "2023-06-08", "USD") == {"flows": 1_012_000 - 5 * M}
    assert story.booked("ALPHA", "2023-09-08", "USD") == {"flows": 115 * M}


@pytest.mark.parametrize(("time", "novated"), [("14:59", "2023-03-06"), ("15:00", "2023-03-07")])
def test_a_backloaded_trade_novates_at_half_past_five(time, novated):
    story = SwapStory(f"2023-03-06 {time}")
    assert story.submit(irs(), trade_date="2023-02-20").status == "accepted"
    assert story.submit(irs(), trade_date="2023-02-17").status == "pending"
    assert story.tick(f"{novated} 17:29").positions().keys() == {"T1/a"}
    assert story.state("ALPHA").requests[0].waits_for == "backloading"
    assert story.tick(f"{novated} 17:30").positions().keys() == {"T1/a", "T2/a"}


@pytest.mark.parametrize(("paid", "fate"), [(500, "accepted"), (499, ["margin", "margin_call"])])
def test_a_backloaded_trade_short_of_margin_is_called_for_it_and_decided_next_morning(paid, fate):
    story = SwapStory()
    outcome = story.submit(irs(), trade_date="2022-01-03", margin_impact={"a": 500})
    assert story.tick("2023-03-06 22:30").state("ALPHA").margin[0].called == 500
    story.at("2023-03-06 22:40").pay("ALPHA", "EUR", "2023-03-06", paid, "margin")
    assert story.tick("2023-03-07 07:59").fate(outcome) == "pending"
    assert story.tick("2023-03-07 08:00").fate(outcome) == fate
    assert story.state("ALPHA").margin[0].called == 0


def test_a_fixing_in_percent_and_a_trade_date_in_the_future_are_rejected():
    story = SwapStory()
    assert codes(
        story.offer("market.published", date="2023-03-06", fixings={"EUR-EURIBOR-3M": "3.05"})
    ) == ["percentage"]
    assert codes(story.submit(irs(), trade_date="2024-03-06")) == ["future_date"]
