"""Creates a book's topics, and refuses any that could lose or reorder its records."""

import re
from collections.abc import Iterator

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from ...errors import ClearbookError, NoBookError, UnavailableError
from ...settings import Settings
from .interface import TOPICS, Topic

KEPT_FOR_EVER = {
    "cleanup.policy": "delete",
    "retention.ms": "-1",
    "retention.bytes": "-1",
    "unclean.leader.election.enable": "false",
}
# A live book's clock is the append time, which no publisher may set.
REQUIRED: dict[Topic, dict[str, str]] = {
    "events": KEPT_FOR_EVER | {"message.timestamp.type": "LogAppendTime"},
    "journal": KEPT_FOR_EVER,
}
# Kafka's default, which holds the largest event and the largest piece of an entry.
MAX_MESSAGE_BYTES = 1_048_588

_JOURNAL = re.compile(r"clearbook\.([^.]+)\.journal")


async def ensure(admin: AIOKafkaAdminClient, settings: Settings, *, create: bool) -> None:
    """Without `create`, there must be something of the book already."""
    names = {settings.topic(topic): topic for topic in TOPICS}
    existing = set(await admin.list_topics())
    if not create and existing.isdisjoint(names):
        others = (found[1] for name in existing if (found := _JOURNAL.fullmatch(name)))
        raise NoBookError(f"{settings.book} on Kafka at {settings.kafka}", others, "CLEARBOOK_BOOK")
    if missing := names.keys() - existing:
        await _create(admin, settings, {name: names[name] for name in sorted(missing)})
    faults = [
        f"{topic['topic']} has {len(topic['partitions'])} partitions, and a book's order needs one"
        for topic in await admin.describe_topics(list(names))
        if len(topic["partitions"]) > 1
    ]
    resources = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
    for response in await admin.describe_configs(resources):
        for code, message, _, name, entries in response.resources:
            if code:
                raise _error(name, code, message)
            faults += _faults(name, names[name], {entry[0]: entry[1] for entry in entries})
    if faults:
        raise ClearbookError(f"Refusing topics that could lose records: {'; '.join(faults)}.")


def _faults(name: str, topic: Topic, config: dict[str, str]) -> Iterator[str]:
    for key, wanted in REQUIRED.get(topic, {}).items():
        if config[key] != wanted:
            yield f"{name} has {key}={config[key]} and needs {wanted}"
    if int(config["max.message.bytes"]) < MAX_MESSAGE_BYTES:
        yield (
            f"{name} has max.message.bytes={config['max.message.bytes']} and needs at least "
            f"{MAX_MESSAGE_BYTES}"
        )


async def _create(admin: AIOKafkaAdminClient, settings: Settings, topics: dict[str, Topic]) -> None:
    replicas = settings.replication_factor or min(
        3, len((await admin.describe_cluster())["brokers"])
    )
    common = {
        "min.insync.replicas": str(replicas // 2 + 1),
        "max.message.bytes": str(MAX_MESSAGE_BYTES),
    }
    response = await admin.create_topics(
        [
            NewTopic(name, 1, replicas, topic_configs=REQUIRED.get(topic, KEPT_FOR_EVER) | common)
            for name, topic in topics.items()
        ]
    )
    for name, code, message in response.topic_errors:
        if code not in (0, TopicAlreadyExistsError.errno):
            raise _error(name, code, message)


def _error(name: str, code: int, message: str | None) -> ClearbookError:
    kind = for_code(code)
    text = f"Kafka refused a request about {name}: {message or kind.__name__}"
    return UnavailableError(text) if kind.retriable else ClearbookError(text)
