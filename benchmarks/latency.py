"""From an event published on Kafka to its alert received, under a steady load."""

import asyncio
import time

import orjson
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from clearbook.own_events import event

from . import workload
from .rig import Rig

RATE = 500
# What Kafka's own producer does by default. The wait counts as latency.
LINGER_MS = 5
# One event in so many raises or clears an alert; the others are trades.
EVERY = 25
# No other trade comes near this member's limit on this date.
MEMBER, LINE = workload.MEMBERS[0], 250_000_000


def _probe(number: int) -> bytes:
    """Takes the member over its pay-out limit on a far date, and the next one back under."""
    accounts = [f"{MEMBER}-OWN-1", f"{workload.MEMBERS[1]}-OWN-1"]
    b, a = accounts if number % 2 == 0 else reversed(accounts)
    amounts = dict.fromkeys(("base_amount", "quote_amount"), str(2 * LINE))
    product = {"kind": "fx_forward", "pair": "EUR/USD", **amounts, "settlement_date": "2024-03-06"}
    data = {"trade": f"P{number}", "a": a, "b": b, "product": product}
    return event(workload.SOURCE, f"p{number}", "trade.submitted", workload.at(), data)


async def measure(rig: Rig, first_trade: int, seconds: int) -> list[float]:
    """The seconds that each alert took."""
    settings, count = rig.settings, RATE * seconds
    trades = workload.trades(first_trade, count)
    events = [_probe(n // EVERY) if n % EVERY == 0 else next(trades) for n in range(count)]
    sent: list[float] = []
    received: list[float] = []
    async with (
        AIOKafkaProducer(bootstrap_servers=settings.kafka, linger_ms=LINGER_MS) as producer,
        AIOKafkaConsumer(
            bootstrap_servers=settings.kafka, isolation_level="read_committed"
        ) as consumer,
    ):
        partition = TopicPartition(settings.topic("alerts"), 0)
        consumer.assign([partition])
        await consumer.seek_to_end(partition)

        async def listen() -> None:
            async for record in consumer:
                alert = orjson.loads(record.value)["data"]
                if (alert["type"], alert["member"], alert["settlement_date"]) == (
                    "limit.pay_out_breached",
                    MEMBER,
                    "2024-03-06",
                ):
                    received.append(time.perf_counter())
                    if len(received) == count // EVERY:
                        return

        listening = asyncio.create_task(listen())
        began = time.perf_counter()
        for number, raw in enumerate(events):
            await asyncio.sleep(began + number / RATE - time.perf_counter())
            if number % EVERY == 0:
                sent.append(time.perf_counter())
            await producer.send(settings.topic("events"), raw)
        await asyncio.wait_for(listening, 600)
    return [end - start for start, end in zip(sent, received, strict=True)]
