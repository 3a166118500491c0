"""Loads a file that a server has been sent, just as `clearbook load` would."""

import asyncio
import re
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from clearbook_schemas.views import LoadedLine

from ..errors import ClearbookError, UnavailableError
from ..gateway import Gateway
from ..importers.items import Choices
from ..storage.database import Database
from . import destinations
from .loader import Listener, Loader, Summary, reading

# Of the rows that need a look, and of the others.
MAX_SHOWN = 200


class Upload(NamedTuple):
    name: str
    content: bytes
    choices: Choices
    retry: bool


@dataclass(slots=True)
class Result(Listener):
    folder: str
    summary: Summary = field(init=False)
    notes: list[str] = field(default_factory=list)
    remarked: list[LoadedLine] = field(default_factory=list)
    plain: list[LoadedLine] = field(default_factory=list)

    def as_named(self, text: str) -> str:
        """Without the folder in which the server has put the file."""
        return text.replace(f"{self.folder}/", "")

    def note(self, text: str) -> None:
        if len(self.notes) < MAX_SHOWN:
            self.notes.append(text)

    def decided(self, rows: Sequence[LoadedLine]) -> None:
        for row in rows:
            kept = self.remarked if row.reasons or row.status == "pending" else self.plain
            if len(kept) < MAX_SHOWN:
                kept.append(row)


async def load(db: Database, actor: str, upload: Upload, *, dry_run: bool) -> Result:
    """In a thread with its own connection, since reading a file would hold up other requests."""
    return await asyncio.to_thread(asyncio.run, _load(db, actor, upload, dry_run))


async def _load(db: Database, actor: str, upload: Upload, dry_run: bool) -> Result:
    async with AsyncExitStack() as resources:
        result = Result(resources.enter_context(TemporaryDirectory(prefix="clearbook-")))
        path = _saved(upload, result.folder)
        try:
            read = resources.enter_context(reading([path], upload.choices, result))
            connection = await resources.enter_async_context(db.connect())
            gateway = Gateway(db, connection, resources, actor)
            loader = Loader(upload.choices, result, upload.retry)
            if dry_run:
                copy = destinations.Rehearsal(await destinations.replayed(gateway), gateway)
                result.summary = await loader.load(copy, read)
            else:
                async with destinations.booking(gateway) as book:
                    result.summary = await loader.load(book, read)
        except UnavailableError:
            raise
        except ClearbookError as error:
            raise ClearbookError(result.as_named(str(error))) from error
    return result


def _saved(upload: Upload, folder: str) -> Path:
    """Under its own name as far as that is safe, since the messages name the file."""
    path = Path(folder, re.sub(r"[^\w .()-]", "_", upload.name)[-60:].lstrip(".") or "file")
    path.write_bytes(upload.content)
    return path
