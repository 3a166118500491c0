"""Publishing and subscribing with librdkafka and the CloudEvents SDK, and no code of ours."""

import json
from datetime import datetime

import pytest
from cloudevents.core.bindings import kafka as binding
from cloudevents.core.v1.event import CloudEvent
from confluent_kafka import Consumer, Producer, TopicPartition

from clearbook.settings import Settings
from tests.support import scenarios
from tests.support.command import eventually
from tests.support.services import started
from tests.support.story import M, Story, forward

SCENARIO = next(path for path in scenarios.SCENARIOS if path.name == "fx-2020-03")
SCHEMA_42 = b"\0\0\0\0\x2a"


def cloud_event(line, as_bytes=False):
    attributes = json.loads(line)
    data = attributes.pop("data", None)
    attributes["time"] = datetime.fromisoformat(attributes["time"])
    attributes["datacontenttype"] = "application/json"
    return CloudEvent(attributes, json.dumps(data).encode() if as_bytes else data)


def with_prefix(message):
    return binding.KafkaMessage(message.headers, message.key, SCHEMA_42 + message.value)


WAYS = [
    lambda line: binding.to_binary_event(cloud_event(line)),
    lambda line: binding.to_structured_event(cloud_event(line)),
    lambda line: binding.to_structured_event(cloud_event(line, as_bytes=True)),
    lambda line: with_prefix(binding.to_structured_event(cloud_event(line))),
    lambda line: binding.to_binary_event(cloud_event(line, as_bytes=True)),
]


def publish(messages):
    producer = Producer({"bootstrap.servers": Settings().kafka, "enable.idempotence": True})
    for message in messages:
        producer.produce(Settings().topic("events"), message.value, headers=message.headers)
    assert producer.flush(90) == 0


def subscribe(topic, enough):
    consumer = Consumer({"bootstrap.servers": Settings().kafka, "group.id": "risk"})
    consumer.assign([TopicPartition(Settings().topic(topic), 0, 0)])
    events = []

    def poll():
        for record in consumer.consume(1000, 0.2):
            headers = dict(record.headers() or ())
            # By this alone the Java and Go SDKs tell an event from any other record.
            assert headers == {"content-type": b"application/cloudevents+json"}
            message = binding.KafkaMessage(headers, record.key(), record.value())
            events.append(binding.from_kafka_event(message).get_data())
        return enough(events)

    try:
        eventually(poll)
    finally:
        consumer.close()
    return events


def answers(count):
    def direct(outcomes):
        return [outcome for outcome in outcomes if outcome["offset"] is not None]

    return direct(subscribe("outcomes", lambda outcomes: len(direct(outcomes)) >= count))


@pytest.mark.long
def test_a_history_sent_in_every_mode_is_one_book_that_can_be_read_again(on_kafka):
    lines = (SCENARIO / "events.jsonl").read_bytes().splitlines()
    assert b"data_base64" in WAYS[2](lines[0]).value
    services = started(on_kafka, "all")
    # Each event twice, in two modes.
    for shift in (0, 1):
        publish(WAYS[(n + shift) % len(WAYS)](line) for n, line in enumerate(lines))
    statuses = [outcome["status"] for outcome in answers(2 * len(lines))]
    assert "invalid" not in statuses
    assert set(statuses[len(lines) :]) == {"duplicate"}
    assert {outcome["status"] for outcome in on_kafka.load(lines)} == {"duplicate"}

    alerts = on_kafka.json("alerts")
    scenarios.assert_alerts(SCENARIO, alerts)
    assert subscribe("alerts", lambda found: len(found) >= len(alerts)) == alerts
    assert on_kafka("verify", "--redecide").code == 0

    # A new engine takes up the journal, and finds the repeats at the end of the topic answered.
    services.kill()
    services.wait()
    started(on_kafka, "all")
    publish([WAYS[0](lines[0])])
    assert answers(3 * len(lines) + 1)[-1]["status"] == "duplicate"


def test_events_that_came_in_other_forms_can_be_tried_rewound_and_restored(
    on_kafka, monkeypatch, tmp_path
):
    story = Story()
    story.spot("1.10")
    for _ in WAYS:
        story.trade(forward(M, "1100000", "2020-03-11"))
    started(on_kafka, "all")
    publish(WAYS[n % len(WAYS)](event) for n, event in enumerate(story.events))
    assert {outcome["status"] for outcome in answers(len(story.events))} == {"accepted"}
    on_kafka.load(story.events[-1:])  # which waits for the projector
    positions, book = on_kafka.json("state", "ALPHA")[0]["positions"], Settings().book
    assert len(positions) == len(WAYS)
    # The trades after it are decided again, from what the journal kept of them.
    assert on_kafka("what-if", "--without", "e2").code == 0

    on_kafka.json("backup", backup := tmp_path / "book.jsonl.gz")
    monkeypatch.delenv("CLEARBOOK_KAFKA")
    monkeypatch.setenv("CLEARBOOK_BOOK", f"{book}_restored")
    on_kafka.json("restore", backup)
    assert {outcome["status"] for outcome in on_kafka.load(story.events)} == {"duplicate"}

    later = tmp_path / "later.jsonl"
    assert on_kafka("rewind", 2, "--into", f"{book}_rewound", "--events", later).code == 0
    monkeypatch.setenv("CLEARBOOK_BOOK", f"{book}_rewound")
    on_kafka.json("load", later)
    assert on_kafka.json("state", "ALPHA")[0]["positions"] == positions
