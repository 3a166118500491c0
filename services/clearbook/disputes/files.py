"""Reads the files that a trial or a check is given."""

import io
from collections.abc import Mapping
from datetime import datetime
from itertools import islice
from pathlib import Path

from clearbook_schemas import strict_json

from ..errors import ClearbookError
from ..importers import json_lines, submissions
from ..importers.fpml import FpmlError, read_trades
from .amendments import MAX_AMENDMENTS

MAX_TRIAL_BYTES = 20_000_000


def contents(path: Path, most: int) -> bytes:
    with path.open("rb") as file:
        # A pipe has no size until it has been read.
        if path.stat().st_size > most or len(content := file.read(most + 1)) > most:
            raise ClearbookError(f"{path} has more than {most:,} bytes, which is the limit.")
    return content


def events_in(
    path: Path, given: Mapping[str, str], known: Mapping[str, str], at: datetime
) -> list[bytes]:
    """One JSON object, however it is laid out, JSON Lines, or FpML.

    The trades of FpML are submitted `at` that time, for the accounts `given` or else `known`.
    """
    content = contents(path, MAX_TRIAL_BYTES)
    if submissions.is_xml(content[:4096]):
        try:
            trades = read_trades(content)
            return [submissions.submission(trade, given, known, at).event for trade in trades]
        except (FpmlError, submissions.UnknownPartyError) as error:
            raise ClearbookError(f"{path} ({error.code}): {error}") from error
    if whole := _one_object(content):
        return [whole]
    lines = json_lines.lines(io.BufferedReader(io.BytesIO(content)), str(path))
    events = [line.event for line in islice(lines, MAX_AMENDMENTS + 1)]
    if not events:
        raise ClearbookError(f"{path} holds no event.")
    return events


def _one_object(content: bytes) -> bytes | None:
    try:
        text = content.decode(json_lines.encoding_of(content[:4]))
        # A lone brace opens an object spread over lines, even one with a mistake in it.
        if text.lstrip().partition("\n")[0].strip() == "{":
            return text.encode()
        return text.encode() if isinstance(strict_json.loads(text), dict) else None
    except ValueError:
        return None  # read line by line, whatever is wrong gets its own message
