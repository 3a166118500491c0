"""Times as people type them."""

import re
import sys
from datetime import UTC, date, datetime, time

import typer

from clearbook_schemas.frankfurt import FRANKFURT, local

_GERMAN_DATE = re.compile(r"^(\d{1,2})\.(\d{1,2})\.(\d{4})")
_SHORT_HOUR = re.compile(r"(?<=[ T])(\d:)")
_ZONE_NAMES = {"UTC": "+00:00", "CEST": "+02:00", "CET": "+01:00"}


def _iso(text: str) -> str:
    text = _GERMAN_DATE.sub(
        lambda found: f"{found[3]}-{found[2]:0>2}-{found[1]:0>2}", " ".join(text.upper().split())
    )
    for name, offset in _ZONE_NAMES.items():
        text = text.replace(name, offset)
    return re.sub(r" (?=[+Z-])", "", _SHORT_HOUR.sub(r"0\1", text))


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(_iso(text))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2020-03-18.") from None
    return _require_plausible(day, text)


def _require_plausible(day: date, text: str) -> date:
    if not 1970 <= day.year <= 2150:
        raise typer.BadParameter(f"{text!r} is not in the years 1970 to 2150.")
    return day


def parse_moment(text: str) -> datetime:
    """Frankfurt time unless an offset is given. A date alone means the end of that day."""
    iso = _iso(text)
    if iso == "NOW":
        return datetime.now(UTC)
    if len(iso) <= len("2020-03-18"):
        return datetime.combine(parse_day(text), time.max, FRANKFURT).astimezone(UTC)
    try:
        typed = datetime.fromisoformat(iso)
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a time such as '2020-03-18 13:10' or 2020-03-18T12:10:00Z."
        ) from None
    _require_plausible(typed.date(), text)
    if typed.tzinfo:
        return typed.astimezone(UTC)
    first, second = (typed.replace(tzinfo=FRANKFURT, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first > second:
        raise typer.BadParameter(
            f"{text} did not occur in Frankfurt: the clocks went from 02:00 to 03:00."
        )
    return first if first == second else _ask(text, first, second)


def _ask(text: str, first: datetime, second: datetime) -> datetime:
    summer, winter = local(first).isoformat(), local(second).isoformat()
    if not sys.stdin.isatty():
        raise typer.BadParameter(f"{text} occurred twice in Frankfurt. Give {summer} or {winter}.")
    typer.echo(
        f"{text} occurred twice in Frankfurt:\n  1  {summer} (summer time)\n  2  {winter}", err=True
    )
    while (answer := typer.prompt("Which do you mean? [1/2]", err=True).strip()) not in ("1", "2"):
        typer.echo("Type 1 or 2.", err=True)
    return first if answer == "1" else second
