"""The events that Clearbook itself publishes."""

from datetime import datetime

import orjson


def event(
    source: str,
    event_id: str,
    kind: str,
    time: datetime,
    data: object = None,
    recorded: datetime | None = None,
) -> bytes:
    envelope = {"specversion": "1.0", "id": event_id, "source": source, "type": kind, "time": time}
    if recorded:
        envelope["recordedtime"] = recorded
    return orjson.dumps(envelope | {"data": data or {}})
