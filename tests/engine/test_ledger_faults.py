"""Faults that other ledgers have shipped."""

import json
from decimal import Decimal, Inexact
from hashlib import sha256

import pytest

from clearbook_rulebook.ledger.dispatch import RULES
from clearbook_schemas.journal import unseal
from tests.support.records import lines_of, record_of
from tests.support.story import M, Story, codes, forward


def transactions(state):
    return [position["transaction"] for position in state["positions"]]


def test_an_answer_beyond_the_clock_says_so_and_a_final_one_never_changes(clearbook):
    """XTDB 546."""
    story = Story()
    story.at("2020-03-09 10:00").trade(forward(M, M, "2020-03-20"))
    story.at("2020-03-09 11:00").trade(forward(M, M, "2020-03-20"))

    def known_at(time):
        return clearbook.json("state", "ALPHA", "--known-at", f"2020-03-09 {time}")[0]

    clearbook.load(story.events[:-1])
    past, ahead = known_at("09:30"), known_at("12:00")
    assert (past["final"], ahead["final"], ahead["beyond_clock"]) == (True, False, True)
    clearbook.load(story.events[-1:])
    assert known_at("09:30") == past
    assert transactions(known_at("12:00")) != transactions(ahead)


def test_two_changes_at_one_instant_both_count(clearbook):
    """XTDB 1837."""
    story = Story().at("2020-03-09 10:00")
    for size in (M, 2 * M):
        story.trade(forward(size, size, "2020-03-20"))
    clearbook.load(story.events)
    (state,) = clearbook.json("state", "ALPHA", "--at", "2020-03-09 10:00")
    assert transactions(state) == ["T1/a", "T2/a"]
    flows = {row["currency"]: Decimal(row["flows"]) for row in state["tag_balances"]}
    assert flows == {"EUR": 3 * M, "USD": -3 * M}


def test_an_entry_that_today_would_be_spelled_otherwise_keeps_its_hash():
    """eventsourcing 170."""
    record = Story().records[0]
    header, house, *members = lines_of(record)
    respelled = json.dumps(json.loads(house), sort_keys=True).encode()
    old, new = (sha256(line).hexdigest().encode() for line in (house, respelled))
    older = record_of(header.replace(old, new), respelled, *members)
    assert older != record and unseal(older).entry == unseal(record).entry


def test_a_trade_id_that_is_used_again_is_rejected_and_the_book_restarts(clearbook):
    """NautilusTrader 1205."""
    story = Story()
    story.trade(forward(M, M, "2020-03-20"))
    story.trades -= 1
    again = story.submit(forward(2 * M, 2 * M, "2020-03-20"))
    assert (again.status, len(codes(again))) == ("rejected", 1)
    clearbook.load(story.events)
    assert {line["status"] for line in clearbook.load(story.events)} == {"duplicate"}
    assert transactions(clearbook.json("state", "ALPHA")[0]) == ["T1/a"]


def test_one_batch_may_repeat_an_id(clearbook):
    """Formance 1633."""
    (event, _) = Story().events
    lines = clearbook.load([event, event, event.replace(b"Alpha", b"Other")], code=1)
    assert [line["status"] for line in lines] == ["accepted", "duplicate", "invalid"]


def test_a_rule_that_would_lose_a_digit_stops_the_engine(monkeypatch):
    monkeypatch.setitem(RULES, "clock.ticked", lambda book, event: Decimal(1) / 3)
    with pytest.raises(Inexact):
        Story().tick("2020-03-09 10:00")
