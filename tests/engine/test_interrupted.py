"""An embedded load that is cut off and run again ends as if it had not been."""

import gc
import os
import random
import subprocess
import time
from contextlib import contextmanager, suppress

import asyncpg
import psutil
import pytest

from clearbook.errors import ClearbookError
from clearbook.settings import Settings
from clearbook.storage import embedded_postgres
from clearbook.storage.logs import tables
from clearbook_projections import store
from tests.support.command import eventually, unavailable
from tests.support.simulation import MEMBERS, simulated

KILLS = int(os.environ.get("LOAD_KILLS", 4))


def result(clearbook):
    """Hashes are left out: each book has its own salts."""
    assert clearbook("verify").code == 0
    return (
        [line | {"hash": None} for line in clearbook.json("journal")],
        [clearbook.json("state", member) for member in MEMBERS],
        clearbook.json("alerts"),
    )


@pytest.fixture
def file(clearbook, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_SNAPSHOT_BYTES", "1")
    return clearbook.file([*simulated(1).events[:100], b"rubbish"])


@pytest.fixture
def undisturbed(clearbook, file, home, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("CLEARBOOK_HOME", str(home))
        patch.setenv("CLEARBOOK_BOOK", f"{Settings().book}-calm")
        clearbook.json("load", file, code=1)
        return result(clearbook)


class Stopped(BaseException):
    pass


def test_a_load_stopped_after_each_of_its_writes(clearbook, file, undisturbed, monkeypatch):
    """Within every transaction and between them, where a kill by the clock would seldom land."""
    writes = [(tables, "_append"), (tables._Writer, "commit"), (store, "project")]
    book, left = Settings().book, 0

    def stopping(write):
        async def wrapped(*arguments):
            nonlocal left
            done = await write(*arguments)
            if (left := left - 1) == 0:
                raise Stopped
            return done

        return wrapped

    for owner, name in writes:
        monkeypatch.setattr(owner, name, stopping(getattr(owner, name)))
    for point in range(1, 7):  # events, journal, alerts, outcomes, their commit, the projections
        monkeypatch.setenv("CLEARBOOK_BOOK", f"{book}-{point}")
        left = point
        with pytest.raises(Stopped):
            clearbook("load", file)
        clearbook.json("load", file, code=1)
        assert result(clearbook) == undisturbed, point


@pytest.mark.long
def test_a_load_killed_at_any_time(clearbook, folder, file, undisturbed, monkeypatch):
    """On a new folder each time, so that setting up the server is cut off too."""
    chance, began = random.Random(1), time.monotonic()
    assert clearbook.start("load", file).wait() == 1
    whole = time.monotonic() - began
    for number in range(KILLS):
        monkeypatch.setenv("CLEARBOOK_HOME", str(home := folder.with_name(f"killed-{number}")))
        load = clearbook.start("load", file)
        with suppress(subprocess.TimeoutExpired):
            load.wait(whole * (number + chance.random()) / KILLS)
            continue
        children = psutil.Process(load.pid).children(recursive=True)
        load.kill()
        for child in children if number % 2 else ():  # the server too
            with suppress(psutil.NoSuchProcess):
                child.kill()
        load.wait()
        with embedded_postgres.running(home):
            clearbook.json("load", file, code=1)
            assert result(clearbook) == undisturbed, number


@contextmanager
def small_disk(place):
    place.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", place]
    if (mounted := subprocess.run(mount, capture_output=True, text=True)).returncode:
        unavailable(f"a full disk needs a tmpfs: {mounted.stderr.strip()}")
    try:
        yield
    finally:
        gc.collect()  # a book that a failed command has left behind still has its files open
        eventually(lambda: subprocess.run(["umount", place], capture_output=True).returncode == 0)


def fill(folder, free_kb):
    disk = os.statvfs(folder)
    with (folder / "ballast").open("wb") as ballast:
        os.posix_fallocate(ballast.fileno(), 0, disk.f_bavail * disk.f_frsize - free_kb * 1024)


def while_it_is_set_up(clearbook, folder, sql):
    fill(folder, 9000)


def before_its_server_starts(clearbook, folder, sql):
    clearbook.load([])
    fill(folder, 0)


def within_a_transaction(clearbook, folder, sql):
    clearbook.load([])
    fill(folder, 400)


def at_the_write_ahead_log(clearbook, folder, sql):
    """The server finds no room for its next segment, and crashes."""
    with embedded_postgres.running(folder):
        clearbook.load([])
        fill(folder, 8000)
        with suppress(ClearbookError, asyncpg.PostgresError):
            sql("SELECT pg_switch_wal()")


@pytest.mark.parametrize(
    "run_out",
    [while_it_is_set_up, before_its_server_starts, within_a_transaction, at_the_write_ahead_log],
)
def test_a_load_stopped_by_a_full_disk(clearbook, folder, file, undisturbed, sql, run_out):
    with small_disk(folder):
        run_out(clearbook, folder, sql)
        failed = clearbook("load", file)
        (folder / "ballast").unlink()
        with embedded_postgres.running(folder):
            clearbook.json("load", file, code=1)
            assert result(clearbook) == undisturbed
        assert failed.code == 2 and "No space left on device" in failed.err, failed.err
