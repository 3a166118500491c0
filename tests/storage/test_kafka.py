"""The services as processes, on a real Apache Kafka."""

import asyncio
import signal

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from clearbook.errors import UnavailableError
from clearbook.settings import Settings
from clearbook.storage.logs.interface import Output
from clearbook.storage.logs.kafka import open_log
from clearbook.storage.logs.topics import KEPT_FOR_EVER
from tests.support import scenarios
from tests.support.broker import free_port
from tests.support.command import eventually
from tests.support.services import administer, plain, refusal, started
from tests.support.story import Story, forward


@pytest.mark.parametrize("scenario", scenarios.ONE_AND_THE_REST, ids=lambda path: path.name)
def test_a_scenario_from_a_plain_client(on_kafka, scenario):
    services = started(on_kafka, "all", CLEARBOOK_TICK_SECONDS=1)
    count = len((scenario / "events.jsonl").read_bytes().splitlines())
    plain("publish", "events", scenario / "events.jsonl")

    def all_outcomes():
        found = [m["data"] for m in plain("consume", "outcomes") if m["data"]["offset"] is not None]
        return len(found) >= count and found

    outcomes = eventually(all_outcomes)
    scenarios.assert_outcomes(scenario, outcomes)
    eventually(
        lambda: (
            [line["seq"] for line in on_kafka.json("journal", "--last", 1)]
            == [outcomes[-1]["head"]]
        )
    )
    scenarios.assert_states(scenario, on_kafka)
    alerts = [message["data"] for message in plain("consume", "alerts")]
    scenarios.assert_alerts(scenario, alerts)
    assert alerts == on_kafka.json("alerts")

    assert {line["status"] for line in on_kafka.json("load", scenario / "events.jsonl")} == {
        "duplicate"
    }
    assert on_kafka("rebuild").code == 0
    assert (verified := on_kafka("verify")).code == 0, verified.out
    assert len(plain("consume", "alerts")) == len(alerts)
    services.terminate()
    assert services.wait(30) == 0


def test_rubbish_on_the_topic_stops_nothing(on_kafka):
    started(on_kafka, "all")
    rubbish = [None, b"", b"\xff\x00", b'{"id": "\\u0000"}', b"x" * 1_020_000]

    async def publish():
        async with AIOKafkaProducer(bootstrap_servers=Settings().kafka) as producer:
            for value in rubbish:
                await producer.send_and_wait(Settings().topic("events"), value, key=b"k")

    asyncio.run(publish())
    assert [o["status"] for o in on_kafka.load(Story().events)] == ["accepted"] * 2
    assert [m["data"]["status"] for m in plain("consume", "outcomes")[:5]] == ["invalid"] * 5


@pytest.mark.long
def test_a_standby_takes_over_and_the_paused_engine_writes_nothing_twice(on_kafka):
    story = Story()
    story.trade(forward(1, 1, "2020-03-20"))
    story.trade(forward(2, 2, "2020-03-20"))
    started(on_kafka, "projector", "projector active")
    engines = [started(on_kafka, "engine"), started(on_kafka, "engine", "standing by")]
    on_kafka.load(story.events[:2] * 2)
    for engine in engines:  # whichever of them is active
        engine.send_signal(signal.SIGSTOP)
        on_kafka.load(story.events[:3])
        engine.send_signal(signal.SIGCONT)
    on_kafka.load(story.events)
    assert all("engine active" in engine.log.read_text() for engine in engines)
    assert [line["id"] for line in on_kafka.json("journal")] == ["e0", "e1", "e2", "e3"]
    assert [m["data"]["offset"] for m in plain("consume", "outcomes")] == list(range(14))
    assert on_kafka("verify").code == 0


def test_the_scheduler_ticks_on_kafka(on_kafka):
    started(on_kafka, "all", CLEARBOOK_TICK_SECONDS=1)
    on_kafka.json("go-live")
    assert (
        eventually(lambda: on_kafka.json("journal", "--kind", "clock.ticked"))[0]["status"]
        == "accepted"
    )


@pytest.mark.parametrize(
    "setting",
    [{"retention.ms": "604800000"}, {"retention.bytes": "1000000"}, {"cleanup.policy": "compact"}],
    ids=str,
)
def test_a_journal_topic_that_would_lose_records_is_refused(on_kafka, setting):
    topic = NewTopic(Settings().topic("journal"), 1, 1, topic_configs=KEPT_FOR_EVER | setting)
    administer(lambda admin: admin.create_topics([topic]))
    assert "journal has {}={}".format(*next(iter(setting.items()))) in refusal(on_kafka)


def test_a_second_partition_is_refused(on_kafka):
    administer(lambda admin: admin.create_topics([NewTopic(Settings().topic("alerts"), 2, 1)]))
    assert "has 2 partitions" in refusal(on_kafka)


@pytest.mark.parametrize("loss", ["truncated", "deleted"])
@pytest.mark.long
def test_a_journal_topic_that_has_lost_records_is_refused(on_kafka, loss):
    started(on_kafka, "all")
    on_kafka.load(Story().events)
    on_kafka.stop_all()
    journal = Settings().topic("journal")
    if loss == "truncated":
        administer(
            lambda admin: admin.delete_records({TopicPartition(journal, 0): RecordsToDelete(1)})
        )
    else:
        administer(lambda admin: admin.delete_topics([journal]))
    for role in ("engine", "projector"):
        assert "Restore it from a backup" in refusal(on_kafka, role)


def test_events_deleted_before_they_were_decided_stop_the_engine(on_kafka, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_TIMEOUT_SECONDS", "3")
    result = on_kafka("load", on_kafka.file(Story().events))
    assert result.code == 2 and "No engine has answered" in result.err
    events = TopicPartition(Settings().topic("events"), 0)
    administer(lambda admin: admin.delete_records({events: RecordsToDelete(1)}))
    assert "deleted before they were decided" in refusal(on_kafka)


def test_a_send_that_the_broker_refuses_aborts_the_whole_commit(on_kafka):
    async def run():
        async with open_log(Settings()) as log:
            admin = AIOKafkaAdminClient(bootstrap_servers=Settings().kafka)
            await admin.start()
            small = {"max.message.bytes": "100"}
            await admin.alter_configs(
                [ConfigResource(ConfigResourceType.TOPIC, Settings().topic("alerts"), small)]
            )
            await admin.close()
            await asyncio.sleep(0.5)
            with pytest.raises(UnavailableError):
                async with log.writer() as writer:
                    await writer.commit(Output(1, {"journal": [b"entry"], "alerts": [b"x" * 1000]}))
            async with log.writer() as writer:
                assert writer.consumed == 0
            assert [batch async for batch in log.read("journal", 0)] == []

    asyncio.run(run())


def test_a_book_cannot_be_opened_the_other_way(on_kafka, monkeypatch):
    assert on_kafka("create-topics").code == on_kafka("members").code == 0
    monkeypatch.delenv("CLEARBOOK_KAFKA")
    assert "keeps its logs on Kafka" in on_kafka("members").err


def test_a_broker_that_cannot_be_reached_gives_a_message(clearbook, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_KAFKA", f"127.0.0.1:{free_port()}")
    monkeypatch.setenv("CLEARBOOK_TIMEOUT_SECONDS", "1")
    result = clearbook("go-live")
    assert result.code == 2 and "Kafka at 127.0.0.1" in result.err
