"""What has closed: ended trades, the ids of events, payments and old settlements.

A book's history is a pile of layers. At the bottom are the files that checkpoints share, which are
only ever read. What the book has added since is its own: the latest items are in memory, and the
rest in temporary files that have no name. So no trial, crash or failed commit can leave anything
in the history of another book.
"""

import heapq
import os
import secrets
from collections.abc import Iterator, Sequence
from copy import copy
from tempfile import TemporaryFile
from typing import NamedTuple, NoReturn, Self

from . import segment
from .segment import ENTRY_DIGITS, HistoryError, Segment, entry_of, place_of

# How much waits in memory to be written in one go. A small book never needs a file of its own.
BUFFER_BYTES = 1_000_000
# A layer is so many times the size of all above it, or else it is merged with them. A search then
# reads few layers, and an item is written again only a few times in ten years.
LAYER_RATIO = 4


class Mark(NamedTuple):
    """An entry of the journal. Its hash stands for all that came before."""

    entry: int
    hash: str


class Layer(NamedTuple):
    """The items that the entries after `after` and up to `until` wrote."""

    segment: Segment
    after: int
    until: int
    # Of a shared file: the entries as of which it may be read, of which the last is its end.
    marks: Sequence[Mark] = ()


class History:
    def __init__(self, shared: Sequence[Layer] = ()) -> None:
        self.layers = list(shared)  # the oldest first
        # The rest of each item's line, by its key.
        self._buffer: dict[bytes, bytes] = {}
        self._buffered_bytes = 0
        self._entry = self._on_disk + 1

    def turn_to(self, entry: int) -> None:
        """What is added from now on is due to this entry, or to the event that begins with it."""
        if self._buffered_bytes > BUFFER_BYTES and entry > self._entry:
            self._spill(entry - 1)
        self._entry = entry

    def add(self, key: bytes, value: bytes) -> None:
        self._buffer[key] = b"%0*d\t%b" % (ENTRY_DIGITS, self._entry, value)
        self._buffered_bytes += len(key) + len(value)

    def find(self, key: bytes) -> bytes | None:
        found = self._buffer.get(key)
        if found is None and self.layers:
            place = place_of(key)
            for layer in reversed(self.layers):
                if found := layer.segment.find(place, layer.until):
                    break
        return found and found[ENTRY_DIGITS + 1 :]

    def keys_written(self, after: int = 0) -> Iterator[bytes]:
        """Each once, in an order that depends on the keys alone."""
        last = None
        for line in self.lines(after):
            if (key := line[segment.PLACE_DIGITS : line.index(b"\t")]) != last:
                yield (last := key)

    def lines(self, after: int = 0) -> Iterator[bytes]:
        """Every value that an item has been given since an entry, in the order of a file."""
        buffered = sorted(
            place_of(key) + rest
            for key, rest in self._buffer.items()
            if int(rest[:ENTRY_DIGITS]) > after
        )
        stored = (_lines(layer, since) for layer, since in self._spans(after))
        return heapq.merge(*stored, buffered)

    def marks(self, after: int = 0) -> list[Mark]:
        return [
            mark
            for layer, since in self._spans(after)
            for mark in layer.marks
            if since < mark.entry <= layer.until
        ]

    def size(self, after: int = 0) -> int:
        """Of the lines since an entry, or somewhat more."""
        overhead = len(self._buffer) * (segment.PLACE_DIGITS + ENTRY_DIGITS + 3)
        stored = sum(layer.segment.size for layer, _ in self._spans(after))
        return stored + self._buffered_bytes + overhead

    def merging_from(self, after: int, *, lowest: int = 0) -> int:
        """The entry after which a new layer should start, if it is to hold all since `after`."""
        for layer in reversed(self.layers):
            if lowest < layer.until <= after:
                if layer.segment.size >= LAYER_RATIO * self.size(after):
                    break
                after = max(layer.after, lowest)
        return after

    def rest_on(self, shared: Sequence[Layer]) -> None:
        """Lets go of what these layers hold. They are of this history, from its beginning."""
        until = shared[-1].until if shared else 0
        self.layers = [*shared, *(layer for layer in self.layers if layer.until > until)]
        self._buffer = {k: v for k, v in self._buffer.items() if int(v[:ENTRY_DIGITS]) > until}
        self._buffered_bytes = sum(len(key) + len(rest) for key, rest in self._buffer.items())

    def __deepcopy__(self, memo: object) -> Self:
        """Files never change, so both can go on reading the same."""
        twin = copy(self)
        twin.layers, twin._buffer = list(self.layers), dict(self._buffer)
        return twin

    @property
    def _on_disk(self) -> int:
        return self.layers[-1].until if self.layers else 0

    def _spans(self, after: int) -> Iterator[tuple[Layer, int]]:
        """Each layer with the entry after which it counts, since it may overlap the one below."""
        for layer in self.layers:
            if layer.until > after:
                yield layer, after
                after = layer.until

    def _spill(self, until: int) -> None:
        shared = max((layer.until for layer in self.layers if layer.marks), default=0)
        after, key = self.merging_from(self._on_disk, lowest=shared), secrets.token_bytes(32)
        try:
            # Left to itself, Python passes over a mistyped TMPDIR for /tmp, which may be in memory.
            with TemporaryFile(prefix="clearbook-", dir=os.environ.get("TMPDIR") or None) as file:
                segment.write(file, self.lines(after), self.size(after), key, None)
                spilled = Layer(Segment(file, key, _no_temporary_file), after, until)
        except OSError as error:
            _no_temporary_file(str(error))
        self.layers = [*(layer for layer in self.layers if layer.until <= after), spilled]
        self._buffer, self._buffered_bytes = {}, 0


def _lines(layer: Layer, after: int) -> Iterator[bytes]:
    lines = layer.segment.lines()
    if after <= layer.after and (not layer.marks or layer.marks[-1].entry == layer.until):
        return lines
    return (line for line in lines if after < entry_of(line) <= layer.until)


def _no_temporary_file(cause: str) -> NoReturn:
    raise HistoryError(
        f"The book's closed history cannot be kept in a temporary file: {cause}. "
        "Set TMPDIR to a folder on a disk with room."
    )
