"""One trade's story."""

import json
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

from clearbook_projections.views.history import excerpts
from clearbook_schemas.facts import TagValued, TransactionOpened
from clearbook_schemas.facts.postings import Posting
from tests.support.story import M, Story, forward

DAYS = [f"2020-03-{day}" for day in ("09", "10", "11", "12", "13", "16", "17", "18", "19", "20")]


def story():
    told = Story(members=("ALPHA", "BRAVO", "CHARLIE"))
    told.trade(forward(10 * M, 11 * M, "2020-03-27"))
    told.trade(forward(M, 1_100_000, "2020-03-27"))
    assert told.submit(forward(900 * M, 990 * M, "2020-03-11")).status == "rejected"
    other = forward(7 * M, 8 * M, "2020-03-30")
    told.offer("trade.submitted", trade="T1", a="CHARLIE", b="BRAVO", product=other)
    for number, day in enumerate(DAYS, 1):
        if number == 3:
            told.at(f"{day} 09:00").send("trade.cancelled", trade="T2")
        prices = {"T1": 1000 * number} | ({"T2": 50} if number < 3 else {})
        told.close(day, prices, eur="1.10")
    told.send("prices.published", date=DAYS[-1], npv={"T1": "10000.25"})
    assert told.submit(forward(M, 1_100_000, "2020-03-27")).status == "pending"
    return told


@pytest.fixture
def trade(book):
    command = book("trades", story().events)
    return lambda *words: command.json("trade", *words)[0]


def columns(rows, names):
    return [tuple(row[name] for name in names.split()) for row in rows]


def test_an_accepted_trade(trade):
    found = trade("T1/b", "--closes", 2)
    assert (found["status"], found["accounts"]) == ("accepted", {"a": "ALPHA", "b": "BRAVO"})
    assert found["product"]["base_amount"] == "10000000"
    assert columns(found["decisions"], "status") == [("accepted",), ("rejected",)]
    assert columns(found["payments"], "transaction currency amount") == [
        ("T1/a", "EUR", "10000000.00"),
        ("T1/a", "USD", "-11000000.00"),
        ("T1/b", "EUR", "-10000000.00"),
        ("T1/b", "USD", "11000000.00"),
    ]
    own = [row for row in found["margin"] if row["member"] == "ALPHA"]
    assert columns(own, "day margin correction") == [
        ("2020-03-20", "1000.00", False),
        ("2020-03-20", "0.25", True),
        ("2020-03-19", "1000.00", False),
    ]
    before = trade("T1", "--closes", 1, "--at", found["earlier_margin"])
    assert {row["day"] for row in before["margin"]} == {"2020-03-18"}


def test_a_cancelled_trade_pays_nothing_and_has_its_margin_back(trade):
    found = trade("T2", "--member", "ALPHA")
    assert (found["payments"], columns(found["transactions"], "ended")) == ([], [("cancelled",)])
    assert [row["margin"] for row in found["margin"]] == ["-50.00", "0.00", "50.00"]


def test_a_rejected_and_a_pending_trade(trade):
    rejected, pending = trade("T3"), trade("T4")
    assert (rejected["status"], rejected["transactions"]) == ("rejected", [])
    assert "pay_in_limit" in {reason["code"] for reason in rejected["decisions"][0]["reasons"]}
    assert (pending["status"], pending["waits_for"]) == ("pending", "window")
    assert pending["product"]["quote_amount"] == "1100000"


def test_a_member_sees_only_its_own_side(trade, clearbook):
    for name in ("T1", "T3", "T4"):
        seen = json.dumps(trade(name, "--member", "ALPHA"))
        assert "ALPHA" in seen and "BRAVO" not in seen and "CHARLIE" not in seen
    # Trying another's trade id does not open that trade.
    tried = trade("T1", "--member", "CHARLIE")
    assert (tried["status"], tried["product"]["base_amount"]) == ("rejected", "7000000")
    assert not tried["transactions"] + tried["payments"] + tried["margin"]
    for name in ("T2", "T3", "T1/a", "T99"):
        refused = clearbook("trade", name, "--member", "CHARLIE")
        assert refused.err == f"Error: The book of CHARLIE has no trade {name}.\n"


def test_only_the_closes_that_are_shown_are_read(trade, monkeypatch):
    read, at = [], excerpts.at
    monkeypatch.setattr(excerpts, "at", lambda *given: read.extend(given[2]) or at(*given))
    trade("T1", "--member", "ALPHA", "--closes", 1)
    # Its novation, the last close with its correction, and the one that shows there are more.
    assert len(read) == 4


@pytest.mark.parametrize("name", ["compression", "default", "transfer"])
def test_no_payment_or_margin_is_missed_when_transactions_change_hands(book, name):
    told = Story(members=())
    for line in (Path(__file__).parents[2] / f"examples/{name}.jsonl").read_bytes().splitlines():
        told.publish(line)
    command, paid, margin = book(f"example-{name}", told.events), Counter(), Counter()
    for each in {opened.trade for opened in told.facts(TransactionOpened)}:
        (found,) = command.json("trade", each)
        for row in found["payments"]:
            paid[row["transaction"], row["currency"]] += Decimal(row["amount"])
        for row in found["margin"]:
            margin[row["transaction"]] += Decimal(row["margin"]) + Decimal(row["price_alignment"])
    for posting in told.facts(Posting):
        if posting.member and posting.transaction:
            paid[posting.transaction, posting.currency] -= posting.amount
    for row in (row for valued in told.facts(TagValued) for row in valued.transactions):
        margin[row.transaction] -= row.amount + row.alignment
    assert (paid or margin) and not any(paid.values()) and not any(margin.values())
