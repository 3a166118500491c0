"""Built books, which are kept, and the copies of them on which a run measures.

A kept book lacks its last days. A run loads them one by one, so that the daily `verify` and
`backup` each have exactly one new day.
"""

import asyncio
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from tests.support import broker

from ..rig import Rig, apart
from .building import build_embedded
from .business import Shape

ROUNDS = 3
# Written last, so a folder without it is one whose building was interrupted.
_DONE = "open-transactions"


@dataclass(frozen=True)
class OldBook:
    shape: Shape
    rig: Rig
    last_days: list[Path]
    open_transactions: int


@dataclass(frozen=True)
class Shelf:
    folder: Path

    def build(self, shape: Shape, *, kafka: bool = False) -> Path:
        """Unless it is there already."""
        kept = self.folder / (f"{shape.name}-kafka" if kafka else shape.name)
        if (kept / _DONE).exists():
            return kept
        embedded = self.build(shape) if kafka else kept
        print(f"Building {kept.name}", file=sys.stderr, end="", flush=True)
        shutil.rmtree(kept, ignore_errors=True)
        (kept / "backups").mkdir(parents=True)
        history, began = embedded / "history.jsonl", time.perf_counter()
        with _running(kept, kafka=kafka) as rig:
            if kafka:
                rig.run("load", history)
                count = int((embedded / _DONE).read_text())
            else:
                count = apart(build_embedded, shape, rig.settings, history, _last_days(kept))
            rig.run("commitments")
            asyncio.run(_tidy(rig.settings))
            built = time.perf_counter() - began
            verified, saved = rig.run("verify"), rig.run("backup", kept / "backups")
        spent = f"{built:.0f} s, then {verified:.0f} s to verify and {saved:.0f} s to back up"
        print(f": {spent}.", file=sys.stderr)
        (kept / _DONE).write_text(str(count))
        return kept

    @contextmanager
    def borrowed(self, shape: Shape, *, kafka: bool = False) -> Iterator[OldBook]:
        kept, events = self.build(shape, kafka=kafka), self.build(shape)
        with tempfile.TemporaryDirectory(prefix="copy-", dir=self.folder) as scratch:
            parts = [part for part in kept.iterdir() if part.is_dir()]
            # Unlike shutil, it keeps the owner of PostgreSQL's files.
            subprocess.run(["cp", "-a", *parts, scratch], check=True)
            with _running(Path(scratch), kafka=kafka) as rig:
                if kafka:
                    # The answer to a repeat shows that the services have finished starting.
                    with (events / "history.jsonl").open("rb") as history:
                        rig.load([history.readline().rstrip()])
                yield OldBook(shape, rig, _last_days(events), int((kept / _DONE).read_text()))


def _last_days(folder: Path) -> list[Path]:
    return [folder / f"last-{number}.jsonl" for number in range(1, ROUNDS + 1)]


async def _tidy(settings: Settings) -> None:
    """A book that has lived through its days has had the time for this."""
    async with open_gateway(settings) as gateway:
        await gateway.connection.execute("VACUUM ANALYZE")


@contextmanager
def _running(folder: Path, *, kafka: bool) -> Iterator[Rig]:
    """An embedded book needs nothing: each command starts and stops its PostgreSQL."""
    with ExitStack() as stack:
        rig = Rig(folder, kafka=stack.enter_context(_broker(folder / "kafka")) if kafka else None)
        if kafka:
            stack.enter_context(rig.services())
        yield rig


@contextmanager
def _broker(folder: Path) -> Iterator[str]:
    """One that goes on with the topics in the folder, if it has any."""
    data, kept, port = folder / "data", folder / "kept", broker.free_port()
    if data.exists():
        data.rename(kept)
    node = broker.Broker(folder, broker.node_properties(0, port, [broker.free_port()]))
    if kept.exists():
        shutil.rmtree(data)
        kept.rename(data)
    with broker.started([node]):
        yield f"127.0.0.1:{port}"
        node.stop(signal.SIGTERM)
