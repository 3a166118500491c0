"""What every report is: a heading, and sections of typed rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, ClassVar, NamedTuple, get_args, get_origin

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection, NotFoundError
from clearbook_schemas.frankfurt import moment_on
from clearbook_schemas.views import Moment, View

from ..formatting import times


class OfMember(View):
    """As the last base of a row, it makes `member` the first column."""

    member: str


class Section(NamedTuple):
    name: str
    title: str
    row: type[View]
    rows: Sequence[View]

    @property
    def columns(self) -> list[str]:
        return list(self.row.model_fields)


class Report(View):
    """Each list that a subclass declares is a section."""

    title: ClassVar[str]

    report: str
    member: str | None
    """Null for the whole book."""
    at: Moment
    known_at: Moment
    entry: int
    """The last journal entry that it reflects."""
    final: bool
    """The clock has passed `known_at`, so this report will never change."""
    beyond_clock: bool
    """It is not final, and `at` or `known_at` is later than the clock."""
    first_day: date | None = None
    """Of a range of dates, which ends at `at`. Null for a report of one day."""

    def heading(self) -> str:
        at, known = (times.with_zone(time) for time in (self.at, self.known_at))
        span = f"from {self.first_day} to" if self.first_day else "at"
        return (
            f"{self.title} of {self.member or 'all members'} {span} {at}, as known at {known} "
            f"(entry {self.entry})"
            + (". It reaches past the book's clock, and may still change" * self.beyond_clock)
        )

    def sections(self, only: str | None = None) -> list[Section]:
        found = {
            name: Section(
                name,
                field.title or name.replace("_", " ").capitalize(),
                get_args(field.annotation)[0],
                getattr(self, name),
            )
            for name, field in type(self).model_fields.items()
            if get_origin(field.annotation) is list
        }
        if only is not None and only not in found:
            raise NotFoundError(f"This report has no section {only}, only {', '.join(found)}.")
        return [found[only]] if only else list(found.values())


@dataclass(frozen=True, slots=True)
class Scope:
    """What a report is about. With a member, nothing of another may be in it."""

    connection: Connection
    point: Point
    member: str | None
    since: date | None = None

    @property
    def first_day(self) -> date:
        return self.since or self.point.day

    @property
    def start(self) -> datetime:
        return moment_on(self.first_day, time(0))

    def covers(self, member: str | None) -> bool:
        return member is not None and self.member in (None, member)

    def head(self) -> dict[str, Any]:
        point = self.point
        return {
            "member": self.member,
            "at": point.at,
            "known_at": point.known_at,
            "entry": point.last_reflected,
            "final": point.final,
            "beyond_clock": point.beyond_clock,
            "first_day": self.since,
        }
