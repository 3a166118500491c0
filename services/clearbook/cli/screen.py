"""Tables and progress for people. Users' text is never read as markup, and no figure is cut."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal

from pydantic import BaseModel
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from clearbook_schemas.frankfurt import local
from clearbook_schemas.views import plain

PIPED_WIDTH = 160
MIN_PROSE_WIDTH = 30


def console() -> Console:
    return Console(
        markup=False,
        highlight=False,
        emoji=False,
        width=None if sys.stdout.isatty() else PIPED_WIDTH,
    )


def say(text: str = "", style: str = "") -> None:
    console().print(text, style=style, soft_wrap=True)


def json_lines(rows: Iterable[BaseModel]) -> None:
    for row in rows:
        sys.stdout.buffer.write(row.model_dump_json().encode() + b"\n")
    sys.stdout.flush()


def shown(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{Decimal(plain(value)):,f}"
    if isinstance(value, datetime):
        return f"{local(value):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    return "" if value is None else str(value)


def table(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[object]], *, prose: bool = False
) -> None:
    """With `prose`, the last column wraps. A table too wide for the terminal overflows it."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    cells = [[Text(shown(value)) for value in row] for row in rows]
    width = 0
    for index, heading in enumerate(headings):
        figures = any(isinstance(row[index], Decimal | int) for row in rows)
        wraps = prose and index == len(headings) - 1
        longest = max(len(heading), *(row[index].cell_len for row in cells), 0)
        width += 2 + (min(longest, MIN_PROSE_WIDTH) if wraps else longest)
        grid.add_column(
            heading, justify="right" if figures else "left", no_wrap=not wraps, overflow="fold"
        )
    for row in cells:
        grid.add_row(*row)
    output = console()
    output.width = max(output.width, width)
    if title:
        output.print(f"\n{title}", style="bold")
    output.print(grid)


def views(title: str, rows: Sequence[BaseModel], *hidden: str) -> None:
    """A table of views, without the amounts that are zero in every row."""
    if not rows:
        say(f"\n{title}: none", "dim")
        return
    names = [
        name
        for name in type(rows[0]).model_fields
        if name not in hidden and (name in _ALWAYS or any(getattr(row, name) for row in rows))
    ]
    headings = [_HEADINGS.get(name, name.replace("_", " ")) for name in names]
    table(title, headings, [[getattr(row, name) for name in names] for row in rows])


_ALWAYS = ("net", "open", "total", "held")
_HEADINGS = {
    "settlement_date": "date",
    "currency": "ccy",
    "total_with_market_move": "with market move",
}


@contextmanager
def progress(doing: str, unit: str) -> Iterator[Callable[[int], None]]:
    """On standard error, and only in a terminal."""
    columns = (
        TextColumn(doing),
        BarColumn(),
        TextColumn(f"{{task.completed:,}} {unit}"),
        TimeElapsedColumn(),
    )
    quiet = not sys.stderr.isatty()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=quiet, redirect_stdout=False
    ) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda count: bar.advance(task, count)
