"""Lists, makes and checks the checkpoints of this host."""

import asyncio
from collections import deque
from contextlib import aclosing
from datetime import date, datetime
from pathlib import Path

from pydantic import BaseModel

from ..engine import Engine
from ..engine.checkpoints import checking, file
from ..engine.checkpoints.folder import Folder, entry_of, size_of
from ..engine.checkpoints.keeper import Keeper
from ..engine.decider import Decider
from ..errors import ClearbookError
from ..formatting.progress import OnProgress
from ..settings import Settings
from ..storage.logs.interface import Log


class Checkpoint(BaseModel):
    entry: int
    close: date | None = None
    """The day whose close it follows. Others are written when the journal has grown."""
    known: datetime | None = None
    size: int
    fault: str | None = None


class Checkpoints(BaseModel):
    folder: Path
    checkpoints: list[Checkpoint]
    history_size: int
    """In bytes, of the closed history that they share."""

    @property
    def faulty(self) -> list[Checkpoint]:
        return [each for each in self.checkpoints if each.fault]


def listed(settings: Settings) -> Checkpoints:
    """By their labels alone."""
    folder = Folder(settings)
    return _summary(folder, list(map(_described, folder.paths())))


async def make(
    settings: Settings, log: Log, progress: OnProgress, *, since: int | None, rebuild: bool
) -> Checkpoints:
    engine = Engine(settings.book, keeper := Keeper(settings))
    if rebuild:
        keeper.folder.clear()
    if since or rebuild:
        await engine.catch_up(log, since or 1, progress)
        if since and engine.decider.book.seq < since:
            raise ClearbookError(
                f"There is no entry {since}: the last is {engine.decider.book.seq}."
            )
    await engine.catch_up(log, progress=progress)
    await engine.leave_checkpoint(due_or_not=True)
    if keeper.failures:
        raise ClearbookError(
            f"Not every checkpoint could be written in {keeper.folder.path}. The warnings above "
            "give the cause. Check the folder's owner and the space on its disk."
        )
    return listed(settings)


async def check(settings: Settings, log: Log, progress: OnProgress) -> Checkpoints:
    """It changes nothing. The last checkpoint has all of its closed history compared."""
    folder, true = Folder(settings), Decider(settings.book)
    waiting, found, sound_until = deque(folder.paths()), [], 0
    async with aclosing(log.read("journal", 0)) as batches:
        while waiting and (batch := await anext(batches, None)):
            for record in batch:
                true.restore(record.value)
                while waiting and entry_of(waiting[0]) <= true.book.seq:
                    path = waiting.popleft()
                    after = sound_until if waiting else 0
                    fault = await asyncio.to_thread(checking.fault, folder, path, true, after)
                    found.append(_described(path, fault))
                    sound_until = sound_until if fault else true.book.seq
            progress(len(batch))
    found += (_described(path, "the journal ends before its entry") for path in waiting)
    return _summary(folder, found)


def _described(path: Path, fault: str | None = None) -> Checkpoint:
    found = Checkpoint(entry=entry_of(path), size=size_of(path), fault=fault)
    try:
        label = file.read_label(path)
    except FileNotFoundError:
        found.fault = None  # thinned out just now
    except (file.BadCheckpointError, OSError) as error:
        found.fault = str(error)
    else:
        found.known, found.close = label.known, label.close.day if label.close else None
    return found


def _summary(folder: Folder, found: list[Checkpoint]) -> Checkpoints:
    return Checkpoints(folder=folder.path, checkpoints=found, history_size=folder.history_size())
