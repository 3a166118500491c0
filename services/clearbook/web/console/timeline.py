"""The two tracks along which a member's times are dragged.

They span the member's whole history, or one month or day of it. Marks are a sample of that span,
and every entry near the two chosen times, so that the arrow keys step from one entry to the next.
"""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from math import ceil
from typing import Literal, NamedTuple

from clearbook_schemas.frankfurt import day_of, moment_on

from ...formatting import times
from ..reader import Reader

Zoom = Literal["all", "month", "day"]

SAMPLES, NEIGHBOURS, MAX_LABELS = 200, 60, 10
SECOND, HOUR = timedelta(seconds=1), timedelta(hours=1)


class Mark(NamedTuple):
    second: int
    kind: Literal["entry", "late", "alert"]


def second(moment: datetime) -> int:
    """Rounded up, so that the moment of a mark includes its entry."""
    return ceil(moment.timestamp())


@dataclass(frozen=True, slots=True)
class Timeline:
    first: int
    last: int
    reaches_clock: bool
    effective: list[Mark]
    known: list[Mark]
    labels: list[tuple[int, str]]

    def percent(self, at: int) -> str:
        return f"{100 * (at - self.first) / (self.last - self.first):.2f}%"

    def position(self, moment: datetime) -> int:
        return min(max(second(moment), self.first), self.last)


async def build(
    latest: Reader, member: str, at: datetime, known_at: datetime, zoom: Zoom
) -> Timeline:
    clock = latest.point.clock
    admitted = min(await latest.first_moment(member) or clock, clock - HOUR)
    start, end = (admitted, clock) if zoom == "all" else _period(min(at, clock), zoom, clock)
    bounds = [start + (end + SECOND - start) * n / SAMPLES for n in range(SAMPLES + 1)]
    entries, alerted = await latest.sampled_moments(member, bounds)
    for moment in {at, known_at}:
        entries += await latest.moments_around(member, moment, NEIGHBOURS)
    raised = {Mark(second(entry.known), "alert") for entry in alerted}
    effective, known = set(raised), set(raised)
    for entry in entries:
        kind: Literal["entry", "late"] = "late" if entry.effective < entry.known else "entry"
        effective.add(Mark(second(entry.effective), kind))
        known.add(Mark(second(entry.known), kind))
    first, last = second(start), second(end)
    return Timeline(
        first=first,
        last=last,
        reaches_clock=end == clock,
        effective=sorted(mark for mark in effective if first <= mark.second <= last),
        known=sorted(mark for mark in known if first <= mark.second <= last),
        labels=_labels(start, end),
    )


def _period(at: datetime, zoom: Zoom, clock: datetime) -> tuple[datetime, datetime]:
    """Of the calendar, so that it stands still while a time is dragged within it."""
    first = day_of(at)
    following = first + timedelta(1)
    if zoom == "month":
        first = first.replace(day=1)
        following = (first + timedelta(31)).replace(day=1)
    end = min(moment_on(following, time.min) - SECOND, clock)
    return min(moment_on(first, time.min), end - SECOND), end


def _labels(start: datetime, end: datetime) -> list[tuple[int, str]]:
    days = (day_of(end) - day_of(start)).days
    if days < 2:
        moments = [start + (end - start) * n / 6 for n in range(1, 6)]
        return [(second(moment), times.brief(moment)) for moment in moments]
    dates = (day_of(start) + timedelta(n) for n in range(1, days + 1, ceil(days / MAX_LABELS)))
    style = "%d %b" if days < 300 else "%d %b %Y"
    return [(second(moment_on(day, time.min)), f"{day:{style}}") for day in dates]
