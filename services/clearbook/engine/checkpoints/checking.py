"""Compares a stored checkpoint with the book that the journal gives."""

from itertools import chain
from pathlib import Path
from typing import Any

from .. import state
from ..decider import Decider
from ..form.shapes import Shape
from ..history import History
from ..history.archive import as_plain
from ..history.segment import HistoryError
from . import file
from .file import BadCheckpointError
from .folder import Folder


def fault(folder: Folder, path: Path, true: Decider, sound_until: int = 0) -> str | None:
    """`true` is at the checkpoint's entry. Nothing on disk is changed.

    Closed history is compared from `sound_until` on, so that many checks need not each read all.
    """
    try:
        label = file.read_label(path)
        if (label.entry, label.hash) != (true.book.seq, true.head):
            return f"the journal does not hold its entry {label.entry}"
        stored = folder.load(path, label, true.salt_key, remove=False)
        return difference(stored, true) or _in_history(stored.history, true.history, sound_until)
    except (BadCheckpointError, HistoryError, OSError) as error:
        # An engine may have thinned it out just now.
        return str(error).removesuffix(".") if path.exists() else None


def difference(stored: Decider, true: Decider) -> str | None:
    """Stricter than equality: the order of each dictionary and the digits of each amount count."""
    path = _differing(state.shape(), [stored.state()], [true.state()])
    return None if path is None else f"it differs from the journal in `{'.'.join(path)}`"


def _differing(shape: Shape, some: list[Any], others: list[Any]) -> list[str] | None:
    """The names of the columns that lead to a difference."""
    if not some:
        return None
    columns = zip(shape.to_columns(some), shape.to_columns(others), strict=True)
    for (name, one), (_, other) in columns:
        if name not in shape.parts:
            if one != other:
                return []
        elif (path := _differing(shape.parts[name], one, other)) is not None:
            return [name, *path]
    return None


def _in_history(stored: History, true: History, after: int) -> str | None:
    for key in chain(stored.keys_written(after), true.keys_written(after)):
        archive, one, other = key.partition(b" ")[0].decode(), stored.find(key), true.find(key)
        if one != other and not (
            one and other and as_plain(archive, one) == as_plain(archive, other)
        ):
            return f"its closed history differs from the journal in `{key.decode()}`"
    return None
