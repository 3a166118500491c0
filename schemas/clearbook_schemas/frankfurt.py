"""Frankfurt time. Moments are held in UTC, where the repeated autumn hour compares correctly."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

FRANKFURT = ZoneInfo("Europe/Berlin")
# The clock of a book that has seen no event.
BEGINNING = datetime(1970, 1, 1, tzinfo=UTC)


def local(moment: datetime) -> datetime:
    return moment.astimezone(FRANKFURT)


def day_of(moment: datetime) -> date:
    return local(moment).date()


def moment_on(day: date, wall_time: time) -> datetime:
    return datetime.combine(day, wall_time, FRANKFURT).astimezone(UTC)
