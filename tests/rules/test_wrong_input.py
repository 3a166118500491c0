"""Input that is well formed and cannot be true, or that nobody asked for."""

from decimal import Decimal

import pytest

from clearbook_schemas.facts.alerts import Alert
from tests.support.failure import DAY, failing, terms
from tests.support.story import M, Story, codes, forward, leg


@pytest.fixture
def story():
    story = Story()
    story.spot("1.1307")
    return story


def publish(story, date="2020-03-09", **data):
    return story.offer("market.published", date=date, **data)


def raised(story, kind):
    return [a for a in story.facts(Alert) if (a.type, a.status) == (kind, "raised")]


@pytest.mark.parametrize(
    "data",
    [
        {"spot": {"EUR/USD": "114.56"}},
        {"spot": {"EUR/USD": "0.8729"}},
        {"spot": {"USD/EUR": "1.1456"}},
        {"forecast": {"2020-03-10": {"EUR/USD": "11.456"}}},
    ],
)
def test_a_misplaced_point_or_an_inverted_spot_is_rejected_and_moves_nothing(story, data):
    assert codes(publish(story, **data)) == ["implausible_rate"]
    assert story.entries[-1].facts == ()


def test_the_rejection_gives_the_figures_and_the_way_round_it(story):
    (reason,) = publish(story, spot={"EUR/USD": "114.56"}).reasons
    for words in ("114.56", "1.1307 on 2020-03-09", "20.0%", '"exceptional": true'):
        assert words in reason.message


def test_a_real_shock_is_accepted_when_it_says_so_and_is_the_measure_of_the_next(story):
    story.at("2020-03-10 09:00")
    assert publish(story, "2020-03-10", spot={"EUR/USD": "1.5"}, exceptional=True).reasons == ()
    assert len(raised(story, "rate.unusual")) == 1
    assert (
        publish(story.at("2020-03-11 09:00"), "2020-03-11", spot={"EUR/USD": "1.51"}).reasons == ()
    )
    assert len(raised(story, "rate.unusual")) == 1


def test_a_shock_is_reported_although_a_smaller_oddity_of_that_day_stands(story):
    story.at("2020-03-10 09:00")
    for rate in ("1.20", "1.5", "1.5"):
        publish(story, "2020-03-10", spot={"EUR/USD": rate}, exceptional=True)
    reported = [alert.figures["rate"] for alert in raised(story, "rate.unusual")]
    assert reported == [Decimal("1.20"), Decimal("1.5")]


def test_a_wrong_spot_that_got_in_is_put_right_with_no_override(story):
    story.at("2020-03-10 09:00")
    publish(story, "2020-03-10", spot={"EUR/USD": "114.56"}, exceptional=True)
    assert publish(story, "2020-03-10", spot={"EUR/USD": "1.1456"}).status == "accepted"


@pytest.mark.parametrize(
    ("field", "name", "before", "after"),
    [
        # Sterling's fall to its lows of 18 March 2020 and 26 September 2022, taken as one step.
        ("spot", "GBP/USD", "1.32", "1.145"),
        ("spot", "GBP/USD", "1.13", "1.035"),
        # The Federal Reserve's two cuts of March 2020, and SOFR on 17 September 2019.
        ("overnight", "USD", "0.0159", "0.0005"),
        ("fixings", "USD-SOFR", "0.0243", "0.0525"),
    ],
)
def test_the_shocks_of_recent_years_pass_with_an_alert(story, field, name, before, after):
    assert publish(story, "2020-03-06", **{field: {name: before}}).status == "accepted"
    assert publish(story, **{field: {name: after}}).status == "accepted"
    (alert,) = raised(story, "rate.unusual")
    assert alert.figures == {"rate": Decimal(after), "last": Decimal(before)}


@pytest.mark.parametrize(
    ("field", "name", "before", "after"),
    [
        ("fixings", "EUR-EURIBOR-3M", "-0.00468", "-0.468"),
        ("fallbacks", "EUR-EURIBOR-3M", "-0.00468", "-0.468"),
        ("overnight", "USD", "0.0005", "0.05"),
        ("fixings", "UK-RPI", "292.0", "29.2"),
    ],
)
def test_a_percentage_for_a_fraction_is_rejected(story, field, name, before, after):
    first = "fixings" if field == "fallbacks" else field
    assert publish(story, "2020-02-01", **{first: {name: before}}).status == "accepted"
    assert codes(publish(story, "2020-03-01", **{field: {name: after}})) == ["implausible_rate"]


def test_history_is_judged_by_its_own_neighbours_and_the_bound_widens_with_the_gap(story):
    # 1.59 / 1.1307 is 40.6% more, and twelve years allow seven times 20%.
    assert publish(story, "2008-04-22", spot={"EUR/USD": "1.59"}).status == "accepted"
    assert codes(publish(story, "2008-04-23", spot={"EUR/USD": "1.13"})) == ["implausible_rate"]


def test_the_bounds_are_parameters(story):
    story.send("parameters.set", values={"spot_alert_bound": "0.001", "spot_reject_bound": "0.01"})
    assert codes(publish(story, spot={"EUR/USD": "1.1456"})) == ["implausible_rate"]
    refused = story.offer("parameters.set", values={"spot_alert_bound": "0.02"})
    assert codes(refused) == ["parameters"]


@pytest.mark.parametrize(
    ("base", "quote"), [(8 * M, "1.13"), ("9045600", 8 * M), (M, "113070000"), ("0.01", M)]
)
def test_a_trade_far_from_the_spot_is_rejected(story, base, quote):
    assert codes(story.submit(forward(base, quote, "2020-03-17"))) == ["implausible_rate"]
    story.trade(forward(base, quote, "2020-03-17"), exceptional=True)


def test_each_leg_of_a_swap_is_judged_and_so_is_a_trade_that_was_held(story):
    near, far = leg(M, "1130700", "2020-03-12"), leg(M, "11307000", "2020-03-17")
    story.at("2020-03-09 22:30")
    swap = {"kind": "fx_swap", "pair": "EUR/USD", "near": near, "far": far}
    assert story.submit(swap).status == "pending"
    story.tick("2020-03-10 08:01")
    assert [codes(o) for o in story.outcomes if o.status == "rejected"] == [["implausible_rate"]]


def test_an_odd_trade_is_novated_with_an_alert_and_a_long_forward_with_none(story):
    story.trade(forward(M, "1220000", "2022-03-09"))
    assert raised(story, "rate.unusual") == []
    story.trade(forward(M, "1220000", "2020-03-17"))
    (alert,) = raised(story, "rate.unusual")
    assert "T2" in alert.message


@pytest.mark.parametrize("late", [False, True])
def test_next_years_date_is_refused_and_leaves_the_clock_and_the_id(story, late):
    clock, count = story.book.clock, len(story.entries)
    made = {"made": "2020-03-09 09:00"} if late else {}
    outcome = story.at("2021-03-09 10:00").offer("stress.assessed", amounts={}, **made)
    assert (outcome.status, codes(outcome)) == ("invalid", ["clock_jump"])
    assert (story.book.clock, len(story.entries)) == (clock, count + 1)
    refused = story.events[-1]
    story.tick("2021-03-09 09:00")
    assert story.publish(refused).status == "accepted"


def test_the_leap_is_a_parameter(story):
    story.send("parameters.set", values={"max_clock_jump_days": 3})
    assert story.at("2020-03-12 09:00").offer("stress.assessed", amounts={}).status == "accepted"
    assert codes(story.at("2020-03-15 09:01").offer("stress.assessed", amounts={})) == [
        "clock_jump"
    ]


def surplus(story):
    return [
        (alert.status, alert.subject, alert.figures["amount"])
        for alert in story.facts(Alert)
        if alert.type == "payment.unexpected"
    ]


@pytest.mark.parametrize("purpose", ["cls", "cash", "prefunding"])
@pytest.mark.parametrize("ending", ["explained", "returned", "reversed"])
def test_a_payment_that_nobody_asked_for_is_booked_and_reported(story, purpose, ending):
    paid = story.pay("ALPHA", "USD", "2020-03-10", M, purpose)
    story.tick("2020-04-20 09:00")
    assert surplus(story) == [("raised", purpose, M)]
    key = {"member": "ALPHA", "currency": "USD", "settlement_date": "2020-03-10"}
    if ending == "explained":
        story.send("payment.explained", **key, purpose=purpose, reason="A fee, paid ahead.")
    elif ending == "returned":
        story.pay("ALPHA", "USD", "2020-03-10", M, purpose, sent=True)
    else:
        story.send("payment.reversed", id=paid.id)
    assert [status for status, *_ in surplus(story)] == ["raised", "cleared"]
    again = story.offer("payment.explained", **key, purpose=purpose, reason="Again.")
    assert codes(again) == ["nothing_to_explain"]
    story.pay("ALPHA", "USD", "2020-03-10", M, purpose)
    assert surplus(story)[-1] == ("raised", purpose, 2 * M if ending == "explained" else M)


def test_what_is_due_raises_nothing_and_paying_it_twice_does(story):
    story.trade(forward(M, "1130700", "2020-03-11"))
    for _ in range(2):
        assert surplus(story) == []
        story.pay("ALPHA", "USD", "2020-03-11", "1130700")
        story.pay("ALPHA", "EUR", "2020-03-11", M, sent=True)
    assert surplus(story) == [("raised", "cls", 1_130_700), ("raised", "cls", M)]


def test_a_swap_line_does_not_make_a_right_payment_unexpected():
    story = failing()
    for trade in ("H", "I"):
        story.send("swap_lines.exercised", **terms(trade=trade, amounts={"BRAVO": 50 * M}))
    assert surplus(story) == []
    story.pay("BRAVO", "EUR", DAY, 240 * M)
    assert [(status, subject) for status, subject, _ in surplus(story)] == [("raised", "cls")]


def test_unusual_rates_stand_for_their_day_and_never_pile_up(story):
    for _ in range(25):
        story.trade(forward(100, 122, "2020-03-17"))
    assert (len(raised(story, "rate.unusual")), len(story.book.house_alerts)) == (25, 20)
    assert story.tick("2020-03-10 00:01").book.house_alerts == {}
