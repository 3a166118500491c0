"""A live book takes its time from the log, and only while the engine's clock agrees."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from clearbook.engine import Engine, clock_watch
from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from tests.support.command import eventually
from tests.support.services import started
from tests.support.story import Story, envelope, member_data

DAYS = timedelta(days=3)


def tick(name):
    return envelope(name, "clock.ticked", datetime.now(UTC), {})


def live():
    now = datetime.now(UTC)
    admitted = envelope("alpha", "member.admitted", now, member_data("ALPHA"))
    return [admitted, envelope("live", "book.went_live", now, {})]


def with_engine(test):
    async def run():
        async with asyncio.timeout(90), open_gateway(Settings()) as gateway:
            await test(await gateway.log(), Engine(Settings().book))

    asyncio.run(run())


def set_the_logs_clock(sql, ahead):
    time = f"statement_timestamp() + interval '{ahead.total_seconds()} seconds'"
    sql(f"ALTER TABLE log_events ALTER appended SET DEFAULT {time}")


@pytest.mark.parametrize(
    ("jump", "said"), [(DAYS, "ahead of"), (-DAYS, "behind")], ids=["ahead", "back"]
)
def test_a_log_whose_clock_jumps_holds_the_book_until_it_is_set_right(clearbook, sql, jump, said):
    clearbook.load(live())
    set_the_logs_clock(sql, jump)
    for name in ("t1", "t2"):
        result = clearbook("load", clearbook.file([tick(name)]))
        assert result.code == 2 and f"seconds {said} the engine's" in result.err
    (alert,) = clearbook.json("alerts", "--open")
    (status,) = clearbook.json("status", code=1)
    assert alert["type"] == "clock.held" and "clock_held" in [p["code"] for p in status["problems"]]
    assert clearbook.json("journal", "--kind", "clock.ticked") == []

    set_the_logs_clock(sql, timedelta(0))
    clearbook.load([tick("t3")])
    ticks = clearbook.json("journal", "--kind", "clock.ticked")
    assert [(line["id"], line["status"]) for line in ticks] == [
        (f"t{n}", "accepted") for n in "123"
    ]
    assert max(datetime.fromisoformat(line["known"]) for line in ticks) <= datetime.now(UTC)
    assert [alert["status"] for alert in clearbook.json("alerts")] == ["raised", "cleared"]
    assert clearbook("verify", "--redecide").code == 0


@pytest.mark.long
def test_a_service_goes_on_by_itself(clearbook, sql):
    started(clearbook, "all", CLEARBOOK_TICK_SECONDS=1)
    clearbook.load(live())
    set_the_logs_clock(sql, DAYS)
    eventually(lambda: clearbook.json("alerts", "--open"))
    set_the_logs_clock(sql, timedelta(0))
    eventually(lambda: not clearbook.json("alerts", "--open"))
    assert datetime.fromisoformat(clearbook.json("status")[0]["clock"]) <= datetime.now(UTC)


@pytest.mark.parametrize("ahead", [DAYS, -DAYS], ids=["ahead", "behind"])
def test_so_does_a_broker_that_disagrees_with_the_engine(on_kafka, monkeypatch, ahead):
    monkeypatch.setattr(clock_watch, "LOOK_SECONDS", 0)

    async def test(log, engine):
        await log.publish(live())
        assert await engine.drain(log)
        before = engine.decider.book.clock
        with monkeypatch.context() as patch:
            patch.setattr(clock_watch, "now", lambda: datetime.now(UTC) - ahead)
            await engine.idle(log)
            await log.publish([tick("t1")])
            assert not await engine.drain(log)
            assert engine.held and engine.decider.book.clock == before
            # Nor does another engine take it for a backlog.
            assert not await Engine(Settings().book).drain(log)
        assert await engine.drain(log)
        assert not engine.held and engine.decider.book.clock > before

    with_engine(test)


def test_an_honest_backlog_is_decided_at_its_own_times(clearbook, sql):
    begun = datetime.now(UTC) - DAYS
    events = [envelope(name, name, begun, {}) for name in ("book.went_live", "clock.ticked")]
    set_the_logs_clock(sql, -DAYS)

    async def test(log, engine):
        await log.publish(events)
        assert await engine.drain(log)
        assert abs(engine.decider.book.clock - begun) < timedelta(minutes=5)

    with_engine(test)
    assert clearbook.json("alerts") == []


def test_so_is_one_that_grew_while_the_engine_watched(clearbook, monkeypatch):
    async def test(log, engine):
        await log.publish(live())
        assert await engine.drain(log)
        await log.publish([tick("t1")])
        # As when the engine's machine has been frozen for days.
        monkeypatch.setattr(clock_watch, "now", lambda: datetime.now(UTC) + DAYS)
        assert await engine.drain(log) and engine.decider.book.alerts_sent == 0

    with_engine(test)


def test_a_book_cannot_go_live_by_a_wrong_clock_and_imported_history_needs_none(clearbook, sql):
    set_the_logs_clock(sql, DAYS)
    clearbook.load(Story().events)
    assert "ahead of the engine's" in clearbook("go-live").err
    assert not clearbook.json("status", code=1)[0]["live"]
