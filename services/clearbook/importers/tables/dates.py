"""Dates and times as people and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal

from ..items import DateOrder
from .sheet import EPOCH, AmbiguousError, CellError

_MONTH_NAMES = (
    "january januar", "february februar", "march märz mrz", "april", "may mai", "june juni",
    "july juli", "august", "september sept", "october oktober", "november", "december dezember",
)  # fmt: skip
_MONTHS = {
    form: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for form in (name, name[:3])
}
_YEAR_FIRST = re.compile(r"([0-9]{4})([-/.])([0-9]{1,2})\2([0-9]{1,2})")
_COMPACT = re.compile(r"([0-9]{4})()([0-9]{2})([0-9]{2})")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_DAY, _MONTH = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?", r"(?P<month>[^\W\d]{3,9})"
_NAMED = (
    re.compile(rf"{_DAY}[-. /]*{_MONTH}[-., /]*(?P<year>[0-9]{{4}}|[0-9]{{2}})"),
    re.compile(rf"{_MONTH}\.? {_DAY},? (?P<year>[0-9]{{4}})"),
)
_SERIAL = re.compile(r"[0-9]{5}([.,][0-9]+)?")
_CLOCK = re.compile(
    r"(?P<date>.{5,30}?)(?:T|,? )(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2})(?:[.,](?P<part>[0-9]{1,9}))?)? ?(?P<half>[AP]M)? ?"
    r"(?P<zone>Z|UTC|GMT|CES?T|[+-][0-9]{2}(?::?[0-5][0-9])?)?",
    re.IGNORECASE,
)
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2}


def _year(text: str) -> int:
    """Two digits are 1970 to 2069, since the book knows nothing earlier."""
    return int(text) if len(text) == 4 else 1970 + (int(text) - 70) % 100


def readings(text: str, order: DateOrder | None = None) -> dict[DateOrder, date]:
    """What the text would mean in each order that it allows."""
    parts: dict[DateOrder, tuple[int, int, int]] = {}
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        parts["ymd"] = int(found[1]), int(found[3]), int(found[4])
    elif found := _YEAR_LAST.fullmatch(text):
        first, separator, second, last = found.groups()
        parts["dmy"] = _year(last), int(second), int(first)
        # Points go with the day first, unless the user says otherwise.
        if separator != "." or order == "mdy":
            parts["mdy"] = _year(last), int(first), int(second)
        if len(first) == len(last) == 2:
            parts["ymd"] = _year(first), int(second), int(last)
        if order:
            parts = {order: parts[order]} if order in parts else {}
    elif found := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
        month = _MONTHS.get(found["month"].lower(), 0)
        parts["dmy"] = _year(found["year"]), month, int(found["day"])
    days = {}
    for name, numbers in parts.items():
        with suppress(ValueError):  # then it is not in that order
            days[name] = date(*numbers)
    return days


def shown_order(text: str) -> DateOrder | None:
    """The order that a date such as 31/03/2020 gives away."""
    text = split(text)[0]
    found = _YEAR_LAST.fullmatch(text)
    if found and found[2] != "." and len(days := readings(text)) == 1:
        return next(iter(days))
    return None


def ambiguity(days: dict[DateOrder, date]) -> AmbiguousError:
    meanings = " and ".join(f"{day} with --dates {order}" for order, day in days.items())
    return AmbiguousError(f"is {meanings}. Give one of them")


def serial(text: str) -> Decimal | None:
    """A spreadsheet's count of days, from a cell that has lost its format."""
    return Decimal(text.replace(",", ".")) if _SERIAL.fullmatch(text) else None


def from_serial(days: Decimal, epoch: datetime = EPOCH) -> date:
    """A datetime unless the days are whole."""
    if not 20_000 < days < 100_000:
        raise CellError("is not a date. Write one such as 2020-03-31")
    moment = epoch + timedelta(seconds=round(days * 86_400))
    return moment if days % 1 else moment.date()


def split(text: str) -> tuple[str, re.Match[str] | None]:
    """The date, and the time of day if there is one."""
    text = " ".join(text.split())
    found = _CLOCK.fullmatch(text)
    return (found["date"], found) if found else (text, None)


def at(day: date, clock: re.Match[str]) -> datetime:
    hour, zone = int(clock["hour"]), (clock["zone"] or "").upper()
    if clock["half"] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if clock["half"].upper() == "PM" else 0)
    micro = int((clock["part"] or "").ljust(6, "0")[:6])
    try:
        wall = time(hour, int(clock["minute"]), int(clock["second"] or 0), micro)
        if zone in _ZONE_HOURS:
            return datetime.combine(day, wall, timezone(timedelta(hours=_ZONE_HOURS[zone])))
        return datetime.fromisoformat(f"{day}T{wall}{zone}")
    except ValueError:
        raise CellError("has an impossible time of day") from None


def instant(moment: datetime, zone: tzinfo) -> datetime:
    """`zone` is for a moment that has none of its own."""
    if moment.tzinfo:
        return moment.astimezone(UTC)
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.astimezone(UTC) > second.astimezone(UTC):
        raise CellError(
            f"did not occur in {zone}, where the clocks went forward. If the file's times are in "
            "another zone, give --zone"
        )
    if first.utcoffset() != second.utcoffset():
        raise AmbiguousError(
            f"occurred twice in {zone}. Write {first.isoformat()} or {second.isoformat()}, or "
            f"give the offset for the whole file, as in --zone {first.isoformat()[-6:]}"
        )
    return first.astimezone(UTC)
