"""Whether a book's logs are still those that its journal speaks of."""

from typing import NamedTuple

from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.journal import Original

from ...errors import ClearbookError
from .interface import FILLER, Log, Output, Topic, first_batch

RESTORE_JOURNAL = "Restore it from a backup: see 'The journal is damaged' in the runbook."
_RESTORE = "See 'Events were lost' in the runbook."


class Break(NamedTuple):
    events_lost: bool
    message: str


async def find_break(log: Log, next_event: int, witness: Original | None) -> Break | None:
    """`witness` is one of the last valid events in the journal."""
    if not await log.end("journal"):
        return None
    if (end := await log.end("events")) < next_event:
        message = (
            f"The events log ends at offset {end}, and the journal has events up to "
            f"{next_event - 1}. New events would be skipped. Finish an interrupted "
            f"`clearbook restore`, if there is one. {_RESTORE}"
        )
        return Break(True, message)
    replaced = await log.replaced()
    if replaced is None:
        # No engine of this release has run yet, or Kafka has let its offsets expire.
        replaced = [] if witness is None or await _still_holds(log, witness) else ["events"]
    if "events" in replaced:
        message = (
            "The events topic has been deleted and created again, so its first records would be "
            f"skipped. {_RESTORE}"
        )
        return Break(True, message)
    if "journal" in replaced:
        message = f"The journal topic has been deleted and created again. {RESTORE_JOURNAL}"
        return Break(False, message)
    if replaced:
        message = (
            f"The {' and the '.join(replaced)} topic has been deleted and created again, so "
            "subscribers would skip records. See 'A topic was replaced' in the runbook."
        )
        return Break(False, message)
    return None


async def accept_replaced(log: Log) -> list[Topic]:
    """Binds the book to new topics for its output. Those that it reads need a restore."""
    replaced = await log.replaced() or []
    if read := [topic for topic in replaced if topic in ("events", "journal")]:
        raise ClearbookError(
            f"The {read[0]} topic has been replaced, and --accept-replaced is only for alerts and "
            f"outcomes. {_RESTORE if read[0] == 'events' else RESTORE_JOURNAL}"
        )
    if replaced:
        async with log.writer() as writer:
            await writer.commit(Output(writer.consumed))
    return replaced


async def _still_holds(log: Log, event: Original) -> bool:
    if await log.start("events") > event.offset:
        return True  # decided events may be deleted
    found = await first_batch(log, "events", event.offset)
    if not found or found[0].offset != event.offset:
        return False
    if found[0].value in (FILLER, (event.text or "").encode()):
        return True
    read = read_event(found[0].event)
    return isinstance(read, Valid) and read.text == event.text
