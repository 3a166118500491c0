"""One PostgreSQL for the whole run, and the `clearbook` command on books in it."""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple, TypeVar

import psutil

from clearbook.settings import Settings

from .releases import embedded_postgres, first, gc_tuning

COMMAND = (sys.executable, "-m", "clearbook")

T = TypeVar("T")


def apart(work: Callable[..., T], *arguments: object) -> T:
    """In a new process, whose memory is then the work's alone."""
    with ProcessPoolExecutor(1, get_context("spawn"), gc_tuning.relax) as pool:
        return pool.submit(work, *arguments).result()


def resident() -> int:
    gc.collect()
    return psutil.Process().memory_info().rss


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def percentile(values: list[float], share: float) -> float:
    return sorted(values)[min(int(len(values) * share), len(values) - 1)]


class Ran(NamedTuple):
    seconds: float
    # Of the largest process. A child's peak starts at its parent's size, so that must be small.
    peak_bytes: int
    output: str


@dataclass(frozen=True)
class Rig:
    folder: Path
    # Of the server, where one runs throughout.
    sockets: Path | None = None
    book: str = "main"
    kafka: str | None = None
    # The source of another release, whose commands it then runs.
    source: Path | None = None

    def on(self, book: str, kafka: str | None = None) -> "Rig":
        return replace(self, book=book, kafka=kafka)

    @property
    def settings(self) -> Settings:
        return Settings(
            home=self.folder / "home", book=self.book, kafka=self.kafka, timeout_seconds=600
        )

    @property
    def dsn(self) -> str:
        return f"postgresql://{embedded_postgres.ROLE}@/postgres?host={self.sockets}"

    def environment(self) -> dict[str, str]:
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith("CLEARBOOK_")
        }
        ours = {
            "HOME": self.folder / "home",
            "BOOK": self.book,
            "KAFKA": self.kafka or "",
            "TIMEOUT_SECONDS": 600,
        }
        if self.source:
            inherited["PYTHONPATH"] = os.pathsep.join(str(self.source / p) for p in first.PACKAGES)
        return inherited | {f"CLEARBOOK_{name}": str(value) for name, value in ours.items()}

    def run(self, *words: str | Path) -> float:
        """Seconds, start-up included."""
        command = [*COMMAND, *words]
        return timed(
            lambda: subprocess.run(
                command, env=self.environment(), check=True, stdout=subprocess.DEVNULL
            )
        )

    def ran(self, *words: str | Path, **more: str) -> Ran:
        """`more` adds to its environment."""
        began, environment = time.perf_counter(), self.environment() | more
        with subprocess.Popen([*COMMAND, *words], env=environment, stdout=subprocess.PIPE) as child:
            assert child.stdout
            output = child.stdout.read().decode()
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        assert child.returncode == 0, f"{words} ended with {child.returncode}: {output[-2000:]}"
        return Ran(time.perf_counter() - began, usage.ru_maxrss * 1024, output)

    def load(self, events: Iterable[bytes]) -> float:
        path = self.folder / "events.jsonl"
        with path.open("wb") as file:
            file.writelines(event + b"\n" for event in events)
        return self.run("load", path)

    @contextmanager
    def services(self) -> Iterator[None]:
        """Engine and projector as two processes, one for each core."""
        with (self.folder / "services.log").open("a") as log:
            processes = [
                subprocess.Popen([*COMMAND, "run", role], env=self.environment(), stderr=log)
                for role in ("engine", "projector")
            ]
        try:
            yield
        finally:
            for process in processes:
                process.terminate()
                process.wait()
