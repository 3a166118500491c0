"""What the check of a bundle finds, whichever its format."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import zip_longest

from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.views import MemberState
from clearbook_schemas.views.disputes import Head
from clearbook_schemas.views.evidence import Signature

from ...formatting.times import in_a_sentence
from .trust import Faults


@dataclass(slots=True)
class Findings:
    """It is filled as far as the bundle can be read."""

    faults: Faults = field(default_factory=lambda: {"form": []})
    member: str | None = None
    head: Head | None = None
    signature: Signature | None = None
    since: datetime | None = None
    until: datetime = BEGINNING
    items: int = 0
    # The bundle shows that nothing took effect after this time and before `since`.
    quiet_since: datetime = BEGINNING
    opening: Mapping[str, str] = field(default_factory=dict)
    closing: Mapping[str, str] = field(default_factory=dict)
    state: MemberState | None = None

    @property
    def ok(self) -> bool:
        return not any(self.faults.values())


def _differences(
    one: Mapping[str, str], other: Mapping[str, str]
) -> Iterator[tuple[str, str, str]]:
    if one != other:
        for place in sorted(one.keys() | other.keys()):
            if one.get(place) != other.get(place):
                yield place, one.get(place, "nothing"), other.get(place, "nothing")


def figure_faults(
    name: str, stated: Mapping[str, str], computed: Mapping[str, str]
) -> Iterator[str]:
    for place, given, right in _differences(stated, computed):
        yield f"{name} gives {given} for {place}; the items give {right}."
    if stated == computed and (
        moved := [a for a, b in zip(stated, computed, strict=True) if a != b]
    ):
        yield f"{name} has {moved[0]} out of its order."


def statement_faults(stated: Iterable[object], written: Iterable[str]) -> Iterator[str]:
    absent = object()
    for number, (line, expected) in enumerate(zip_longest(stated, written, fillvalue=absent), 1):
        if line != expected:
            found = "is missing" if line is absent else f"reads {_squeezed(line)}"
            right = "no such line" if expected is absent else _squeezed(expected)
            yield f"Line {number} of the statement {found}; the items give {right}."
            return


def _squeezed(line: object) -> str:
    return repr(" ".join(str(line).split()))


def continuity_faults(earlier: Findings, later: Findings) -> Iterator[str]:
    """Why the closing state of one bundle is not the opening state of the next."""
    if not (earlier.ok and earlier.head):
        yield "The earlier bundle does not verify."
        yield from (fault for found in earlier.faults.values() for fault in found)
    elif not (later.ok and later.head):
        yield "Not checked, because of the faults above."
    elif (earlier.member, earlier.head.book) != (later.member, later.head.book):
        yield f"The earlier bundle is that of {earlier.member} in the book {earlier.head.book}."
    elif later.since is None or later.since < earlier.until:
        yield f"This period starts before the earlier one ends, at {in_a_sentence(earlier.until)}."
    elif later.quiet_since > earlier.until:
        yield (
            f"Entries that took effect after {in_a_sentence(earlier.until)} and before "
            f"{in_a_sentence(later.since)} may be in neither bundle."
        )
    elif differences := list(_differences(earlier.closing, later.opening)):
        if earlier.head != later.head:
            yield (
                "The two bundles are under different heads, so a correction may have come between "
                "them. Ask for both under one head."
            )
        for place, closed, opened in differences:
            yield f"The earlier bundle closes with {closed} for {place}; this opens with {opened}."
