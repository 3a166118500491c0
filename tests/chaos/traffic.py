"""A seeded load, a publisher that never gives up, and a subscriber that never looks back."""

import asyncio
import json
import threading
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError

from tests.support.simulation import Simulation

TRADES_A_DAY = 30
PAUSE_SECONDS = 0.03


class _Busy(Simulation):
    def market(self):
        for _ in range(TRADES_A_DAY):
            self.new_trade()
        super().market()


def events(seed, count):
    """Of every type, with repeats and rubbish among them."""
    history = _Busy(seed)
    while len(history.events) < count:
        history.one_day(trading=True)
    return history.events[:count]


class _Client:
    def __init__(self, servers, topic):
        self._servers, self._topic = servers, topic
        self._closing = False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join(60)


class Publisher(_Client):
    """Sends an event again until it is acknowledged, as the manual tells publishers to."""

    def __init__(self, servers, topic, events):
        super().__init__(servers, topic)
        self._events = events
        self.allowed = self.resent = 0
        self.offsets = []

    async def _run(self):
        while not self._closing:
            producer = AIOKafkaProducer(bootstrap_servers=self._servers, enable_idempotence=True)
            try:
                await asyncio.wait_for(producer.start(), 10)
                await self._publish(producer)
            except (KafkaError, OSError):
                self.resent += 1
                await asyncio.sleep(0.2)
            finally:
                with suppress(KafkaError, OSError):
                    await asyncio.wait_for(producer.stop(), 2)

    async def _publish(self, producer):
        while not self._closing:
            if len(self.offsets) < min(self.allowed, len(self._events)):
                sending = producer.send_and_wait(self._topic, self._events[len(self.offsets)])
                self.offsets.append((await asyncio.wait_for(sending, 10)).offset)
            await asyncio.sleep(PAUSE_SECONDS)


class Subscriber(_Client):
    """Keeps all that it is ever shown, so an alert that was later aborted would stand out."""

    def __init__(self, servers, topic):
        super().__init__(servers, topic)
        self.messages = []

    async def _run(self):
        options = {"isolation_level": "read_committed", "auto_offset_reset": "none"}
        async with AIOKafkaConsumer(bootstrap_servers=self._servers, **options) as consumer:
            partition = TopicPartition(self._topic, 0)
            consumer.assign([partition])
            consumer.seek(partition, 0)
            while not self._closing:
                found = await consumer.getmany(timeout_ms=200)
                self.messages += [json.loads(record.value) for record in found.get(partition, ())]
