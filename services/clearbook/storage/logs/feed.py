"""A service's subscription to a topic, through FastStream.

FastStream drops a batch whose handler raises, and its own parser trips over odd headers and reads
numbers as floats. So the handler only queues the raw records for the service to take.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor
from faststream import AckPolicy, FastStream
from faststream.kafka import KafkaBroker, TopicPartition as Partition
from faststream.message import StreamMessage
from faststream.security import BaseSecurity, SASLPlaintext, SASLScram256, SASLScram512

from ...errors import UnavailableError
from ...settings import Settings
from .fragments import Joiner
from .interface import BATCH_SIZE, Record, Topic
from .kafka import deadline, stop
from .security import address, tls_context

Messages = tuple[ConsumerRecord, ...]

# An empty poll costs twice this, since FastStream then sleeps as long again.
POLL_MS = 10
# Between small fetches, or each record of a steady stream would cost a request of its own.
GATHER_SECONDS = 0.008
# Enough to go on fetching during a commit. Each is about a megabyte at most.
FETCHES_AHEAD = 16
# Kafka's least by default. A standby takes over this long after the engine falls silent.
SESSION_MS = 6000

_SASL = {"PLAIN": SASLPlaintext, "SCRAM-SHA-256": SASLScram256, "SCRAM-SHA-512": SASLScram512}

logger = logging.getLogger(__name__)
# FastStream says this at every start. They have been checked by then.
logger.addFilter(lambda record: "Make sure the topics exist" not in record.getMessage())


async def _parse(messages: Messages) -> StreamMessage[Messages]:
    return StreamMessage(raw_message=messages, body=b"")


async def _decode(message: StreamMessage[Messages]) -> Any:
    return message.raw_message


class Feed(ConsumerRebalanceListener):  # type: ignore[misc]
    """Batches arrive in order and none is dropped. After `start_at`, some may come again."""

    def __init__(
        self, broker: KafkaBroker, settings: Settings, topic: Topic, group: str | None
    ) -> None:
        self._settings = settings
        self._partition = TopicPartition(settings.topic(topic), 0)
        self._joiner = Joiner(settings, topic)
        self._batches: asyncio.Queue[Messages] = asyncio.Queue(maxsize=FETCHES_AHEAD)
        # Fetched, and beyond the last batch's size. It comes before all that is queued.
        self._rest: list[Record] = []
        self._assigned = asyncio.Event()
        self._started = False
        options: dict[str, Any] = {
            "batch": True,
            "max_records": BATCH_SIZE,
            "batch_timeout_ms": POLL_MS,
            "isolation_level": "read_committed",
            "auto_offset_reset": "earliest",
            "ack_policy": AckPolicy.MANUAL,
            "parser": _parse,
            "decoder": _decode,
            "no_reply": True,
        }
        if group:
            self._subscriber = broker.subscriber(
                self._partition.topic,
                group_id=group,
                listener=self,
                session_timeout_ms=SESSION_MS,
                heartbeat_interval_ms=500,
                partition_assignment_strategy=(StickyPartitionAssignor,),
                **options,
            )
        else:
            self._subscriber = broker.subscriber(
                partitions=[Partition(self._partition.topic, 0)], **options
            )
            self._assigned.set()

        async def queue(messages: Messages) -> None:
            await self._batches.put(messages)
            if len(messages) < BATCH_SIZE:
                await asyncio.sleep(GATHER_SECONDS)

        self._subscriber(queue)

    async def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        # Async, or FastStream runs it in a thread. It must not await: records would flow from
        # the group's offset before the pause.
        if assigned and self._subscriber.consumer:
            self._subscriber.consumer.pause(*assigned)
            self._assigned.set()

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        self._assigned.clear()
        self._started = False

    async def assigned(self, within: float) -> bool:
        """Whether this member of the group has the partition, or gets it in that time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(within):
                await self._assigned.wait()
        return self._assigned.is_set()

    def start_at(self, offset: int) -> None:
        consumer = self._subscriber.consumer
        if self._assigned.is_set() and consumer and self._partition in consumer.assignment():
            consumer.seek(self._partition, offset)
            consumer.resume(self._partition)
            self._started = True

    async def batches(self) -> AsyncIterator[list[Record]]:
        """Until the partition is taken away. A quiet second yields an empty batch."""
        quiet = 0
        while self._started:
            if self._rest:
                yield self._with_all_waiting(self._rest)
                continue
            try:
                async with asyncio.timeout(1):
                    messages = await self._batches.get()
            except TimeoutError:
                messages = ()
            quiet = 0 if messages else quiet + 1
            if quiet >= self._settings.timeout_seconds:
                await self._require_flowing()
                quiet = 0
            yield self._with_all_waiting(self._joiner.records(messages))

    def _with_all_waiting(self, batch: list[Record]) -> list[Record]:
        """So that a record waits for no more than the commit under way. Offsets only rise in it."""
        while len(batch) < BATCH_SIZE and not self._batches.empty():
            last = batch[-1].offset if batch else -1
            more = self._joiner.records(self._batches.get_nowait())
            batch += (record for record in more if record.offset > last)
        self._rest = batch[BATCH_SIZE:]
        return batch[:BATCH_SIZE]

    async def _require_flowing(self) -> None:
        """FastStream only logs a consumer's errors, so a dead one looks like a quiet topic."""
        consumer, partition = self._subscriber.consumer, self._partition
        async with deadline(self._settings):
            end = (await consumer.end_offsets([partition]))[partition] if consumer else 0
            await asyncio.sleep(1)
            if (
                self._started
                and self._batches.empty()
                and consumer
                and await consumer.position(partition) < end
            ):
                raise UnavailableError(f"The subscription to {partition.topic} has stalled.")


def _security(settings: Settings) -> BaseSecurity:
    if settings.kafka_username is None or settings.kafka_password is None:
        return BaseSecurity(tls_context(settings))
    security: BaseSecurity = _SASL[settings.kafka_sasl_mechanism](
        settings.kafka_username, settings.kafka_password.get_secret_value(), tls_context(settings)
    )
    return security


@asynccontextmanager
async def subscribe(
    settings: Settings, topic: Topic, group: str | None = None
) -> AsyncIterator[Feed]:
    broker = KafkaBroker(
        **address(settings),
        security=_security(settings),
        consumer_only=True,
        allow_auto_create_topics=False,
        logger=logger,
        apply_types=False,
        graceful_timeout=0,
    )
    feed = Feed(broker, settings, topic, group)
    app = FastStream(broker, logger=None)
    try:
        async with deadline(settings):
            await app.start()
        yield feed
    finally:
        await stop(app.stop)
