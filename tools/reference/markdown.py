import re
import textwrap
from collections.abc import Iterable

MIN_WORDS = 2


def described(name: str, text: str | None) -> str:
    """The description on one line, fit for Markdown."""
    line = " ".join((text or "").split())
    if len(line.split()) < MIN_WORDS or not re.fullmatch(r"[A-Z`\"].*\.", line):
        raise ValueError(f"{name} needs a description in whole sentences. It has {text!r}.")
    # Outside backticks, a bare option would get a dash, and a star or a bracket would be markup.
    pieces = re.split(r"(`[^`]*`)", line)
    pieces[::2] = [
        re.sub(r"(?<![\w-])--[a-z-]+|\bCLEARBOOK_\w+", r"`\g<0>`", piece)
        .replace("<", "&lt;")
        .replace("*", r"\*")
        for piece in pieces[::2]
    ]
    return "".join(pieces)


def paragraph(text: str) -> str:
    return textwrap.fill(
        " ".join(text.split()), 105, break_long_words=False, break_on_hyphens=False
    )


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """Nothing if there are no rows."""
    top = list(headings)
    lines = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    whole = [top, ["---"] * len(top), *lines] if lines else []
    return "\n".join(f"| {' | '.join(line)} |" for line in whole)


def codes(values: Iterable[object]) -> str:
    return ", ".join(f"`{value}`" for value in values)


def link(heading: str, page: str = "") -> str:
    anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
    return f"[`{heading}`]({page}#{anchor})"
