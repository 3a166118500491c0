"""Tables and progress for people. Users' text is never read as markup, and no figure is cut."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from io import StringIO
from typing import NamedTuple

from pydantic import BaseModel
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ...formatting.cells import shown

PIPED_WIDTH = 160
MIN_PROSE_WIDTH = 40

_draft: ContextVar[StringIO | None] = ContextVar("draft", default=None)


def console() -> Console:
    return Console(
        file=_draft.get(),
        markup=False,
        highlight=False,
        emoji=False,
        width=None if sys.stdout.isatty() else PIPED_WIDTH,
    )


def lines_of(draw: Callable[[], None]) -> int:
    """How many it would take on this screen. Nothing is printed."""
    token = _draft.set(draft := StringIO())
    try:
        draw()
    finally:
        _draft.reset(token)
    return draft.getvalue().count("\n")


def say(text: str = "", style: str = "") -> None:
    console().print(text, style=style, soft_wrap=True)


def warn(text: str) -> None:
    print(text, file=sys.stderr)


def json_lines(rows: Iterable[BaseModel]) -> None:
    for row in rows:
        sys.stdout.buffer.write(row.model_dump_json().encode() + b"\n")
    sys.stdout.flush()


def table(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[object]], *, prose: bool = False
) -> None:
    """With `prose`, the last column wraps. A narrow terminal gets another layout, never a cut."""
    output = console()
    if title:
        output.print(f"\n{title}", style="bold")
    columns = [
        _Column(
            heading,
            [shown(row[index]) for row in rows],
            any(isinstance(row[index], Decimal | int) for row in rows),
        )
        for index, heading in enumerate(headings)
    ]
    if prose:
        _with_prose(output, columns[:-1], columns[-1])
        return
    # Each block repeats the keys beside as many figures as fit.
    keys = [column for column in columns if not column.figures]
    blocks = [columns] if _width(columns) <= output.width or len(keys) == len(columns) else []
    for column in [] if blocks else [column for column in columns if column.figures]:
        if not blocks or _width([*blocks[-1], column]) > output.width:
            blocks.append(list(keys))
        blocks[-1].append(column)
    for number, block in enumerate(blocks):
        output.width = max(output.width, _width(block))
        if number:
            output.print()
        _print_unwrapped(output, block)


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    figures: bool


def _width(columns: Sequence[_Column]) -> int:
    return sum(max(map(cell_len, [column.heading, *column.cells])) + 2 for column in columns) - 2


def _print_unwrapped(output: Console, columns: Sequence[_Column]) -> None:
    """Rich takes a millisecond for each row, so it gets only the headings of plain cells."""
    if not all(cell.isprintable() for column in columns for cell in column.cells):
        output.print(_grid(columns))
        return
    padded = [_padded(column) for column in columns]
    output.print(_grid([column._replace(cells=[]) for column in padded]))
    rows = zip(*(column.cells for column in padded), strict=True)
    output.out("".join("  ".join(cells) + "\n" for cells in rows), end="")


def _padded(column: _Column) -> _Column:
    width = _width([column])

    def pad(text: str) -> str:
        room = " " * (width - cell_len(text))
        return room + text if column.figures else text + room

    return _Column(pad(column.heading), list(map(pad, column.cells)), column.figures)


def _grid(columns: Sequence[_Column], wrapping: _Column | None = None) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        grid.add_column(
            column.heading,
            justify="right" if column.figures else "left",
            no_wrap=column is not wrapping,
            overflow="fold",
        )
    for cells in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(Text, cells))
    return grid


def _with_prose(output: Console, columns: list[_Column], last: _Column) -> None:
    if _width(columns) + 2 + min(_width([last]), MIN_PROSE_WIDTH) <= output.width:
        output.print(_grid([*columns, last], last))
        return
    for *cells, text in zip(*(column.cells for column in (*columns, last)), strict=True):
        output.print("  ".join(filter(None, cells)), style="bold")
        if text:
            output.print(Padding(Text(text), (0, 0, 0, 4), expand=False))


def views(title: str, rows: Sequence[BaseModel], *hidden: str) -> None:
    """A table of views, without the amounts that are zero in every row. Long texts come last."""
    if not rows:
        say(f"\n{title}: none", "dim")
        return
    names = [
        name
        for name in type(rows[0]).model_fields
        if name not in hidden and (name in _ALWAYS or any(getattr(row, name) for row in rows))
    ]
    long = [name for name in names if name in _PROSE]
    names = [name for name in names if name not in long]
    headings = [_HEADINGS.get(name, name.replace("_", " ")) for name in names]
    cells = [[getattr(row, name) for name in names] for row in rows]
    if long:
        headings.append("")
        for row, line in zip(rows, cells, strict=True):
            texts = ((_PROSE[name], getattr(row, name)) for name in long)
            line.append("\n".join(label + text for label, text in texts if text))
    table(title, headings, cells, prose=bool(long))


_ALWAYS = (
    "net",
    "cover",
    "open",
    "total",
    "held",
    "debit",
    "credit",
    "file",
    "book",
    "agreed",
    "breaks",
)
_PROSE = {"pays": "pays ", "receives": "receives ", "remark": ""}
_HEADINGS = {
    "settlement_date": "date",
    "currency": "ccy",
    "price_percent": "price %",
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
