"""Runs work on a throw-away copy of this process, and so of its book.

The system shares the memory until one side writes, so a copy takes milliseconds where
`deepcopy` can take minutes. Whatever the work does to its book is gone with it.
"""

import gc
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NoReturn, TypeVar

T = TypeVar("T")

# Only the calling thread is copied. If the work waits for a lock that another held, this ends it.
MAX_SECONDS = 900
# Nobody waits for this work, and now and then it merges years of closed history.
MAX_BACKGROUND_SECONDS = 7200


class NoCopyError(Exception):
    """There is no result: the work has raised, or the machine gave no copy or took it away."""


def result_of(work: Callable[[], T]) -> T:
    """The work must be pure computation on the book: no log, no socket and no other thread."""
    child, pipe = _start(work)
    with pipe:
        answer = pipe.read()
    result: T = _outcome(child, answer)
    return result


class Background:
    """A copy that works while this process goes on. The process does not end before it."""

    def __init__(
        self,
        work: Callable[[], str | None],
        done: Callable[[str | None], None],
        files: Collection[int],
    ) -> None:
        """The work returns what went wrong, if anything, and `done` is told in another thread.

        Of what this process has open, the work can use only the descriptors `files`.
        """
        self._child, pipe = _start(work, partial(_stand_aside, files))
        self._ending, self._ended, self._stopped = threading.Lock(), False, False
        self._watcher = threading.Thread(target=self._watch, args=(pipe, done), daemon=False)
        self._watcher.start()

    @property
    def running(self) -> bool:
        return self._watcher.is_alive()

    def wait(self) -> None:
        self._watcher.join()

    def stop(self) -> None:
        # Under the lock, since its number may be another's as soon as it has been waited for.
        with self._ending:
            if not self._ended:
                self._stopped = True
                os.kill(self._child, signal.SIGKILL)

    def _watch(self, pipe: IO[bytes], done: Callable[[str | None], None]) -> None:
        with pipe:
            answer = pipe.read()
        with self._ending:
            self._ended = True
        try:
            done(_outcome(self._child, answer))
        except NoCopyError as error:
            if not self._stopped:
                done(str(error))


def _start(
    work: Callable[[], object], prepare: Callable[[int], None] | None = None
) -> tuple[int, IO[bytes]]:
    receiving, sending = os.pipe()
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if not child:
            _as_copy(work, sending, prepare)
    except OSError as error:
        os.close(receiving)
        raise NoCopyError(f"the process cannot be copied: {error}") from error
    finally:
        os.close(sending)
    return child, os.fdopen(receiving, "rb")


def _outcome(child: int, answer: bytes) -> Any:
    if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
        raise NoCopyError(f"the copy of the process ended with status {status}")
    return pickle.loads(answer)


def _as_copy(
    work: Callable[[], object], sending: int, prepare: Callable[[int], None] | None
) -> NoReturn:
    status = 1
    try:
        # A collection would touch, and so copy, every page of the book.
        gc.disable()
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(MAX_SECONDS)
        if prepare:
            prepare(sending)
        with os.fdopen(sending, "wb") as pipe:
            pickle.dump(work(), pipe)
        status = 0
    finally:
        os._exit(status)


def _stand_aside(files: Collection[int], sending: int) -> None:
    """If its parent dies, a copy must not hold on to the parent's ports, locks and connections."""
    signal.alarm(MAX_BACKGROUND_SECONDS)
    signal.set_wakeup_fd(-1)
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_DFL)
    inherited = {int(path.name) for path in Path("/dev/fd").iterdir()}
    # Covered and not closed, or a forgotten handle might write into a new file of the same number.
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in inherited - {0, 1, 2, nothing, sending, *files}:
        os.dup2(nothing, descriptor)
    # Where memory runs out, Linux should end this copy and not the engine.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
