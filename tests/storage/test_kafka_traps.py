"""Ways in which the Kafka libraries lose or repeat records unless they are handled with care."""

import asyncio
import time
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import RecordsToDelete

from clearbook.engine import Engine
from clearbook.errors import ClearbookError, UnavailableError
from clearbook.runtime import engine_role
from clearbook.settings import Settings
from clearbook.storage.logs import feed, kafka
from clearbook.storage.logs.interface import Output, Record, first_batch
from tests.support.command import eventually
from tests.support.services import administer, plain, started
from tests.support.story import Story


@pytest.fixture
def with_log(on_kafka):
    async def run(test):
        async with asyncio.timeout(90), kafka.open_log(Settings()) as log:
            await test(log)

    return lambda test: asyncio.run(run(test))


async def publish_in_transactions(**fates):
    topic = Settings().topic("events")
    async with AIOKafkaProducer(bootstrap_servers=Settings().kafka, transactional_id=topic) as p:
        for value, commit in fates.items():
            await p.begin_transaction()
            await p.send_and_wait(topic, value.encode())
            await (p.commit_transaction() if commit else p.abort_transaction())


async def taken(subscription, last):
    values = []
    async for batch in subscription.batches():
        values += [record.value for record in batch]
        if last in values:
            break
    return values


def test_no_reader_sees_an_aborted_record_or_waits_at_a_marker(with_log):
    async def test(log):
        await publish_in_transactions(first=True, aborted=False, last=True)
        async with feed.subscribe(Settings(), "events") as subscription:
            subscription.start_at(0)
            assert set(await taken(subscription, b"last")) == {b"first", b"last"}
        found = [record.value async for batch in log.read("events", 0) for record in batch]
        assert found == [b"first", b"last"]

    with_log(test)


def test_nothing_flows_between_the_assignment_and_the_engines_seek(with_log):
    async def test(log):
        await log.publish([b"decided", b"waiting"])
        async with feed.subscribe(Settings(), "events", Settings().topic("engine")) as subscription:
            assert await subscription.assigned(within=60)
            await asyncio.sleep(1)
            subscription.start_at(1)
            assert await taken(subscription, b"waiting") == [b"waiting"]

    with_log(test)


def test_a_slow_reader_holds_few_batches_and_loses_none(with_log, monkeypatch):
    monkeypatch.setattr(feed, "BATCH_SIZE", 10)
    monkeypatch.setattr(feed, "FETCHES_AHEAD", 2)
    events = [b"%d" % number for number in range(300)]

    async def test(log):
        await log.publish(events)
        async with feed.subscribe(Settings(), "events", Settings().topic("engine")) as subscription:
            assert await subscription.assigned(within=60)
            subscription.start_at(0)
            await asyncio.sleep(1.5)
            assert subscription._batches.qsize() <= 2
            assert await taken(subscription, events[-1]) == events

    with_log(test)


def test_fetches_that_are_joined_never_make_a_batch_larger_than_stated(with_log, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/guarantees.md").read_text()
    assert f"batches of at most {feed.BATCH_SIZE:,} records" in page
    assert f"{feed.FETCHES_AHEAD} in a queue" in page
    monkeypatch.setattr(feed, "BATCH_SIZE", 10)
    events = [b"%d" % number for number in range(27)]

    async def test(log):
        async with feed.subscribe(Settings(), "events") as subscription, asyncio.timeout(60):
            for count in (1, 2, 3):
                await log.publish(events[9 * (count - 1) : 9 * count])
                while subscription._batches.qsize() < count:
                    await asyncio.sleep(0.01)
            subscription._started, batches = True, []
            while sum(map(len, batches)) < len(events):
                batches.append([record.value for record in await anext(subscription.batches())])
        assert max(map(len, batches)) == 10
        assert [value for batch in batches for value in batch] == events

    with_log(test)


def test_all_that_waits_comes_as_one_batch_without_what_was_fetched_twice(with_log):
    async def fetched(subscription, count):
        while subscription._batches.qsize() < count:
            await asyncio.sleep(0.01)

    async def test(log):
        await log.publish([b"a", b"b", b"c"])
        async with feed.subscribe(Settings(), "events") as subscription, asyncio.timeout(60):
            await fetched(subscription, 1)
            subscription.start_at(1)
            await fetched(subscription, 2)
            await log.publish([b"d"])
            await fetched(subscription, 3)
            batch = await anext(subscription.batches())
        assert [record.value for record in batch] == [b"a", b"b", b"c", b"d"]

    with_log(test)


def test_a_truncation_is_told_from_a_marker_wherever_it_is_in_a_batch(with_log):
    def batch(*offsets):
        return [Record(offset, b"", None) for offset in offsets]

    async def test(log):
        await log.publish([b"event"] * 8)
        cut = {TopicPartition(Settings().topic("events"), 0): RecordsToDelete(4)}
        await asyncio.to_thread(administer, lambda admin: admin.delete_records(cut))
        await engine_role._require_no_loss(log, 2, batch(1, 2, 3, 4, 6))
        with pytest.raises(ClearbookError, match="offsets 2 to 3 were deleted"):
            await engine_role._require_no_loss(log, 0, batch(0, 1, 4, 5, 7))

    with_log(test)


def test_a_reader_of_a_truncated_topic_does_not_jump_ahead(with_log):
    async def test(log):
        await log.publish([b"deleted", b"kept"])
        cut = {TopicPartition(Settings().topic("events"), 0): RecordsToDelete(1)}
        await asyncio.to_thread(administer, lambda admin: admin.delete_records(cut))
        with pytest.raises(ClearbookError, match="has lost records"):
            await first_batch(log, "events", 0)

    with_log(test)


def test_a_fenced_engine_writes_nothing_and_forgets_what_it_decided(with_log):
    async def test(log):
        old, new = Engine("test"), Engine("test")
        await log.publish(Story().events)
        first, second = await first_batch(log, "events", 0)
        async with log.writer() as writer:
            await old.process(log, writer, [first])
            await new.drain(log)
            # The second try meets a producer that already knows, which aiokafka reports otherwise.
            with pytest.raises(UnavailableError):
                await old.process(log, writer, [second._replace(value=b"never to be journaled")])
            with pytest.raises(UnavailableError):
                await writer.commit(Output(2, {"journal": [b"never"]}))
        await old.drain(log)
        assert (old.decider.book.seq, old.decider.head) == (2, new.decider.head)

    with_log(test)


def test_a_new_engine_has_what_the_old_one_wrote_at_the_last_moment(with_log, monkeypatch):
    events, writer = Story(members=("A", "B", "C")).events, kafka.KafkaLog.writer

    async def entries(log):
        return [record async for batch in log.read("journal", 0) for record in batch]

    async def test(log):
        @asynccontextmanager
        async def a_moment_late(self):
            monkeypatch.setattr(kafka.KafkaLog, "writer", writer)
            await log.publish(events[:2])
            await Engine("old").drain(log)
            await log.publish(events[2:])
            async with writer(self) as fencing:
                yield fencing

        monkeypatch.setattr(kafka.KafkaLog, "writer", a_moment_late)
        new = Engine("new")
        running = asyncio.create_task(engine_role.engine_on_kafka(Settings(), new, lambda: None))
        while not running.done() and len(await entries(log)) < 3:
            await asyncio.sleep(0.05)
        running.cancel()
        with suppress(asyncio.CancelledError):
            await running
        await new.catch_up(log)
        assert list(new.decider.book.members) == ["A", "B", "C"]

    with_log(test)


def test_a_producer_is_renewed_before_its_sequence_numbers_wrap(with_log, monkeypatch):
    assert kafka.RECORDS_PER_PRODUCER < 2**31
    monkeypatch.setattr(kafka, "RECORDS_PER_PRODUCER", 1)

    async def test(log):
        async with log.writer() as writer:
            await writer.commit(Output(1, {"alerts": [b"1", b"2"]}))
            with pytest.raises(UnavailableError, match="renewal"):
                await writer.commit(Output(2, {"alerts": [b"3"]}))

    with_log(test)


@pytest.mark.long
def test_a_standby_that_starts_fences_nobody(on_kafka):
    active = started(on_kafka, "all")
    on_kafka.load(Story().events[:1])
    started(on_kafka, "engine", "standing by")
    eventually(lambda: active.log.read_text().count("engine active") == 2)
    time.sleep(1)  # for the standby to do harm, if it would
    on_kafka.load(Story().events)
    assert "starting again" not in active.log.read_text()


def test_several_bootstrap_servers_may_be_given(on_kafka, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("CLEARBOOK_KAFKA", f"{Settings().kafka}, {Settings().kafka}")
        started(on_kafka, "all")
    on_kafka.load(Story().events)
    assert [m["data"]["entry"] for m in plain("consume", "outcomes")] == [1, 2]


def test_odd_headers_and_any_codec_lose_no_record(with_log):
    codecs = ["gzip", "snappy", "lz4", "zstd"]

    async def test(_):
        for codec in codecs:
            async with AIOKafkaProducer(
                bootstrap_servers=Settings().kafka, compression_type=codec
            ) as producer:
                headers = [("content-type", b"\xff"), ("nothing", None)]
                value = codec.encode() * 100
                await producer.send_and_wait(Settings().topic("events"), value, headers=headers)
        async with feed.subscribe(Settings(), "events") as subscription:
            subscription.start_at(0)
            assert set(await taken(subscription, value)) == {c.encode() * 100 for c in codecs}

    with_log(test)


def test_a_call_that_kafka_never_answers_ends(monkeypatch):
    monkeypatch.setattr(kafka, "STOP_SECONDS", 0.01)

    async def test():
        with pytest.raises(UnavailableError, match="no answer"):
            async with kafka.deadline(Settings(timeout_seconds=0.01)):
                await asyncio.Event().wait()
        await kafka.stop(asyncio.Event().wait)

    asyncio.run(asyncio.wait_for(test(), 20))
