"""Reports what `load` makes of each event."""

from collections import Counter
from collections.abc import Iterable, Iterator

from clearbook_schemas.outcomes import Reason
from clearbook_schemas.views import LoadedLine

from ..desk import Desk
from ..importers.json_lines import Line
from ..logs.interface import BATCH_SIZE
from . import screen
from .options import Format

MAX_BATCH_BYTES = 8_000_000


def _batches(lines: Iterable[Line]) -> Iterator[list[Line]]:
    batch: list[Line] = []
    size = 0
    for line in lines:
        batch.append(line)
        size += len(line.event)
        if len(batch) == BATCH_SIZE or size > MAX_BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def explained(reason: Reason) -> str:
    clause = f" ({reason.clause})." if reason.clause else "."
    return f"{reason.code}: {reason.message.removesuffix('.')}{clause}"


async def load(desk: Desk, lines: Iterable[Line], output: Format) -> Counter[str]:
    counts: Counter[str] = Counter()
    async with desk.submitting() as submitter:
        with screen.progress("Loading", "events") as advance:
            for batch in _batches(lines):
                outcomes = await submitter.submit([line.event for line in batch])
                rows = [
                    LoadedLine(line=line.number, **dict(outcome))
                    for line, outcome in zip(batch, outcomes, strict=True)
                ]
                counts.update(row.status for row in rows)
                if output is Format.JSON:
                    screen.json_lines(rows)
                else:
                    _show(rows)
                advance(len(batch))
    if output is Format.TABLE:
        summary = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
        screen.say(
            f"{counts.total():,} events: {summary}." if counts else "There were no events.", "bold"
        )
    return counts


def _show(rows: list[LoadedLine]) -> None:
    for row in rows:
        if row.status not in ("accepted", "duplicate"):
            screen.say(
                f"line {row.line}: {row.id or 'an event'} {row.status}",
                "red" if row.status == "invalid" else "",
            )
            for reason in row.reasons:
                screen.say(f"  {explained(reason)}")
