import json
from decimal import Decimal
from fractions import Fraction

import pytest

from clearbook.disputes import redeciding
from clearbook.disputes.redeciding import Redecider
from clearbook_rulebook import limit_check, penalties
from tests.disputes.histories import played
from tests.disputes.stories import event_id, fined
from tests.support.scenarios import SCENARIOS
from tests.support.simulation import simulated
from tests.support.story import M, Story, envelope, forward

PENALTY = "penalties/late_payment/2020-03-11/EUR/amount"
LATE_PAYMENT = event_id(fined(), "payment.received", member="ALPHA")


def trade(clearbook, base, quote, day):
    data = {"trade": "X", "a": "ALPHA", "b": "BRAVO", "product": forward(base, quote, day)}
    return clearbook.file([json.dumps(data, indent=2, default=str).encode()])


def changes(found, member="ALPHA"):
    effects = {effect["member"]: effect["changes"] for effect in found["members"]}
    return {change["address"]: change["change"] for change in effects.get(member, ())}


def changed(story, name, data=(), **attributes):
    (event,) = [event for event in map(json.loads, story.events) if event["id"] == name]
    return json.dumps(event | attributes | {"data": event["data"] | dict(data)}).encode()


def test_a_trade_is_decided_at_exactly_the_headroom_and_nothing_is_written(book, sql):
    clearbook = book("fined")
    tables = "SELECT (SELECT count(*) FROM journal), (SELECT count(*) FROM log)"
    before = clearbook.json("head"), sql(tables)
    (room,) = [
        row
        for row in clearbook.json("headroom", "ALPHA")
        if (row["currency"], row["settlement_date"]) == ("USD", "2020-03-13")
    ]
    # The limit of 250m and the buffer of 25m, less the stress of 30m.
    assert room["pay_in"] == "245000000.00"
    # What counts is the base amount at the spot of 1.12, whatever the price.
    (fits,) = clearbook.json("what-if", trade(clearbook, "218750000", 240 * M, "2020-03-13"))
    (over,) = clearbook.json("what-if", trade(clearbook, "218750000.01", 240 * M, "2020-03-13"))
    assert fits["events"][0]["would_be"]["status"] == "accepted"
    assert changes(fits)["positions/X%2Fa/notional"] == "218750000.00"
    assert {row["pay_in"] for row in fits["headroom"] if row["member"] == "ALPHA"} >= {"0.00"}
    assert [reason["code"] for reason in over["events"][0]["would_be"]["reasons"]] == [
        "pay_in_limit"
    ]
    assert not over["members"]
    assert (clearbook.json("head"), sql(tables)) == before


def test_a_trade_outside_the_window_is_followed_until_it_is_decided(clearbook):
    clearbook.load(Story("2020-03-13 23:00").events)
    (found,) = clearbook.json("what-if", trade(clearbook, 100, 110, "2020-03-20"))
    assert found["events"][0]["would_be"]["status"] == "accepted"
    assert found["until"] == "2020-03-16T08:00:00+01:00"


def test_without_the_late_report_the_penalty_would_stand(book):
    (found,) = book("fined").json("what-if", "--without", LATE_PAYMENT)
    assert changes(found)[PENALTY] == "394135.79"
    assert [(event["id"], event["would_be"]) for event in found["events"]] == [(LATE_PAYMENT, None)]
    assert not changes(found, "BRAVO")


@pytest.mark.parametrize(
    ("amendment", "penalty"),
    [
        ({"time": "2020-03-11T08:00:00+01:00"}, None),
        ({"time": "2020-03-11T08:00:01+01:00"}, "394135.79"),
        ({"data": {"amount": "110358020.27"}}, "394135.79"),
    ],
)
def test_a_second_later_or_a_cent_less_would_have_been_fined(book, amendment, penalty):
    clearbook = book("fined")
    (found,) = clearbook.json(
        "what-if", clearbook.file([changed(fined(), LATE_PAYMENT, **amendment)])
    )
    assert changes(found).get(PENALTY) == penalty


def test_a_prompt_report_would_have_avoided_the_alerts(book):
    clearbook = book("fined")
    prompt = changed(fined(), LATE_PAYMENT, recordedtime="2020-03-11T07:56:00+01:00")
    (found,) = clearbook.json("what-if", clearbook.file([prompt]))
    avoided = {alert["type"] for alert in found["alerts_avoided"]}
    assert (avoided, found["members"]) == ({"settlement.failed", "penalty.charged"}, [])


def test_an_added_event_changes_the_outcome_of_a_later_one(clearbook):
    story = Story()
    story.spot("1.10")
    story.at("2020-03-09 11:00").submit(forward(300 * M, 330 * M, "2020-03-11"))
    clearbook.load(story.events)
    line = {"currency": "USD", "swap_line": 400 * M}
    raised = [
        envelope(name, "limits.set", "2020-03-09 10:00", {"member": name} | line)
        for name in ("ALPHA", "BRAVO")
    ]
    (found,) = clearbook.json("what-if", clearbook.file(raised))
    *added, trade = found["events"]
    assert [event["was"] for event in added] == [None, None]
    assert (trade["was"]["status"], trade["would_be"]["status"]) == ("rejected", "accepted")
    assert Decimal(changes(found)["settlements/cls/USD/2020-03-11/due"]) == -330 * M
    assert "was rejected and would be accepted" in clearbook("what-if", clearbook.file(raised)).out


@pytest.mark.parametrize(
    ("events", "words", "complaint"),
    [
        (None, [], "Give an event or a trade"),
        (None, ["--without", "nothing"], "No event has the id nothing"),
        (None, ["--without", "#99999"], "no entry 99999"),
        (None, ["--without", LATE_PAYMENT, "--until", "2020-03-10"], "before an event"),
        (None, ["--without", LATE_PAYMENT, "--until", "2030-03-10"], "at most 366 days"),
        ([b'{"trade": "X", "product": {}}'], [], "data.a is missing"),
        ([b"{", b'"trade": ', b"}"], [], "not valid JSON"),
        ([b""], [], "holds no event"),
        ([b"{}"] * 1001, [], "at most 1,000 events"),
        (fined().events[-1:] * 2, [], "Event 2 repeats"),
    ],
)
def test_a_trial_that_cannot_be_run_says_why(book, events, words, complaint):
    clearbook = book("fined")
    result = clearbook("what-if", *([clearbook.file(events)] if events else []), *words)
    assert result.code == 2 and complaint in result.err


def redecided(story):
    decider = Redecider()
    decider.add(story.entries)
    return decider.result()


@pytest.mark.parametrize("story", [*SCENARIOS, 0, 1], ids=str)
def test_the_same_rules_decide_every_event_the_same_again(story):
    story = simulated(story) if isinstance(story, int) else played(story)
    found = redecided(story)
    assert (found.differing, found.complete) == ((), True)
    assert found.events == sum(bool(e.original and e.original.text) for e in story.entries)


def test_verify_lists_the_events_that_new_rules_would_decide_otherwise(book, monkeypatch):
    clearbook = book("fined")
    assert clearbook("verify", "--redecide").code == 0
    monkeypatch.setattr(penalties, "BASIS_POINT", Fraction(2, 10_000))
    monkeypatch.setattr(limit_check, "DAYS_CHECKED", 1)
    checks, again = clearbook.json("verify", "--redecide", code=1)
    assert checks["ok"]
    # The closes that follow are not listed, although they lack a price for the accepted trade.
    rejected, fine = again["differing"]
    assert rejected["id"] == event_id(fined(), "trade.submitted", trade="T4")
    assert (rejected["was"]["status"], rejected["would_be"]["status"]) == ("rejected", "accepted")
    assert fine["id"] == LATE_PAYMENT


def test_deciding_again_stops_when_too_many_differ(monkeypatch):
    story = fined()
    monkeypatch.setattr(redeciding, "MAX_DIFFERING", 1)
    monkeypatch.setattr(limit_check, "DAYS_CHECKED", 1)
    found = redecided(story)
    assert (len(found.differing), found.complete) == (1, False)
