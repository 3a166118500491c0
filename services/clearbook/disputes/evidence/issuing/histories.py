"""One member's history as a head commits to it: its segments, and its state at each close.

What the follower has stored is used as far as it is sound. Anything else is folded again from the
nearest sound state, so the answers never depend on what is stored.
"""

import asyncio
import logging
from bisect import bisect_left
from collections.abc import AsyncIterator, Iterable, Sequence
from hashlib import sha256
from typing import NamedTuple

from pydantic import TypeAdapter

from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import commitments as tables, excerpts
from clearbook_projections.views.history.commitments import CloseEntry, Column
from clearbook_schemas.journal import JournalError, commitments
from clearbook_schemas.views.evidence import Close, Segment, Span

from ..format_2 import tree
from ..format_2.state import State, digest
from . import packing

# One state in so many is stored whole, and the others as their changes from the one before.
WHOLE_EVERY = 32
_PEAKS = TypeAdapter(list[Span])

logger = logging.getLogger(__name__)


class Commitment(NamedTuple):
    number: int  # of the close, among the member's, from 0
    segment: Segment
    state: list[bytes]
    settled: list[bytes]
    state_before: list[bytes]


class History:
    def __init__(
        self, connection: Connection, member: str, closes: Sequence[CloseEntry], last: int
    ) -> None:
        """Up to the entry `last`. `closes` are those since the member's first part."""
        self._connection, self.member, self.closes, self.last = connection, member, closes, last
        self._warned = False

    @classmethod
    async def of(
        cls, connection: Connection, member: str, closes: Sequence[CloseEntry], last: int
    ) -> "History | None":
        """None if the member had no part by the entry `last`. `closes` are all up to there."""
        first = await excerpts.first_entry(connection, member)
        if first is None or first > last:
            return None
        start = bisect_left(closes, first, key=lambda close: close.seq)
        return cls(connection, member, closes[start:], last)

    def number_after(self, seq: int) -> int:
        """That of the first segment which is not yet closed at an entry."""
        return bisect_left(self.closes, seq + 1, key=lambda close: close.seq)

    def parts(self, number: int) -> AsyncIterator[list[excerpts.Stored]]:
        """Of one segment, in batches."""
        last = self.closes[number].seq if number < len(self.closes) else self.last
        return excerpts.in_batches(self._connection, self.member, self.starts_after(number), last)

    def starts_after(self, number: int) -> int:
        return self.closes[number - 1].seq if number else 0

    async def link(self, seq: int) -> str:
        links = await excerpts.last_links(self._connection, [self.member], seq)
        return links.get(self.member) or commitments.first_link(self.member)

    async def _open_segment(self) -> Segment:
        after = self.starts_after(len(self.closes))
        return Segment(
            after=await self.link(after),
            link=await self.link(self.last),
            earliest=await excerpts.earliest(self._connection, self.member, after, self.last),
            close=None,
        )

    async def hash(self) -> str:
        closed, last = await self.peaks(len(self.closes)), await self._open_segment()
        return tree.history_hash(self.member, [*closed, last])

    async def segments(self) -> list[Segment]:
        """All of them. The last is still open."""
        return [*await self._closed_segments(len(self.closes)), await self._open_segment()]

    async def peaks(self, count: int) -> list[Span]:
        """Of the tree over so many segments."""
        if count and (stored := await self.stored("peaks", range(count - 1, count))) != [None]:
            return _PEAKS.validate_json(stored[0] or b"")
        return tree.peaks(await self._closed_segments(count))

    async def _closed_segments(self, count: int) -> list[Segment]:
        stored = await self.stored("segment", range(count))
        found: list[Segment] = []
        while (number := len(found)) < count:
            if sound := stored[number]:
                found.append(Segment.model_validate_json(sound))
                continue
            end = next((later for later in range(number, count) if stored[later]), count)
            found += [each.segment async for each in self.folded(range(number, end))]
        return found

    async def state(self, number: int) -> list[bytes]:
        count, rows = await self._nearest_state(number + 1)
        async for each in self._folded_from(count, rows, number + 1):
            rows = each.state
        return rows

    async def settled(self, number: int) -> list[bytes]:
        only = range(number, number + 1)
        if (stored := (await self.stored("settled", only))[0]) is not None:
            return packing.lines(stored)
        return [row async for each in self.folded(only) for row in each.settled]

    async def folded(self, numbers: range) -> AsyncIterator[Commitment]:
        """Worked out from the journal, and from the nearest state before the first of them."""
        count, rows = await self._nearest_state(numbers.start)
        async for each in self._folded_from(count, rows, numbers.stop):
            if each.number in numbers:
                yield each

    async def _nearest_state(self, count: int) -> tuple[int, list[bytes]]:
        """The latest sound state after at most `count` closes, and after how many it is."""
        for whole in reversed(range(0, count, WHOLE_EVERY)):
            held: set[bytes] = set()
            reached = whole
            for changed in await self.stored(
                "state", range(whole, min(whole + WHOLE_EVERY, count))
            ):
                if changed is None:
                    break
                held.symmetric_difference_update(packing.lines(changed))
                reached += 1
            if reached > whole and await self._is_committed(reached - 1, rows := sorted(held)):
                return reached, rows
        return 0, []

    async def _is_committed(self, number: int, rows: list[bytes]) -> bool:
        (stored,) = await self.stored("segment", range(number, number + 1))
        close = Segment.model_validate_json(stored).close if stored else None
        if close and close.state != digest(rows):
            self._warn(self.closes[number])
            return False
        return close is not None

    async def _folded_from(
        self, start: int, rows: list[bytes], end: int
    ) -> AsyncIterator[Commitment]:
        if start >= end:
            return
        state, link = State(rows), await self.link(self.starts_after(start))
        for number in range(start, end):
            after, earliest = link, None
            async for batch in self.parts(number):
                link = await asyncio.to_thread(self._fold, state, link, batch)
                earliest = tree.least(earliest, *(stored.effective for stored in batch))
            entry, before = self.closes[number], rows
            retired = state.close(entry.known)
            rows = await asyncio.to_thread(state.rows)
            close = Close(
                entry=entry.seq,
                known=entry.known,
                state=digest(rows),
                settled=digest(retired.rows),
                settled_from=retired.first,
                settled_to=retired.last,
            )
            segment = Segment(after=after, link=link, earliest=earliest, close=close)
            yield Commitment(number, segment, rows, retired.rows, before)

    def _fold(self, state: State, link: str, batch: Iterable[excerpts.Stored]) -> str:
        for stored in batch:
            link = self.checked_link(link, stored)
            state.add(stored.read())
        return link

    def checked_link(self, previous: str, stored: excerpts.Stored) -> str:
        """Nothing is committed to, or handed out, that the chain does not bear out."""
        part = sha256(stored.line).hexdigest()
        if stored.link != commitments.link(
            previous, stored.seq, stored.known, stored.effective, part
        ):
            raise JournalError(
                f"The tables hold a part of {self.member} in entry {stored.seq} that does not "
                "continue its chain. Run `clearbook rebuild journal excerpts`."
            )
        return stored.link

    def _place(self, column: Column, close: CloseEntry) -> str:
        return f"{column}/{self.member}/{close.hash}"

    async def stored(self, column: Column, numbers: range) -> list[bytes | None]:
        """None for each that is missing or damaged."""
        if not (closes := self.closes[numbers.start : numbers.stop]):
            return []
        rows = await tables.read(
            self._connection, self.member, column, closes[0].seq, closes[-1].seq
        )
        found = []
        for close in closes:
            found.append(packing.unpack(rows.get(close.seq), self._place(column, close)))
            if found[-1] is None and close.seq in rows:
                self._warn(close)
        return found

    def _warn(self, close: CloseEntry) -> None:
        if not self._warned:
            self._warned = True
            logger.warning(
                "The stored commitment of %s at entry %s is damaged, and is passed over. Run "
                "`clearbook commitments --rebuild`.",
                self.member,
                close.seq,
            )

    async def rows_for(self, numbers: range) -> AsyncIterator[tuple[int, dict[Column, bytes]]]:
        """What is to be stored for each of these closes, before it is packed."""
        peaks = await self.peaks(numbers.start)
        async for each in self.folded(numbers):
            peaks = tree.peaks([*peaks, each.segment])
            before = each.state_before if each.number % WHOLE_EVERY else []
            row: dict[Column, bytes] = {
                "segment": each.segment.model_dump_json().encode(),
                "peaks": _PEAKS.dump_json(peaks),
                "settled": b"\n".join(each.settled),
                "state": packing.changes(before, each.state),
            }
            yield each.number, row

    async def store(self, number: int, row: dict[Column, bytes]) -> None:
        close = self.closes[number]
        packed = {name: packing.pack(row[name], self._place(name, close)) for name in row}
        await tables.write(self._connection, self.member, close.seq, packed)
