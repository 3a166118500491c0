"""What must not go unnoticed: a book that stands still, and one that does not exist."""

import asyncio
import json
import uuid

import pytest
from aiokafka import AIOKafkaProducer

from clearbook.admin import status
from clearbook.settings import Settings
from clearbook.storage.logs.interface import Backlog
from tests.support.broker import free_port
from tests.support.command import eventually
from tests.support.services import administer, metric, started
from tests.support.story import Story, envelope


def problems(clearbook, monkeypatch):
    """To an operator whose patience is two seconds."""
    with monkeypatch.context() as patch:
        patch.setenv("CLEARBOOK_TIMEOUT_SECONDS", "2")
        result = clearbook("status", "--format", "json")
    if result.code == 2:
        return None  # a busy machine has not answered in that time
    found = [problem["code"] for problem in json.loads(result.out)["problems"]]
    assert result.code == bool(found)
    return found


@pytest.mark.long
def test_a_transaction_that_a_publisher_leaves_open_is_noticed(on_kafka, monkeypatch):
    port, (alpha, bravo) = free_port(), Story().events
    started(on_kafka, "all", CLEARBOOK_MONITOR_PORT=port)
    on_kafka.load([alpha])
    topic = Settings().topic("events")

    def open_for():
        return metric(port, "clearbook_open_transaction_seconds")

    async def begin():
        producer = AIOKafkaProducer(bootstrap_servers=Settings().kafka, transactional_id=topic)
        await producer.start()
        await producer.begin_transaction()
        await producer.send_and_wait(topic, bravo)
        return producer

    with asyncio.Runner() as runner:
        producer = runner.run(begin())
        eventually(lambda: problems(on_kafka, monkeypatch) == ["open_transaction"])
        eventually(lambda: open_for() > 2)
        runner.run(producer.abort_transaction())
        runner.run(producer.stop())
    eventually(lambda: problems(on_kafka, monkeypatch) == [] and open_for() == 0)


def test_the_service_that_is_behind_is_named():
    def said(*readers, **settings):
        (problem,) = status._delays(Settings(**settings), list(readers), Backlog(0, 0), None)
        return problem.message

    engine = status.Reader(name="engine", entry=None, lag_offsets=1, lag_seconds=999)
    new = status.Reader(name="ladders", entry=0, lag_offsets=1, lag_seconds=999)
    assert "run engine" in said(engine) and "projection" not in said(engine)
    assert "The next query" in said(new) and "engine" not in said(new)
    assert "as of entry 0" in said(new, kafka="127.0.0.1:9092")


@pytest.mark.long
def test_a_live_book_without_a_scheduler_is_noticed(clearbook, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_TICK_SECONDS", "1")
    port = free_port()
    started(clearbook, "engine", CLEARBOOK_MONITOR_PORT=port)

    def overdue():
        return metric(port, "clearbook_clock_overdue_seconds")

    clearbook.load([envelope("t", "clock.ticked", "2020-03-09 09:00", {})])
    assert problems(clearbook, monkeypatch) == [] and overdue() == 0
    clearbook.json("go-live")
    eventually(lambda: problems(clearbook, monkeypatch) == ["clock_stopped"])
    eventually(lambda: overdue() > 2)
    clearbook.start("run", "all")
    eventually(lambda: overdue() == 0 and problems(clearbook, monkeypatch) == [])


@pytest.mark.parametrize(
    "words", ["members", "status", "alerts", "verify", "rebuild", "token list"]
)
def test_a_command_that_reads_creates_no_book_and_names_those_that_exist(
    clearbook, sql, monkeypatch, words
):
    schemas, book = sql("SELECT count(*) FROM pg_namespace"), Settings().book
    with monkeypatch.context() as patch:
        patch.setenv("CLEARBOOK_BOOK", "mistyped")
        result = clearbook(*words.split())
    assert result.code == 2 and "There is no book mistyped" in result.err and book in result.err
    assert sql("SELECT count(*) FROM pg_namespace") == schemas


def test_a_dry_run_creates_no_book(clearbook):
    assert clearbook("load", "--dry-run", clearbook.file(Story().events)).code == 0
    assert "There is no book" in clearbook("members").err


def test_nor_does_it_create_topics(on_kafka, monkeypatch):
    book, mistyped = Settings().book, f"m{uuid.uuid4().hex[:8]}"
    assert on_kafka("create-topics").code == 0
    monkeypatch.setenv("CLEARBOOK_BOOK", mistyped)
    for command in ("members", "status"):
        result = on_kafka(command)
        assert result.code == 2 and f"no book {mistyped} on Kafka" in result.err
        assert book in result.err

    async def has_no_topic(admin):
        assert not [name for name in await admin.list_topics() if mistyped in name]

    administer(has_no_topic)


def test_a_mistyped_home_names_the_books_beside_it(clearbook, monkeypatch, tmp_path):
    (tmp_path / "ledger/postgres").mkdir(parents=True)
    (tmp_path / "ledger/postgres/PG_VERSION").touch()
    monkeypatch.setenv("CLEARBOOK_HOME", str(tmp_path / "legder"))
    monkeypatch.chdir(tmp_path)
    assert f"one that exists: {tmp_path / 'ledger'}." in clearbook("members").err
    assert not (tmp_path / "legder").exists()


def test_events_that_the_log_has_lost_are_noticed(clearbook, sql):
    told = Story("2020-03-09 09:00")
    told.close("2020-03-09", eur="1.10", gbp="1.30")
    clearbook.load(told.events)
    assert clearbook.json("status")[0]["problems"] == []
    sql("DELETE FROM log_events")
    (problem,) = clearbook.json("status", code=1)[0]["problems"]
    assert problem["code"] == "logs_broken"
    assert f"has events up to {len(told.events) - 1}." in problem["message"]
