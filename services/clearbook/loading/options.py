"""Reads the options that settle what a file leaves open, as they are typed."""

import re
from collections.abc import Sequence
from datetime import datetime, time, tzinfo
from typing import get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from clearbook_schemas.frankfurt import local

from ..errors import ClearbookError

Repeated = Sequence[str] | None

MARKS = {"point": ".", "comma": ",", None: None}


def encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ClearbookError(
            f"{name!r} is not a known encoding. Give one such as cp1252 or utf-8."
        ) from None
    return name


def zone(name: str) -> tzinfo:
    try:
        if re.fullmatch(r"[+-][0-9]{2}:?[0-9]{2}", name):
            return datetime.strptime(name, "%z").tzinfo or ZoneInfo("UTC")
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ClearbookError(
            f"{name!r} is not a known time zone. Give one such as Europe/London, UTC or +01:00."
        ) from None


def _assignments(given: Repeated, usage: str) -> dict[str, str]:
    """Of a repeated option NAME=VALUE. Only the name may hold a further `=`."""
    pairs = [text.rpartition("=") for text in given or ()]
    if not all(name and value for name, _, value in pairs):
        raise ClearbookError(usage)
    return {name: value for name, _, value in pairs}


def party_accounts(given: Repeated) -> dict[str, str]:
    return _assignments(given, "--party takes ID=ACCOUNT, such as party1=ALPHA-OWN-1.")


def columns(renamed: Repeated, ignored: Repeated) -> dict[str, str]:
    named = _assignments(renamed, "--column takes HEADING=NAME, such as Betrag=amount.")
    return named | dict.fromkeys(ignored or (), "")


def times(given: str | None) -> tuple[datetime | None, time | None]:
    """The moment, if it has a date, and the time of day in Frankfurt."""
    # Here, since `--help` should not wait for pydantic to load.
    from ..formatting.times import parse_moment

    if given is None:
        return None, None
    if found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?", given.strip()):
        return None, time(int(found[1]), int(found[2]), int(found[3] or 0))
    try:
        moment = parse_moment(given)
    except ValueError as error:
        raise ClearbookError(f"--time: {error}") from None
    return moment, local(moment).time()


def matches(same: Repeated, new: Repeated) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in same or ():
        for entry, payment in _assignments([text], "--same takes ENTRY=ID, such as R7=P1.").items():
            if entry in (new or ()):
                raise ClearbookError(
                    f"{entry} is given with both --new and --same. Give only one of them."
                )
            found.setdefault(entry, []).append(payment)
    return found


def purposes(given: Repeated) -> dict[str, str]:
    from clearbook_schemas.events import Purpose

    found = {name: purpose for name, _, purpose in (text.rpartition("=") for text in given or ())}
    if not set(found.values()) <= set(get_args(Purpose)):
        raise ClearbookError(f"--purpose takes one of {', '.join(get_args(Purpose))}.")
    return found
