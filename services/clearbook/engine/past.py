"""Private copies of the book as it was. Whatever is done to one changes nothing else."""

from datetime import datetime

from ..settings import Settings
from ..storage.logs.interface import Log
from . import Engine
from .checkpoints import checking, finding
from .checkpoints.finding import Start as Start
from .checkpoints.folder import Folder, entry_of
from .decider import Decider


async def nearest(
    settings: Settings, log: Log, *, entry: int | None = None, known: datetime | None = None
) -> Start:
    """The latest checkpoint within both bounds, which are included, or else the empty book."""
    found = await finding.latest(Folder(settings), log, entry=entry, known=known)
    return found or Start(Decider(settings.book), 0)


async def book_at(settings: Settings, log: Log, entry: int) -> Start:
    """The book after an entry, or at the journal's end if that comes first.

    The closes on the way get their checkpoints, so a host that has none pays only once.
    """
    engine = Engine.with_checkpoints(settings)
    await engine.catch_up(log, until=entry)
    return Start(engine.decider, engine.next_entry)


def entries(settings: Settings) -> list[int]:
    """Those that have a checkpoint, sound or not."""
    return sorted(set(map(entry_of, Folder(settings).paths())))


def fault(settings: Settings, decider: Decider, sound_until: int = 0) -> str | None:
    """What is wrong with the checkpoint of a decider's last entry, if anything.

    With `sound_until`, closed history up to that entry is taken to have been compared already.
    """
    folder = Folder(settings)
    paths = (path for path in folder.paths() if entry_of(path) == decider.book.seq)
    faults = (checking.fault(folder, path, decider, sound_until) for path in paths)
    return next(filter(None, faults), None)


def copy(settings: Settings, target: Settings, up_to: int) -> None:
    """Gives the checkpoints up to an entry to another book that has the same journal so far."""
    Folder(settings).copy_to(Folder(target), up_to)
