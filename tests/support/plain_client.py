"""Another team's Kafka client: it imports nothing of Clearbook's.

plain_client.py SERVERS publish TOPIC FILE
plain_client.py SERVERS consume TOPIC
"""

import asyncio
import sys
from pathlib import Path

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition


async def publish(servers, topic, events):
    async with AIOKafkaProducer(bootstrap_servers=servers, compression_type="zstd") as producer:
        # Headers and a timestamp that the ledger has to take no notice of.
        headers = [("content-type", b"\xff"), ("nothing", None), ("clearbook-fragment", b"2/9")]
        sent = [
            await producer.send(topic, event, headers=headers, timestamp_ms=1) for event in events
        ]
        await asyncio.gather(*sent)


async def consume(servers, topic):
    async with AIOKafkaConsumer(
        bootstrap_servers=servers, isolation_level="read_committed"
    ) as consumer:
        partition = TopicPartition(topic, 0)
        consumer.assign([partition])
        consumer.seek(partition, 0)
        end = (await consumer.end_offsets([partition]))[partition]
        while await consumer.position(partition) < end:
            for record in (await consumer.getmany(timeout_ms=200)).get(partition, ()):
                print(record.value.decode().replace("\n", ""))


if __name__ == "__main__":
    servers, action, topic, *file = sys.argv[1:]
    if action == "publish":
        asyncio.run(publish(servers, topic, Path(*file).read_bytes().splitlines()))
    else:
        asyncio.run(consume(servers, topic))
