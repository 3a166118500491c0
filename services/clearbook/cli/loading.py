"""Publishes files and reports what became of each event."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple

from clearbook_projections import journal, members, outcomes
from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.reading import printable
from clearbook_schemas.views import LoadedLine

from ..desk import Desk
from ..errors import ClearbookError
from ..importers import json_lines, submissions
from ..importers.fpml import FpmlError
from ..logs.interface import BATCH_SIZE
from . import screen
from .options import Format

MAX_BATCH_BYTES = 8_000_000
# What is taken from a folder.
SUFFIXES = (".jsonl", ".xml", ".fpml")
STANDARD_INPUT = Path("-")


class _Item(NamedTuple):
    file: str
    line: int | None
    event: bytes


def explained(reason: Reason) -> str:
    clause = f" ({reason.clause})." if reason.clause else "."
    return f"{reason.code}: {reason.message.removesuffix('.')}{clause}"


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
        elif found := sorted(each for each in path.iterdir() if each.suffix.lower() in SUFFIXES):
            # Events first, since they admit the members that the documents name.
            yield from sorted(found, key=lambda each: each.suffix.lower() != ".jsonl")
        else:
            raise ClearbookError(f"{path} holds no file that ends in {', '.join(SUFFIXES)}.")


def _is_fpml(path: Path) -> bool:
    # Looking into a pipe would use up its start.
    if path == STANDARD_INPUT or not path.is_file():
        return False
    with path.open("rb") as file:
        return submissions.is_xml(file.read(4096))


def _lines(path: Path) -> Iterator[_Item]:
    name = printable(str(path))
    with open(sys.stdin.fileno() if path == STANDARD_INPUT else path, "rb") as file:  # noqa: PTH123
        yield from (_Item(name, *line) for line in json_lines.lines(file, name))


def _batches(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    batch: list[_Item] = []
    size = 0
    for item in items:
        batch.append(item)
        size += len(item.event)
        if len(batch) == BATCH_SIZE or size > MAX_BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


@dataclass(slots=True)
class Loader:
    output: Format
    parties: dict[str, str]
    time: datetime | None
    counts: Counter[str] = field(default_factory=Counter)

    async def load(self, desk: Desk, paths: Sequence[Path]) -> None:
        async with desk.reading() as before:
            pass
        for is_fpml, group in groupby(list(_files(paths)), _is_fpml):
            files = list(group)
            items = (
                await self._documents(desk, files)
                if is_fpml
                else chain.from_iterable(map(_lines, files))
            )
            await self._submit(desk, items)
        if self.output is Format.TABLE:
            await self._sum_up(desk, before.known_seq)

    async def _documents(self, desk: Desk, paths: Iterable[Path]) -> Iterable[_Item]:
        """In order of time, whatever the files are called."""
        async with desk.reading() as point:
            known = submissions.registered(await members.query(desk.connection, point))
        found: list[tuple[datetime, _Item]] = []
        for path in paths:
            name = printable(str(path))
            try:
                trades = [
                    submissions.submission(trade, self.parties, known, self.time)
                    for trade in submissions.confirmations(path)
                ]
            except (FpmlError, submissions.UnknownPartyError) as error:
                reason = Reason(error.code, printable(str(error)))
                self._report(
                    [
                        LoadedLine(
                            file=name,
                            line=getattr(error, "line", None),
                            status="invalid",
                            reasons=(reason,),
                        )
                    ]
                )
            else:
                found += ((trade.time, _Item(name, None, trade.event)) for trade in trades)
        return [item for _, item in sorted(found, key=lambda each: each[0])]

    async def _submit(self, desk: Desk, items: Iterable[_Item]) -> None:
        async with desk.submitting() as submitter:
            with screen.progress("Loading", "events") as advance:
                for batch in _batches(items):
                    answers = await submitter.submit([item.event for item in batch])
                    repeats = [
                        (each.source, each.id) for each in answers if each.status == "duplicate"
                    ]
                    rejected = await outcomes.rejected_in(desk.connection, repeats)
                    rows = []
                    for item, answer in zip(batch, answers, strict=True):
                        fields = dict(answer)
                        if answer.status == "duplicate" and (
                            seq := rejected.get((answer.source, answer.id))
                        ):
                            message = (
                                f"It was rejected in entry {seq}. To try it again, "
                                "give it a new id."
                            )
                            fields["reasons"] = (Reason("was_rejected", message),)
                        rows.append(LoadedLine(file=item.file, line=item.line, **fields))
                    self._report(rows)
                    advance(len(batch))

    def _report(self, rows: list[LoadedLine]) -> None:
        self.counts.update(row.status for row in rows)
        if self.output is Format.JSON:
            screen.json_lines(rows)
            return
        for row in rows:
            if row.reasons or row.status == "pending":
                place = f"{row.file}, line {row.line}" if row.line else row.file
                _show(f"{place}: {f'{row.id} ' if row.id else ''}{row.status}", row.reasons)

    async def _sum_up(self, desk: Desk, after: int) -> None:
        async with desk.reading() as point:
            for seq in await outcomes.decided_later(desk.connection, after, point.known_seq):
                if outcome := (await journal.entry(desk.connection, seq)).entry.outcome:
                    _show(f"{outcome.id}, which was pending, is rejected", outcome.reasons)
        total = self.counts.total()
        summary = ", ".join(f"{count:,} {status}" for status, count in self.counts.most_common())
        screen.say(
            f"{total:,} event{'s' * (total != 1)}: {summary}."
            if total
            else "There were no events.",
            "bold",
        )
        if point.clock > BEGINNING:
            screen.say(f"The book's clock is at {screen.shown(point.clock)}.")


def _show(heading: str, reasons: Iterable[Reason]) -> None:
    screen.say(heading)
    for reason in reasons:
        screen.say(f"  {explained(reason)}")
