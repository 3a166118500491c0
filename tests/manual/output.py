"""Compares what a command printed with what a page shows, where `...` stands for anything."""

import difflib
import re


def _lines(text):
    """The width of a table's columns and the empty lines between tables are not compared."""
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def _pattern(line):
    if line == "...":
        return r"(?:.*\n)*?"
    return r"(?s:.*?)".join(re.escape(part.strip()) for part in line.split("...")) + r"\n"


def matches(shown, printed):
    pattern = "".join(map(_pattern, _lines(shown)))
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in _lines(printed))))


def difference(shown, printed):
    got = _lines(printed)
    # A line whose dots fit is no difference.
    wanted = [
        next((one for one in got if line != "..." and matches(line, one)), line)
        for line in _lines(shown)
    ]
    return "\n".join(difflib.unified_diff(wanted, got, "the page", "the command", lineterm=""))
