from clearbook_schemas.facts.alerts import Alert, AlertGrew, AlertRestated
from tests.support.story import M, Story, codes, forward


def receive(story, time, millions):
    """Changes the dollars that ALPHA receives on 20 March."""
    sides = ("BRAVO", "ALPHA") if millions > 0 else ("ALPHA", "BRAVO")
    story.at(f"2020-03-09 {time}").trade(
        forward(abs(millions) * M, abs(millions) * M, "2020-03-20"), *sides
    )


def test_an_alert_follows_its_condition_not_the_events():
    story = Story()
    for time, millions in [
        ("10:00", 199),
        ("11:00", 1),
        ("12:00", 51),
        ("13:00", 9),
        ("14:00", -10),
        ("15:00", 1),
    ]:
        receive(story, time, millions)
    story.tick("2020-03-23 12:00")
    assert story.alerts("limit.approaching") == [
        ("raised", "03-09 11:00"),
        ("cleared", "03-21 00:00"),
    ]
    breach = [
        ("raised", "03-09 12:00"),
        ("cleared", "03-09 14:00"),
        ("raised", "03-09 15:00"),
        ("cleared", "03-21 00:00"),
    ]
    assert story.alerts("limit.pay_out_breached") == breach
    assert story.alerts("prefunding.required", "BRAVO") == breach


def test_an_alert_gives_its_figures_and_the_entry_that_caused_it():
    story = Story()
    receive(story, "10:00", 260)
    (alert,) = [alert for alert in story.facts(Alert) if alert.type == "limit.pay_out_breached"]
    assert (
        alert.message
        == "ALPHA is USD 10,000,000.00 over its pay-out limit of 250,000,000.00 on 2020-03-20."
    )
    assert (alert.figures["pay_out_excess"], alert.entry) == (10 * M, story.outcomes[-1].entry)


def test_a_spot_move_or_a_new_limit_raises_and_clears_alerts():
    story = Story()
    receive(story, "10:00", 240)
    story.at("2020-03-09 11:00").spot(eur="1.05")
    story.at("2020-03-09 12:00").send(
        "limits.set", member="ALPHA", currency="USD", swap_line=252 * M
    )
    assert story.alerts("limit.pay_out_breached") == [
        ("raised", "03-09 11:00"),
        ("cleared", "03-09 12:00"),
    ]


def test_a_call_is_announced_to_a_member_that_has_paid_ahead():
    story = Story()
    receive(story, "10:00", -260)
    story.pay("ALPHA", "USD", "2020-03-20", 10 * M, "prefunding")
    story.tick("2020-03-19 20:00")
    assert story.alerts("prefunding.called") == [
        ("raised", "03-18 08:00"),
        ("cleared", "03-18 13:00"),
    ]
    assert story.alerts("prefunding.missed") == []


def test_an_unpaid_penalty_fails_cash_clearing_until_it_is_paid():
    story = Story()
    story.trade(forward(100, 110, "2020-03-10"), "BRAVO", "ALPHA")
    story.at("2020-03-10 09:00").pay("ALPHA", "EUR", "2020-03-10", 100)
    story.at("2020-03-10 10:30").send("settlement.confirmed", date="2020-03-10", channel="cash")
    story.at("2020-03-11 12:00").pay("ALPHA", "EUR", "2020-03-10", 2500, "cash")
    assert story.alerts("settlement.failed")[2:] == [
        ("raised", "03-10 10:30"),
        ("cleared", "03-11 12:00"),
    ]
    assert story.alerts("penalty.charged") == [
        ("raised", "03-10 08:00"),
        ("cleared", "03-11 12:00"),
    ]


def growth(story, kind="limit.pay_out_breached"):
    return [(f.was / M, f.amount / M) for f in story.facts(AlertGrew) if f.type == kind]


def test_a_breach_is_announced_again_each_time_it_is_a_step_above_the_last_announcement():
    story = Story()
    # The limit is 250, so the excess is 0, 0, 8, 9, 10, 2, 10, 12 and 100.
    for minute, millions in enumerate([210, 30, 18, 1, 1, -8, 8, 2, 88]):
        receive(story, f"10:0{minute}", millions)
    assert growth(story) == growth(story, "prefunding.required") == [(8, 10), (10, 100)]
    story.send("parameters.set", values={"alert_growth_step": "0.01"})
    receive(story, "11:00", 1)
    assert growth(story)[2:] == [(100, 101)]
    assert story.alerts("limit.pay_out_breached") == [("raised", "03-09 10:02")]
    assert not story.facts(AlertRestated) and not growth(story, "limit.approaching")
    story.tick("2020-03-23 12:00")
    assert not {fact.alert for fact in story.facts(AlertGrew)} & story.book.alert_growth.keys()


def test_a_part_payment_restates_the_alert_and_makes_no_entry_for_that_if_it_is_reported_late():
    story = Story()
    story.trade(forward(100, 110, "2020-03-10"), "BRAVO", "ALPHA")
    story.at("2020-03-10 09:00").pay("ALPHA", "EUR", "2020-03-10", 30)
    story.at("2020-03-10 09:30").pay("ALPHA", "EUR", "2020-03-10", 50, made="2020-03-10 09:10")
    assert [fact.figures["unpaid"] for fact in story.facts(AlertRestated)] == [70, 20]
    assert story.entries[-1].kind == "payment.received"


def test_only_an_open_alert_can_be_acknowledged_and_only_as_it_was_seen():
    story = Story()
    receive(story, "10:00", 260)
    (alert,) = (a.id for a in story.facts(Alert) if a.type == "limit.pay_out_breached")

    def acknowledge(**more):
        return codes(story.offer("alert.acknowledged", alert=alert, remark="Called", **more))

    assert acknowledge(times_grown=0) == []
    receive(story, "11:00", 10)
    assert acknowledge(times_grown=0) == ["alert_grown"]
    assert acknowledge(times_grown=1) == acknowledge() == []
    receive(story, "12:00", -20)
    assert acknowledge() == ["alert_not_open"]
