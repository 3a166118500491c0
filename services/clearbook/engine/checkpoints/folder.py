"""A book's checkpoints on disk.

Every file appears whole and never changes, so readers take no lock. Writers take turns.
"""

import fcntl
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from ...atomic_file import replacing
from ...settings import Settings
from ..decider import Decider
from ..history import Mark
from . import file, shared_history, thinning
from .file import BadCheckpointError, Label
from .shared_history import SharedHistory

SUFFIX = ".checkpoint"


class Folder:
    def __init__(self, settings: Settings) -> None:
        self.book = settings.book
        self.path = (settings.snapshots or settings.home / "snapshots").expanduser() / self.book

    def path_of(self, mark: Mark) -> Path:
        return self.path / f"{mark.entry:012}-{mark.hash[:16]}{SUFFIX}"

    def paths(self) -> list[Path]:
        """The oldest first."""
        return sorted(self.path.glob(f"{'[0-9]' * 12}-*{SUFFIX}"))

    def labels(self) -> dict[Path, Label]:
        """Of those that have one. Whoever wants to load another is told what is wrong with it."""
        found = {}
        for path in self.paths():
            with suppress(FileNotFoundError, BadCheckpointError):
                found[path] = file.read_label(path)
        return found

    def has(self, wanted: Label) -> bool:
        try:
            found = file.read_label(self.path_of(wanted.mark))
        except (OSError, BadCheckpointError):
            return False
        return found.mark == wanted.mark and wanted.close in (None, found.close)

    def history(self, salt_key: str, *, remove: bool = True) -> SharedHistory:
        return SharedHistory(self.path, file.key_for(salt_key), remove=remove)

    def load(self, path: Path, label: Label, salt_key: str, *, remove: bool = True) -> Decider:
        if not (shared := self.history(salt_key, remove=remove).layers(label.mark)):
            raise BadCheckpointError("its closed history is missing or damaged")
        return file.read(path, label, shared, self.book, salt_key)

    def write(self, decider: Decider, label: Label) -> None:
        """The closed history first, so that a crash leaves no checkpoint without it."""
        with self._turn():
            history = self.history(decider.salt_key)
            history.add(decider.history, label.mark, {e.mark for e in self.labels().values()})
            file.write(self.path_of(label.mark), label, decider)
            self._thin(label.entry, decider.book.today, history)

    def clear(self) -> None:
        with self._turn():
            for path in (*self.paths(), *self._history_paths()):
                path.unlink(missing_ok=True)

    def copy_to(self, other: "Folder", up_to: int) -> None:
        """For a book that has the same journal up to an entry."""
        if not (paths := [path for path in self.paths() if entry_of(path) <= up_to]):
            return
        with self._turn(), other._turn():
            for path in (*self._history_paths(), *paths):
                with (
                    suppress(FileNotFoundError),
                    path.open("rb") as source,
                    replacing(other.path / path.name) as target,
                ):
                    shutil.copyfileobj(source, target)

    def history_size(self) -> int:
        return sum(map(size_of, self._history_paths()))

    def _history_paths(self) -> list[Path]:
        return list(self.path.glob(f"*{shared_history.SUFFIX}"))

    def _thin(self, entry: int, today: date, history: SharedHistory) -> None:
        """Later ones are left alone: whoever writes an old one knows nothing of them."""
        labels = self.labels()
        earlier = [path for path, label in labels.items() if label.entry <= entry]
        aged = [
            p for p in earlier[: -thinning.NEWEST] if not thinning.is_kept(labels[p].close, today)
        ]
        for path in {*aged, *(p for p, label in labels.items() if not history.layers(label.mark))}:
            path.unlink(missing_ok=True)
            del labels[path]
        for path in set(self._history_paths()) - history.paths([e.mark for e in labels.values()]):
            path.unlink(missing_ok=True)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.path.mkdir(mode=0o700, exist_ok=True)
        with (self.path / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            # What a crash has left, and the one snapshot that earlier releases kept of a book.
            for path in (
                *self.path.glob(f"*{SUFFIX}.partial"),
                *self.path.glob(f"*{shared_history.SUFFIX}.partial"),
                *(self.path.with_suffix(suffix) for suffix in (".snapshot", ".lock")),
            ):
                path.unlink(missing_ok=True)
            yield


def entry_of(path: Path) -> int:
    return int(path.name.partition("-")[0])


def size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
