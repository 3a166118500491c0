"""The logs on Kafka. Every call has a deadline, because aiokafka can wait for ever for a broker."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import AIOKafkaClient
from aiokafka.errors import IllegalOperation, KafkaError, OffsetOutOfRangeError
from aiokafka.structs import OffsetAndMetadata, RecordMetadata

from clearbook_schemas.events.bindings import STRUCTURED

from ...errors import ClearbookError, UnavailableError
from ...retries import patiently
from ...settings import Settings
from . import fragments, topic_ids, topics
from .claims import Notary
from .continuity import RESTORE_JOURNAL
from .interface import BATCH_SIZE, TOPICS, Actors, Backlog, Batches, Output, Topic, waiting
from .security import client_options
from .topic_ids import TopicIds

STOP_SECONDS = 2
# aiokafka's sequence numbers wrap wrongly at 2^31.
RECORDS_PER_PRODUCER = 2**30
# The topics' ids are kept with the engine's offsets on both. An offset is deleted with its topic.
BOUND_ON: tuple[Topic, ...] = ("events", "journal")

# By this the CloudEvents SDKs know an alert or an outcome.
_CLOUD_EVENT = ("content-type", STRUCTURED.encode())
_ALL = "read_uncommitted"

logger = logging.getLogger(__name__)
_stopping: set["asyncio.Future[object]"] = set()


@asynccontextmanager
async def deadline(settings: Settings) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(settings.timeout_seconds):
            yield
    except OffsetOutOfRangeError as error:
        raise ClearbookError(
            f"A topic of the book {settings.book} has lost records: {error}"
        ) from error
    except (KafkaError, OSError) as error:
        raise UnavailableError(
            f"Kafka at {settings.kafka} cannot be used: {str(error) or 'no answer'}"
        ) from error


async def stop(close: Callable[[], Awaitable[object]]) -> None:
    """Nothing depends on a clean stop: what is not committed is aborted by the next writer.

    A client that is slow to stop goes on trying by itself. Cut short, it would stay connected.
    """
    _stopping.add(task := asyncio.ensure_future(close()))
    task.add_done_callback(_stopped)
    await asyncio.wait([task], timeout=STOP_SECONDS)


def _stopped(task: "asyncio.Future[object]") -> None:
    _stopping.remove(task)
    if not task.cancelled() and (error := task.exception()):
        logger.warning("A Kafka client did not stop cleanly: %r", error)


class KafkaLog:
    def __init__(self, settings: Settings, clients: AsyncExitStack, *, create: bool) -> None:
        self._settings = settings
        self._clients = clients
        self._create = create
        self._notary = Notary.of(settings)
        self._consumers: dict[tuple[Topic, str], AIOKafkaConsumer] = {}
        self._producer: AIOKafkaProducer | None = None

    def partition(self, topic: Topic) -> TopicPartition:
        return TopicPartition(self._settings.topic(topic), 0)

    async def check_topics(self) -> None:
        """Creates those that are missing, and refuses any that could lose records."""
        # The admin client asks any broker, even one that has just gone.
        await patiently(self._ensure_topics, self._settings.timeout_seconds)

    async def _ensure_topics(self) -> None:
        async with AsyncExitStack() as clients:
            admin = await self._admin(clients)
            async with deadline(self._settings):
                await topics.ensure(admin, self._settings, create=self._create)

    async def check(self) -> None:
        """Also refuses a journal that has lost records."""
        await self.check_topics()
        name = self._settings.topic("journal")
        if first := await self.start("journal"):
            raise ClearbookError(
                f"{name} has lost its records before offset {first}. {RESTORE_JOURNAL}"
            )
        if await self.end("outcomes") and not await self.end("journal"):
            # A first commit shows on one topic a moment before the other.
            await asyncio.sleep(2)
            if not await self.end("journal"):
                raise ClearbookError(
                    f"{name} is empty, though events have been decided. {RESTORE_JOURNAL}"
                )

    async def publish(self, events: Sequence[bytes], actors: Actors = ()) -> list[int]:
        async with deadline(self._settings):
            if self._producer is None:
                self._producer = await self._new_producer(self._clients, enable_idempotence=True)
            topic = self._settings.topic("events")
            sent = [
                await self._producer.send(
                    topic, event, partition=0, headers=self._notary.headers(event, actor)
                )
                for event, actor in zip(events, actors or [None] * len(events), strict=True)
            ]
            return [metadata.offset for metadata in await asyncio.gather(*sent)]

    async def start(self, topic: Topic) -> int:
        async with deadline(self._settings):
            partition = self.partition(topic)
            return int(
                (await (await self._consumer(topic)).beginning_offsets([partition]))[partition]
            )

    async def end(self, topic: Topic) -> int:
        async with deadline(self._settings):
            partition = self.partition(topic)
            return int((await (await self._consumer(topic)).end_offsets([partition]))[partition])

    async def received(self) -> int:
        async with deadline(self._settings):
            events, consumer = self.partition("events"), await self._consumer("events", _ALL)
            return int((await consumer.end_offsets([events]))[events])

    async def uncommitted(self) -> Backlog:
        # In this order, or an event that came between the two would seem to be held up.
        received, end = await self.received(), await self.end("events")
        if end >= received:
            return Backlog(0, 0)
        events, consumer = self.partition("events"), await self._consumer("events", _ALL)
        consumer.seek(events, end)
        consumer.resume(events)
        try:
            async with deadline(self._settings):
                (oldest,) = fragments.Joiner(self._settings, "events").records(
                    [await consumer.getone()]
                )
        finally:
            consumer.pause(events)
        return waiting(oldest, received)

    async def replaced(self) -> list[Topic] | None:
        notes = (topic_ids.from_note(each.metadata) for each in (await self._stored()).values())
        if not (bound := next(filter(None, notes), None)):
            return None
        present = await self._ids()
        return [topic for topic in bound if bound[topic] != present[topic]]

    async def read(self, topic: Topic, start: int, wait: float = 0) -> Batches:
        end, partition = await self.end(topic), self.partition(topic)
        consumer = await self._consumer(topic)
        joiner = fragments.Joiner(self._settings, topic)
        if end < start or (end == start and not wait):
            return
        consumer.seek(partition, start)
        consumer.resume(partition)
        try:
            position, patience = start, wait if end == start else 0.05
            while True:
                async with deadline(self._settings):
                    # Transaction markers take offsets, so only the position tells the end.
                    while True:
                        found = await consumer.getmany(
                            timeout_ms=patience * 1000, max_records=BATCH_SIZE
                        )
                        before, position = position, await consumer.position(partition)
                        if position > before or position >= end:
                            break
                if records := joiner.records(found.get(partition, ())):
                    yield records
                if position >= end and not joiner.waiting:
                    return
        finally:
            consumer.pause(partition)

    @asynccontextmanager
    async def writer(self) -> AsyncIterator["KafkaWriter"]:
        """Starting the producer fences whoever held its id, and ends any open transaction."""
        settings = self._settings
        async with AsyncExitStack() as clients:
            async with deadline(settings):
                producer = await self._new_producer(
                    clients, transactional_id=settings.topic("engine")
                )
            ids, journal_end = await self._ids(), await self.end("journal")
            yield KafkaWriter(settings, producer, ids, await self.consumed(), journal_end)

    async def consumed(self) -> int:
        stored = (await self._stored()).get(self.partition("events"))
        return max(int(stored.offset), 0) if stored else 0

    async def _stored(self) -> dict[TopicPartition, OffsetAndMetadata]:
        async def attempt() -> dict[TopicPartition, OffsetAndMetadata]:
            async with AsyncExitStack() as clients:
                admin = await self._admin(clients)
                async with deadline(self._settings):
                    found = await admin.list_consumer_group_offsets(
                        self._settings.topic("engine"),
                        partitions=[self.partition(topic) for topic in BOUND_ON],
                    )
            return dict(found)

        # A new cluster has no group coordinator until one is first asked for.
        return await patiently(attempt, self._settings.timeout_seconds)

    async def _ids(self) -> TopicIds:
        async def attempt() -> TopicIds:
            async with AsyncExitStack() as clients, deadline(self._settings):
                client = AIOKafkaClient(**client_options(self._settings))
                clients.push_async_callback(stop, client.close)
                await client.bootstrap()
                ids = await topic_ids.fetch(client, self._settings)
            if len(ids) < len(TOPICS):
                raise UnavailableError(
                    f"One of the topics {self._settings.topic('*')} is missing. "
                    "`clearbook create-topics` creates it."
                )
            return ids

        # A broker may not yet have heard of a topic that has just been created.
        return await patiently(attempt, self._settings.timeout_seconds)

    async def _admin(self, clients: AsyncExitStack) -> AIOKafkaAdminClient:
        admin = AIOKafkaAdminClient(**client_options(self._settings))
        clients.push_async_callback(stop, admin.close)
        async with deadline(self._settings):
            await admin.start()
        return admin

    async def _new_producer(self, clients: AsyncExitStack, **options: object) -> AIOKafkaProducer:
        producer = AIOKafkaProducer(
            **client_options(self._settings),
            acks="all",
            max_batch_size=fragments.FRAGMENT_BYTES,
            **options,
        )
        clients.push_async_callback(stop, producer.stop)
        await producer.start()
        return producer

    async def _consumer(self, topic: Topic, isolation: str = "read_committed") -> AIOKafkaConsumer:
        if (topic, isolation) not in self._consumers:
            # With any other reset policy, a truncated topic would be skipped in silence.
            consumer = AIOKafkaConsumer(
                **client_options(self._settings),
                isolation_level=isolation,
                auto_offset_reset="none",
                enable_auto_commit=False,
                fetch_max_wait_ms=50,
            )
            self._clients.push_async_callback(stop, consumer.stop)
            await consumer.start()
            partition = self.partition(topic)
            consumer.assign([partition])
            consumer.seek(partition, 0)
            consumer.pause(partition)
            self._consumers[topic, isolation] = consumer
        return self._consumers[topic, isolation]


@dataclass(slots=True)
class KafkaWriter:
    settings: Settings
    producer: AIOKafkaProducer
    ids: TopicIds
    consumed: int
    journal_end: int
    sent: int = 0

    async def require_same_topics(self) -> None:
        """Call it after fetching a batch: a consumer reads on in a new topic of the same name."""
        if await patiently(self._present_ids, self.settings.timeout_seconds) != self.ids:
            raise UnavailableError(
                f"One of the topics {self.settings.topic('*')} was deleted while the engine ran."
            )

    async def _present_ids(self) -> TopicIds:
        client = self.producer.client
        # The broker that gave the batch cannot be behind with the news.
        leader = client.cluster.leader_for_partition(
            TopicPartition(self.settings.topic("events"), 0)
        )
        try:
            async with deadline(self.settings):
                return await topic_ids.fetch(
                    client, self.settings, None if leader == -1 else leader
                )
        except UnavailableError:
            client.force_metadata_update()
            raise

    async def commit(self, output: Output) -> int | None:
        if self.sent > RECORDS_PER_PRODUCER:
            raise UnavailableError("The Kafka producer is due for renewal.")
        async with deadline(self.settings):
            try:
                placed = await self._transact(output)
            except (IllegalOperation, AssertionError) as error:
                # All that aiokafka says when the producer was fenced between two of our calls.
                raise UnavailableError(f"Kafka has ended the transaction: {error!r}") from error
        self.sent += len(placed)
        self.consumed = output.consumed
        return self.journal_end if output.records.get("journal") else None

    async def _transact(self, output: Output) -> list[RecordMetadata]:
        producer, topic = self.producer, self.settings.topic
        await producer.begin_transaction()
        sent = []
        try:
            for name, values in output.records.items():
                for value in values:
                    for piece, part in fragments.split(value):
                        headers = part if name == "journal" else [*part, _CLOUD_EVENT]
                        sent.append(
                            await producer.send(topic(name), piece, partition=0, headers=headers)
                        )
        finally:
            # Even if a send has failed, or each of the others would log the same error.
            all_sent = asyncio.gather(*sent, return_exceptions=True)
        placed: list[RecordMetadata] = await all_sent
        # aiokafka would commit although one of them had failed.
        if failed := [place for place in placed if isinstance(place, BaseException)]:
            raise failed[0]
        ends = (int(place.offset) + 1 for place in placed if place.topic == topic("journal"))
        self.journal_end = max(ends, default=self.journal_end)
        note = topic_ids.as_note(self.ids)
        offsets = {
            TopicPartition(topic(name), 0): (offset, note)
            for name, offset in zip(BOUND_ON, (output.consumed, self.journal_end), strict=True)
        }
        await producer.send_offsets_to_transaction(offsets, topic("engine"))
        await producer.commit_transaction()
        return placed


@asynccontextmanager
async def open_log(
    settings: Settings, *, restoring: bool = False, create: bool = True
) -> AsyncIterator[KafkaLog]:
    async with AsyncExitStack() as clients:
        log = KafkaLog(settings, clients, create=create)
        await patiently(log.check_topics if restoring else log.check, settings.timeout_seconds)
        yield log
