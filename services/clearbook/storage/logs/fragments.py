"""A journal entry larger than a Kafka record travels as several, in one transaction."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

from aiokafka import ConsumerRecord

from clearbook_schemas.journal import JournalError

from ...settings import Settings
from . import record_batches
from .claims import Notary
from .interface import Record, Topic

FRAGMENT_BYTES = 900_000
HEADER = "clearbook-fragment"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A topic that has been set to take its publishers' times may hold any number. This is in 9000.
_LATEST_MS = 221_845_392_000_000

# Every consumer's records come through this module.
record_batches.install()


def split(value: bytes) -> Iterator[tuple[bytes, list[tuple[str, bytes]]]]:
    """Each piece with its headers. A value that fits has none."""
    starts = range(0, len(value), FRAGMENT_BYTES)
    if len(starts) <= 1:
        yield value, []
        return
    for number, start in enumerate(starts, 1):
        yield value[start : start + FRAGMENT_BYTES], [(HEADER, f"{number}/{len(starts)}".encode())]


class Joiner:
    """Turns Kafka's records into ours. A joined record has the offset of its last piece."""

    def __init__(self, settings: Settings, topic: Topic) -> None:
        # Publishers write to the events topic, so no header there is believed without proof.
        self._fragmented = topic == "journal"
        self._notary = Notary.of(settings) if topic == "events" else None
        self._pieces: list[bytes] = []

    @property
    def waiting(self) -> bool:
        return bool(self._pieces)

    def records(self, messages: Iterable[ConsumerRecord]) -> list[Record]:
        records = []
        for message in messages:
            value = message.value or b""
            if self._fragmented and (place := dict(message.headers).get(HEADER)):
                number, count = map(int, place.split(b"/"))
                if number == 1:
                    self._pieces.clear()
                self._pieces.append(value)
                if number != len(self._pieces):
                    raise JournalError(
                        f"A piece of the journal entry at offset {message.offset} is missing."
                    )
                if number < count:
                    continue
                value, self._pieces = b"".join(self._pieces), []
            appended = _EPOCH + timedelta(milliseconds=min(max(message.timestamp, 0), _LATEST_MS))
            headers = tuple(
                (record_batches.name_as_sent(name), content) for name, content in message.headers
            )
            actor = self._notary.actor(value, headers) if self._notary else None
            records.append(Record(message.offset, value, appended, headers, actor))
        return records
