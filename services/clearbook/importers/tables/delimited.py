"""Rows of a CSV file."""

import csv
from collections import deque
from collections.abc import Generator, Iterator
from functools import partial
from itertools import islice
from typing import IO

from ...errors import ClearbookError
from .. import text
from ..source import Source
from .sheet import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, Cell, Row, Sheet

DELIMITERS = (",", ";", "\t", "|")
MAX_LINE = 100_000
MAX_LINES_IN_A_ROW = 20


def sheets(source: Source) -> list[Sheet]:
    """One for each delimiter. The header shows which is the file's."""
    _require_within_limits(source)
    return [Sheet(source.name, partial(_rows, source, each)) for each in DELIMITERS]


def _require_within_limits(source: Source) -> None:
    if source.path.stat().st_size > MAX_BYTES:
        raise ClearbookError(f"{source.name} has over {MAX_BYTES:,} bytes. Split it.")
    lines = 0
    with source.text() as stream:
        while chunk := stream.read(text.CHUNK):
            if (lines := lines + chunk.count("\n")) > MAX_ROWS:
                raise ClearbookError(f"{source.name} has over {MAX_ROWS:,} lines. Split it.")


def _lines(stream: IO[str]) -> Iterator[str]:
    """One that is too long is cut just above the limit."""
    while line := stream.readline(MAX_LINE + 1):
        rest = line
        while len(rest) > MAX_LINE and not rest.endswith("\n"):
            rest = stream.readline(MAX_LINE + 1)
        yield line


def _rows(source: Source, delimiter: str) -> Generator[Row, None, None]:
    with source.text() as stream:
        lines, number = _lines(stream), 1
        ahead: deque[str] = deque()
        while True:
            ahead.extend(islice(lines, MAX_LINES_IN_A_ROW - len(ahead)))
            if not ahead:
                return
            row, used = _row(number, ahead, delimiter)
            if row.fault or any(row.cells):
                yield row
            for _ in range(used):
                ahead.popleft()
            number += used


def _row(number: int, lines: deque[str], delimiter: str) -> tuple[Row, int]:
    """The row at the start of `lines`, and how many of them it takes.

    A reader for each row, since one for the file would let a stray quote swallow all that follows.
    """
    if len(lines[0]) > MAX_LINE:
        return Row(number, [], f"The line has over {MAX_LINE:,} characters."), 1
    # Files joined end to end keep their marks, and old tools end a file with Ctrl-Z.
    cleaned = (line.strip("\ufeff\x1a") for line in lines)
    reader = csv.reader(cleaned, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        values = next(reader)
    except csv.Error as error:
        return Row(number, [], f"Its quotes do not pair up ({error})."), 1
    if len(values) > MAX_COLUMNS:
        return Row(number, [], f"It has over {MAX_COLUMNS:,} columns."), reader.line_num
    cells: list[Cell] = [value.strip() for value in values]
    return Row(number, cells, text.undecoded("".join(values))), reader.line_num
