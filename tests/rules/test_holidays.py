from tests.support.story import M, Story, codes, forward, row


def due(story, member="ALPHA"):
    return {(str(s.settlement_date), s.currency): s.due for s in story.state(member).settlements}


def test_a_london_holiday_moves_sterling_trades_and_no_others():
    story = Story("2023-09-11 09:00")
    story.trade(forward(10, 12, "2023-09-18", "GBP/USD"))
    story.trade(forward(100, 110, "2023-09-18"))
    story.send("holiday.declared", centre="GBLO", date="2023-09-18")
    assert due(story) == {
        ("2023-09-18", "EUR"): 100,
        ("2023-09-18", "USD"): -110,
        ("2023-09-19", "GBP"): 10,
        ("2023-09-19", "USD"): -12,
    }
    assert codes(story.submit(forward(10, 12, "2023-09-18", "GBP/USD"))) == ["settlement_day"]


def test_margin_prefunding_and_payments_follow_the_flows():
    story = Story()
    story.trade(forward(300 * M, 300 * M, "2020-03-12"))
    story.close("2020-03-09", {"T1": 0}, eur="1")
    story.at("2020-03-10 12:00").pay("ALPHA", "USD", "2020-03-12", 50 * M, "prefunding")
    story.close("2020-03-10", {"T1": 0})
    story.close("2020-03-11", {"T1": -7}, eur="1")
    story.pay("ALPHA", "USD", "2020-03-12", 250 * M)
    story.at("2020-03-11 23:30").send("holiday.declared", centre="USNY", date="2020-03-12")
    assert due(story) == {("2020-03-13", "EUR"): 300 * M, ("2020-03-13", "USD"): -300 * M - 7}
    # A payment that still names the old date counts for the new one.
    story.at("2020-03-12 09:00").pay("ALPHA", "USD", "2020-03-12", 7)
    story.at("2020-03-13 10:30").send("settlement.confirmed", date="2020-03-13", channel="cls")
    state = story.state("ALPHA")
    assert [(p.called, p.applied, p.held) for p in state.prefunding] == [(50 * M, 50 * M, 0)]
    assert row(state.settlements, currency="USD").open == 0
    assert story.penalties() == {}


def test_a_target_holiday_has_no_window_no_cut_off_and_no_close():
    story = Story()
    story.trade(forward(100, 110, "2020-03-10"), "BRAVO", "ALPHA")
    story.send("holiday.declared", centre="EUTA", date="2020-03-10")
    assert story.at("2020-03-10 12:00").submit(forward(1, 1, "2020-03-20")).status == "pending"
    assert codes(story.offer("day.closed", date="2020-03-10")) == ["business_day"]
    assert story.tick("2020-03-11 09:00").penalties() == {("late_payment", "2020-03-11"): 2500}


def test_a_day_that_has_begun_cannot_become_a_holiday():
    story = Story()
    assert codes(story.offer("holiday.declared", centre="USNY", date="2020-03-09")) == ["past_date"]
    assert codes(story.offer("holiday.declared", centre="USNY", date="2020-03-14")) == [
        "business_day"
    ]
    assert codes(story.offer("holiday.declared", centre="MARS", date="2020-03-12")) == [
        "business_centre"
    ]


def test_a_year_whose_holidays_are_unknown_is_rejected():
    assert codes(Story().offer("holiday.declared", centre="DEFR", date="2140-03-01")) == [
        "business_centre"
    ]
