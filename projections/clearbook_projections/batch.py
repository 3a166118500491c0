"""Consecutive entries, with their facts sorted by type once for all projections."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeVar

from clearbook_schemas.journal import Entry, Sealed

F = TypeVar("F")


class Batch:
    def __init__(self, sealed: Sequence[Sealed]) -> None:
        self.sealed = sealed
        self._by_type: defaultdict[type, list[tuple[Entry, int, Any]]] = defaultdict(list)
        for entry in (one.entry for one in sealed):
            for place, fact in enumerate(entry.facts):
                self._by_type[type(fact)].append((entry, place, fact))

    def of(self, *kinds: type[F]) -> Sequence[tuple[Entry, int, F]]:
        """The facts of these types in the journal's order, each with its entry and place in it."""
        found = [self._by_type[kind] for kind in kinds if kind in self._by_type]
        if len(found) == 1:
            return found[0]
        return sorted((row for rows in found for row in rows), key=lambda row: (row[0].seq, row[1]))
