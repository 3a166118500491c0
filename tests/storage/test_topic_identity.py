"""A topic that is deleted and created again is another topic, whatever its name and length."""

import asyncio

import pytest

from clearbook.engine import Engine
from clearbook.errors import ClearbookError
from clearbook.settings import Settings
from clearbook.storage.logs import kafka, topic_ids
from clearbook.storage.logs.interface import TOPICS
from tests.support.command import eventually
from tests.support.services import administer, started
from tests.support.story import Story

EVENTS = Story(members=("A", "B", "C", "D", "E", "F", "G")).events


def with_log(work):
    async def run():
        async with asyncio.timeout(90), kafka.open_log(Settings(), restoring=True) as log:
            return await work(log)

    return asyncio.run(run())


def publish(events):
    with_log(lambda log: log.publish(events))


def members_after_deciding():
    engine = Engine(Settings().book)
    with_log(engine.drain)
    return list(engine.decider.book.members)


def replace(topic):
    async def delete(admin):
        await admin.delete_topics([name := Settings().topic(topic)])
        for _ in range(100):
            if name not in await admin.list_topics():
                break
            await asyncio.sleep(0.05)

    administer(delete)
    with_log(lambda log: log.end(topic))


def problems(clearbook):
    (status,) = clearbook.json("status", code=1)
    return status["events_lost"], " ".join(problem["message"] for problem in status["problems"])


def test_a_running_engine_stops_rather_than_skip_the_start_of_a_new_events_topic(on_kafka):
    services = started(on_kafka, "all")
    on_kafka.load(EVENTS[:2])
    replace("events")
    publish(EVENTS[2:])
    assert services.wait(90) == 2
    assert "would be skipped" in services.log.read_text()
    assert [line["id"] for line in on_kafka.json("journal")] == ["e0", "e1"]
    lost, said = problems(on_kafka)
    assert lost and "The events topic has been deleted and created again" in said


def test_a_restore_takes_the_book_on_to_a_new_events_topic(on_kafka, tmp_path):
    publish(EVENTS[:2])
    members_after_deciding()
    replace("events")
    # The same last event at the same offset, so that only the topic's id tells.
    publish([EVENTS[2], EVENTS[1], EVENTS[3]])
    with pytest.raises(ClearbookError, match="events topic has been deleted and created again"):
        members_after_deciding()
    assert "only for alerts and outcomes" in on_kafka("create-topics", "--accept-replaced").err

    assert on_kafka("backup", tmp_path / "backup").code == 0
    replace("events")
    assert on_kafka("restore", tmp_path / "backup").code == 0
    publish(EVENTS[2:4])
    assert members_after_deciding() == ["A", "B", "C", "D"]


@pytest.mark.parametrize("topic", ["alerts", "outcomes"])
def test_a_new_topic_for_subscribers_must_be_accepted(on_kafka, topic):
    publish(EVENTS[:2])
    members_after_deciding()
    replace(topic)
    publish(EVENTS[2:3])
    with pytest.raises(ClearbookError, match=f"The {topic} topic has been deleted"):
        members_after_deciding()
    lost, said = problems(on_kafka)
    assert not lost and f"The {topic} topic has been deleted" in said
    assert topic in on_kafka("create-topics", "--accept-replaced").out
    assert members_after_deciding() == ["A", "B", "C"]


@pytest.fixture
def of_the_first_release(on_kafka, monkeypatch):
    """It left no note with its offset."""
    with monkeypatch.context() as patch:
        patch.setattr(topic_ids, "as_note", lambda ids: "")
        publish(EVENTS[:2])
        members_after_deciding()
    assert with_log(lambda log: log.replaced()) is None
    return on_kafka


def test_a_book_of_the_first_release_is_bound_as_soon_as_an_engine_starts(of_the_first_release):
    started(of_the_first_release, "engine").kill()
    eventually(lambda: with_log(lambda log: log.replaced()) == [])
    for topic in TOPICS[2:]:
        replace(topic)
    assert with_log(lambda log: log.replaced()) == ["alerts", "outcomes"]


def test_it_is_not_bound_to_a_topic_that_was_replaced_before(of_the_first_release):
    assert of_the_first_release("rebuild").code == 0
    replace("events")
    publish(EVENTS[2:])
    with pytest.raises(ClearbookError, match="events topic has been deleted and created again"):
        members_after_deciding()
    assert problems(of_the_first_release)[0]
