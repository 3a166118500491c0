"""Which checkpoints are kept as they age."""

from datetime import date

from .file import Close

EVERY_CLOSE_DAYS = 100
EVERY_WEEK_DAYS = 730
# Whatever their age or kind, so that a start has another to fall back on.
NEWEST = 2


def is_kept(close: Close | None, today: date) -> bool:
    """Every close at first, then the first of each week, and the first of each month for good."""
    if close is None:
        return False
    day, previous = close
    age = (today - day).days
    return (
        age <= EVERY_CLOSE_DAYS
        or (day.year, day.month) != (previous.year, previous.month)
        or (age <= EVERY_WEEK_DAYS and day.isocalendar()[:2] != previous.isocalendar()[:2])
    )
