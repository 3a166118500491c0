"""The files of closed history that a book's checkpoints share.

Each file names the entry after which it starts, and those as of which it may be read, all with
their hashes. So the files of one history join up only with each other, and whatever a restore or a
rewind has left of another is never believed.
"""

import logging
import secrets
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, NoReturn

import msgspec

from clearbook_schemas.journal import NO_HASH

from ...atomic_file import replacing
from .. import state
from ..history import History, Layer, Mark, segment
from ..history.segment import HistoryError, Segment
from ..state import Stamp

SUFFIX = ".history"
ORIGIN = Mark(0, NO_HASH)
# Their checkpoints may be gone, but another process may still be running on from one.
RECENT_MARKS = 16

logger = logging.getLogger(__name__)

# So that no process opens one again, even if it may not remove it.
_damaged: set[Path] = set()


class DamagedHistoryError(HistoryError):
    """The file has been set aside, so a book that is read again will not rest on it."""


class _About(msgspec.Struct):
    form: Stamp
    after: Mark
    marks: list[Mark]


class _File(NamedTuple):
    path: Path
    segment: Segment
    about: _About


class SharedHistory:
    """As the folder held it at one moment. With `remove`, a damaged file is deleted once found."""

    def __init__(self, folder: Path, key: bytes, *, remove: bool) -> None:
        self._folder, self._key, self._remove = folder, key, remove
        self._files: dict[Path, _File] = {}
        self._holding: dict[Mark, list[_File]] = defaultdict(list)
        tried = set(_damaged)
        # A file may be merged into another between the listing and its opening.
        while untried := set(folder.glob(f"*{SUFFIX}")) - tried:
            tried |= untried
            for path in untried:
                try:
                    self._open(path)
                except FileNotFoundError:
                    continue
                except DamagedHistoryError as error:
                    logger.warning("%s", error)

    def layers(self, mark: Mark) -> list[Layer]:
        """The history as of an entry. None at all if some of it is missing."""
        return [
            Layer(file.segment, file.about.after.entry, until, file.about.marks)
            for file, until in self._files_for(mark) or ()
        ]

    def paths(self, marks: Collection[Mark]) -> set[Path]:
        return {file.path for mark in marks for file, _ in self._files_for(mark) or ()}

    def add(self, history: History, mark: Mark, wanted: Collection[Mark]) -> None:
        """Stores what the folder lacks of a history that ends at `mark`. It changes `history`.

        The new file can also be read as of those earlier marks that are `wanted`.
        """
        if self.layers(mark):
            return
        shared = next(filter(None, map(self.layers, reversed(history.marks()))), [])
        history.rest_on(shared)
        after = history.merging_from(shared[-1].until if shared else 0)
        earlier = history.marks(after)
        needed = {*wanted, *earlier[-RECENT_MARKS:], *(f.about.after for f in self._files.values())}
        about = _About(
            form=state.stamp(),
            after=next((each for each in history.marks() if each.entry == after), ORIGIN),
            marks=[*(each for each in earlier if each in needed and each != mark), mark],
        )
        path = self._folder / f"{after + 1:012}-{mark.entry:012}-{secrets.token_hex(4)}{SUFFIX}"
        with replacing(path) as file:
            segment.write(file, history.lines(after), history.size(after), self._key, about)
        self._open(path)

    def _open(self, path: Path) -> None:
        with path.open("rb") as file:
            opened = Segment(file, self._key, partial(_fail, path, self._remove))
        with suppress(msgspec.ValidationError):  # a later release's
            about = msgspec.json.decode(opened.about, type=_About)
            if not about.form.objection():
                self._files[path] = _File(path, opened, about)
                for mark in about.marks:
                    self._holding[mark].append(self._files[path])

    def _files_for(self, mark: Mark) -> list[tuple[_File, int]] | None:
        if mark == ORIGIN:
            return []
        # The widest first, so that files which have been merged fall out of use.
        for file in sorted(self._holding.get(mark, ()), key=_narrowness):
            if (below := self._files_for(file.about.after)) is not None:
                return [*below, (file, mark.entry)]
        return None


def _narrowness(file: _File) -> tuple[int, int, Path]:
    return file.about.after.entry, -file.about.marks[-1].entry, file.path


def _fail(path: Path, remove: bool, cause: str) -> NoReturn:
    message = f"The closed history in {path} cannot be used, since {cause}."
    if remove:
        _damaged.add(path)
        with suppress(OSError):  # the next process to find it says so again
            path.unlink()
        message += " It is set aside, and will be made again from the journal."
    raise DamagedHistoryError(message)
