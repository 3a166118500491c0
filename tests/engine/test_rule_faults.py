"""A rule that raises stops nothing and leaves nothing behind."""

import asyncio
import json
import zlib
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from prometheus_client import REGISTRY

from clearbook.engine import Engine, containment, decider, faults, forked, history
from clearbook.engine.decider import Decider
from clearbook.engine.history.segment import HistoryError
from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from clearbook.storage.logs.interface import Record
from clearbook_rulebook.book.apply import RECORDERS
from clearbook_rulebook.decision import accept
from clearbook_rulebook.ledger import duties
from clearbook_rulebook.ledger.dispatch import RULES
from clearbook_rulebook.margin import valuation
from clearbook_rulebook.post_trade import compression
from clearbook_rulebook.settlement import cut_offs, penalties
from clearbook_rulebook.trading import novation
from clearbook_schemas.facts import DeadlinePassed, TransactionOpened
from clearbook_schemas.facts.alerts import Alert, AlertGrew, AlertRestated
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.journal import unseal
from tests.api.serving import serving
from tests.support.checkpoints import essence
from tests.support.services import plain
from tests.support.simulation import simulated
from tests.support.story import NOW, SALT_KEY, M, Story, envelope, forward

SUBMIT, OPEN, SEAL, READ = (
    RULES["trade.submitted"],
    RECORDERS[TransactionOpened],
    decider.seal,
    decider.read_event,
)


def trade(name, event_id=None, time="2020-03-09 10:00"):
    data = {"trade": name, "a": "ALPHA", "b": "BRAVO", "product": forward(M, M, "2020-03-20")}
    return envelope(event_id or name, "trade.submitted", time, data)


def in_the_bookings(patch):
    def rule(book, event):
        yield SUBMIT(book, event)
        if event.data.trade == "ODD":
            raise KeyError("BRAVO's secret")

    patch.setitem(RULES, "trade.submitted", rule)


def in_applying_facts(patch):
    def recorder(book, fact, at):
        OPEN(book, fact, at)
        if fact.transaction == "ODD/a":
            book.ended_trades["planted" * 50] = 1
            raise ZeroDivisionError

    patch.setitem(RECORDERS, TransactionOpened, recorder)


def in_a_rule_that_changes_the_book(patch):
    def rule(book, event):
        if event.data.trade == "ODD":
            book.tags["ALPHA-OWN"].stress += 1
            raise ValueError
        return SUBMIT(book, event)

    patch.setitem(RULES, "trade.submitted", rule)


def in_the_balance(patch):
    def rule(book, event):
        lone = accept([Posting(None, "penalty_income", "EUR", Decimal(1))])
        return lone if event.data.trade == "ODD" else SUBMIT(book, event)

    patch.setitem(RULES, "trade.submitted", rule)


def in_writing_the_entry(patch):
    def seal(entry, *chain):
        if entry.original and '"ODD"' in (entry.original.text or ""):
            raise TypeError
        return SEAL(entry, *chain)

    patch.setattr(decider, "seal", seal)


def in_reading_the_event(patch):
    def read(raw, actor=None):
        if b'"ODD"' in raw:
            raise OverflowError
        return READ(raw, actor)

    patch.setattr(decider, "read_event", read)
    patch.setattr(faults, "read_event", read)


PLANTS = [
    in_the_bookings,
    in_applying_facts,
    in_a_rule_that_changes_the_book,
    in_the_balance,
    in_writing_the_entry,
    in_reading_the_event,
]


def fail(*_):
    raise KeyError("planted")


def decided(*batches):
    """By one engine. Returns the outcomes, once its book is seen to equal the journal's."""

    async def run():
        async with asyncio.timeout(120), open_gateway(Settings()) as gateway:
            log, engine, fresh = await gateway.log(), *(Engine(Settings().book) for _ in "12")
            start = await log.end("outcomes")
            for events in batches:
                await log.publish(events)
                assert await engine.drain(log)
            assert await fresh.drain(log)
            assert essence(engine.decider) == essence(fresh.decider)
            return [each.value async for some in log.read("outcomes", start) for each in some]

    return [json.loads(message)["data"] for message in asyncio.run(run())]


def statuses(lines):
    return [line["status"] for line in lines]


def standing(clearbook):
    found = clearbook.json("alerts", "--open")
    return [(a["type"], a["subject"], a["settlement_date"]) for a in found if not a["member"]]


def problems(clearbook):
    result = clearbook("status", "--format", "json")
    found = {problem["code"]: problem["message"] for problem in json.loads(result.out)["problems"]}
    assert result.code == bool(found)
    return found


def counted():
    return REGISTRY.get_sample_value("clearbook_rule_faults_total", {"within": "event"})


@pytest.mark.parametrize("plant", PLANTS)
def test_an_event_at_fault_leaves_nothing_and_keeps_its_id(clearbook, monkeypatch, plant):
    monkeypatch.setattr(history, "BUFFER_BYTES", 100)
    # The first takes the clock past deadlines, and the second is found on a copy.
    odd, again, before = trade("ODD", time="2020-03-10 10:00"), trade("ODD", "again"), counted()
    with monkeypatch.context() as patch:
        plant(patch)
        told = decided(Story().events, [trade("T1"), odd, trade("T2"), again, again, trade("T3")])
    assert statuses(told[2:]) == [
        "accepted",
        "invalid",
        "accepted",
        "invalid",
        "invalid",
        "accepted",
    ]
    (reason,) = told[3]["reasons"]
    assert (told[3]["id"], reason["code"]) == ("ODD", "rule_fault")
    assert "secret" not in reason["message"] and counted() == before + 3
    (state,) = clearbook.json("state", "ALPHA")
    assert [row["trade"] for row in state["positions"]] == ["T1", "T2", "T3"]
    assert state["at"].startswith("2020-03-09")
    assert [(kind, day) for kind, _, day in standing(clearbook)] == [("rule.failed", "2020-03-09")]
    assert problems(clearbook) == {} and clearbook.json("alerts", "--member", "ALPHA") == []

    assert statuses(clearbook.load([odd])) == ["accepted"]
    assert standing(clearbook) == []
    assert clearbook("verify", "--redecide").code == 0


def test_on_kafka_the_alert_is_sent_and_the_next_event_is_decided(on_kafka, monkeypatch):
    in_applying_facts(monkeypatch)
    told = decided(Story().events, [trade("ODD"), trade("T1")])
    assert statuses(told[2:]) == ["invalid", "accepted"]
    (alert,) = plain("consume", "alerts")
    assert (alert["type"], alert["data"]["member"]) == (
        "rule.failed",
        "",
    ) and "subject" not in alert


def test_operators_see_the_alert_and_members_do_not(clearbook, monkeypatch, home, tmp_path):
    in_applying_facts(monkeypatch)
    clearbook.load([*Story().events, trade("ODD")], code=1)
    with serving(home, tmp_path, book=Settings().book) as served:
        operator, member = served.token(), served.token("member", member="ALPHA")
        (alert,) = served.http(operator).get("/v1/alerts").json()["items"]
        assert f'href="/journal/{alert["entry"]}"' in served.signed_in(operator).get("/alerts").text
        for path in ("/v1/alerts", "/v1/alerts?member=", f"/v1/journal/{alert['entry']}"):
            assert "ODD" not in served.http(member).get(path).text


@pytest.mark.parametrize("seed", range(2))
def test_faults_all_through_a_history_leave_the_book_that_the_journal_gives(monkeypatch, seed):
    def faulty(recorder):
        def record(book, fact, at):
            recorder(book, fact, at)
            if book.seq > 20 and zlib.crc32(f"{at} {type(fact).__name__}".encode()) % 12 == 0:
                fail()

        return record

    def from_journal():
        containment.restore(fresh := Decider("test", SALT_KEY), journal)
        return fresh

    def decide(guard, book, events):
        records = [Record(offset, raw, NOW) for offset, raw in enumerate(events, book.next_event)]
        while not (output := guard.decide(book, records)):
            book = from_journal()
        journal.extend(Record(0, entry, NOW) for entry in output.records["journal"])
        assert essence(book) == essence(from_journal())
        return book

    events, journal = simulated(seed).events, []
    with monkeypatch.context() as patch:
        for kind in RECORDERS.keys() - {Alert, AlertGrew, AlertRestated, DeadlinePassed}:
            patch.setitem(RECORDERS, kind, faulty(RECORDERS[kind]))
        book = decide(containment.Containment(), from_journal(), events).book
    kinds = {unseal(record.value).entry.kind for record in journal}
    assert {"rule.failed", "deadline.stuck"} <= kinds
    tick = envelope("mended", "clock.ticked", book.clock + timedelta(7), {})
    assert not duties.stuck(decide(containment.Containment(), from_journal(), [tick]).book)


def test_however_many_are_at_fault_the_journal_is_read_back_once(clearbook, monkeypatch):
    clearbook.load([*Story().events, *(trade(f"T{n}") for n in range(20))])
    entries, read, restore = len(clearbook.json("journal")), [], Decider.restore
    monkeypatch.setattr(
        Decider, "restore", lambda self, record: read.append(self) or restore(self, record)
    )
    in_applying_facts(monkeypatch)
    batches = [[trade("ODD", f"odd-{n}"), trade(f"U{n}"), trade("ODD", "same")] for n in range(5)]
    assert statuses(decided(*batches)) == ["invalid", "accepted", "invalid"] * 5
    # At the start, after the first fault, and for the comparison.
    assert len(set(map(id, read))) == 3 and read.count(read[entries]) == entries


def test_a_machine_that_gives_no_copy_only_makes_it_slower(clearbook, monkeypatch):
    def fork():
        raise BlockingIOError

    clearbook.load(Story().events)
    monkeypatch.setattr(forked.os, "fork", fork)
    in_applying_facts(monkeypatch)
    told = decided([trade("ODD"), trade("ODD", "again"), trade("T1")])
    assert statuses(told) == ["invalid", "invalid", "accepted"]


@pytest.mark.parametrize(
    "error",
    [MemoryError(), OSError(28, "No space"), HistoryError("No room")],
    ids=repr,
)
@pytest.mark.parametrize("wary", [False, True])
def test_a_failure_of_the_machine_refuses_nothing(clearbook, monkeypatch, error, wary):
    def rule(book, event):
        raise KeyError if event.data.trade == "ODD" else error

    with monkeypatch.context() as patch, pytest.raises(type(error)):
        patch.setitem(RULES, "trade.submitted", rule)
        decided([*Story().events, *[trade("ODD")] * wary], [trade("T1")])
    assert [(line["id"], line["status"]) for line in decided([])] == [("T1", "accepted")]


def test_a_dry_run_says_what_the_engine_would(clearbook, monkeypatch):
    in_applying_facts(monkeypatch)
    file = clearbook.file([*Story().events, trade("ODD"), trade("T1")])
    told = clearbook.json("load", "--dry-run", file, code=1)
    assert statuses(told[2:]) == ["invalid", "accepted"]


def a_missed_pay_in():
    """ALPHA pays USD 100 million late, BRAVO its euros in time, and both trade on for two days."""
    story = Story()
    story.spot("1.00")
    story.trade(forward(100 * M, 100 * M, "2020-03-11"))
    story.at("2020-03-11 07:00").pay("BRAVO", "EUR", "2020-03-11", 100 * M)
    story.at("2020-03-11 12:00").pay("ALPHA", "USD", "2020-03-11", 100 * M)
    story.at("2020-03-13 11:00").trade(forward(M, M, "2020-03-20"))
    return story.tick("2020-03-13 11:30").tick("2020-03-13 11:31")


@pytest.mark.parametrize("place", ["finding", "booking"])
def test_a_cut_off_gets_stuck_and_a_mended_release_books_it_as_of_its_moment(
    clearbook, monkeypatch, place
):
    story, pay_ins, book_penalty = a_missed_pay_in(), cut_offs.pay_ins, penalties.PenaltyBooked

    def faulty(book):
        return fail() if str(book.today) == "2020-03-11" else pay_ins(book)

    with monkeypatch.context() as patch:
        if place == "finding":
            patch.setattr(cut_offs, "pay_ins", faulty)
        else:
            patch.setitem(RECORDERS, book_penalty, fail)
        assert set(statuses(decided(story.events[:-2]))) == {"accepted"}
        # A restart of the same release tries it again, and says nothing new.
        assert statuses(decided(story.events[-2:-1])) == ["accepted"]
    assert standing(clearbook) == [("deadline.stuck", "cls_cut_off", "2020-03-11")]
    assert len(clearbook.json("alerts", "--type", "deadline.stuck")) == 1
    assert "cls_cut_off of 2020-03-11" in problems(clearbook)["deadline_stuck"]
    assert clearbook.json("state", "ALPHA")[0]["penalties"] == []

    decided(story.events[-1:])
    assert standing(clearbook) == [] and problems(clearbook) == {}
    for member in ("ALPHA", "BRAVO"):
        (state,) = clearbook.json("state", member, "--at", "2020-03-11 11:00")
        charged = {(p["kind"], p["date"]): Decimal(p["amount"]) for p in state["penalties"]}
        assert charged == story.penalties(member, at="2020-03-11 11:00")
        assert bool(charged) == (member == "ALPHA")
    assert clearbook("verify", "--redecide").code == 0


@pytest.mark.parametrize("mended_at", ["2020-03-10 12:00", "2020-03-11 12:00"])
def test_trades_that_a_stuck_opening_left_waiting_are_novated_later(
    clearbook, monkeypatch, mended_at
):
    clearbook.load(Story().events)
    with monkeypatch.context() as patch:
        patch.setattr(novation, "decide_held", lambda book: fail() if book.held else ())
        told = decided(
            [trade("NIGHT", time="2020-03-10 03:00"), trade("DAY", time="2020-03-10 10:00")]
        )
    assert statuses(told) == ["pending", "accepted"]
    assert standing(clearbook) == [("deadline.stuck", "novation_opens", "2020-03-10")]
    told = decided([envelope("tick", "clock.ticked", mended_at, {})])
    assert [(line["id"], line["status"]) for line in told][1:] == [("NIGHT", "accepted")]
    assert standing(clearbook) == []


def test_a_compression_at_fault_does_not_take_every_event_with_it(clearbook, monkeypatch):
    lines = (Path(__file__).parents[2] / "examples/compression.jsonl").read_bytes().splitlines()
    last = next(n for n, line in enumerate(lines) if b"compression.confirmed" in line) + 1
    time, execute = json.loads(lines[last - 1])["time"], compression.execute_confirmed

    def faulty(book, just_confirmed):
        for decision in execute(book, just_confirmed):
            yield decision
            fail()

    with monkeypatch.context() as patch:
        patch.setattr(compression, "execute_confirmed", faulty)
        told = decided(lines[:last], [envelope("t1", "clock.ticked", time, {})])
    assert "invalid" not in statuses(told)
    assert [subject for _, subject, _ in standing(clearbook)] == ["compression"]
    told = decided([envelope("t2", "clock.ticked", time, {})])
    assert statuses(told) == ["accepted", "accepted"] and standing(clearbook) == []


def test_a_close_at_fault_is_stuck_until_it_is_sent_again(clearbook, monkeypatch):
    story = Story()
    story.trade(forward(M, M, "2020-03-20"))
    story.close("2020-03-09", {"T1": "1000.00"}, eur="1.00")
    close = story.events[-1]
    story.at("2020-03-10 10:00").trade(forward(M, M, "2020-03-20"))
    with monkeypatch.context() as patch:
        patch.setattr(valuation, "value", fail)
        assert statuses(decided(story.events))[-2:] == ["invalid", "accepted"]
    assert standing(clearbook) == [("close.stuck", "day.closed", "2020-03-09")]
    assert "2020-03-09 could not be closed" in problems(clearbook)["close_stuck"]

    assert statuses(clearbook.load([close])) == ["accepted"]
    assert standing(clearbook) == [] and problems(clearbook) == {}
    margin = [
        row["variation_margin"] for row in clearbook.json("state", "ALPHA")[0]["tag_balances"]
    ]
    assert sum(map(Decimal, margin)) == 1000
