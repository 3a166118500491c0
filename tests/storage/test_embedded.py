"""The embedded PostgreSQL, started and stopped by real commands."""

import json
import os
import pwd
import shutil
import subprocess

import psutil
import pytest

from clearbook import gateway
from clearbook.storage import embedded_postgres
from clearbook.storage.logs.interface import BATCH_SIZE
from tests.support.broker import free_port
from tests.support.command import eventually
from tests.support.scenarios import SCENARIOS, assert_states
from tests.support.story import Story, envelope

EVENTS = SCENARIOS[0] / "events.jsonl"


@pytest.mark.long
def test_commands_at_once_on_a_new_book_do_no_harm(clearbook, folder):
    loads = [clearbook.start("load", EVENTS, "--format", "json") for _ in range(3)]
    assert [load.wait() for load in loads] == [0, 0, 0]
    lines = [
        line for load in loads for line in load.log.read_text().splitlines() if line.startswith("{")
    ]
    firsts = [
        outcome["id"] for outcome in map(json.loads, lines) if outcome["status"] != "duplicate"
    ]
    assert sorted(firsts) == sorted(
        json.loads(line)["id"] for line in EVENTS.read_text().splitlines()
    )
    assert not (folder / "postgres" / "postmaster.pid").exists()
    assert clearbook("verify").code == 0


@pytest.mark.long
def test_a_book_opens_after_its_command_and_its_server_were_killed(clearbook, folder):
    clearbook.json("load", EVENTS)
    follower = clearbook.start("alerts", "--follow")
    eventually(follower.log.read_text)
    server = psutil.Process(int((folder / "postgres" / "postmaster.pid").read_text().split()[0]))
    processes = [server, *server.children()]
    follower.kill()
    for process in processes:
        process.kill()
    psutil.wait_procs(processes, timeout=2)
    with embedded_postgres.running(folder):
        assert_states(SCENARIOS[0], clearbook)


@pytest.mark.parametrize("name", ["a b, 'c' \"d\"", "long" * 40])
def test_any_folder_will_do_and_no_other_user_can_enter_it(clearbook, folder, monkeypatch, name):
    monkeypatch.setenv("CLEARBOOK_HOME", str(folder / name))
    with embedded_postgres.running(folder / name) as sockets:
        assert len(clearbook.load(Story().events)) == 2
        assert (
            sockets.stat().st_mode & 0o077
            == (folder / name / "postgres").stat().st_mode & 0o077
            == 0
        )
        server = psutil.Process(
            int((folder / name / "postgres" / "postmaster.pid").read_text().split()[0])
        )
        assert server.net_connections("inet") == []
    assert not sockets.exists()


def test_it_starts_for_a_user_who_is_not_root(clearbook, folder):
    pid = os.fork()
    if pid == 0:
        # Forked, since the interpreter may lie where no other user can start it.
        code = 1
        try:
            if os.geteuid() == 0:
                nobody = pwd.getpwnam("nobody")
                os.chown(folder.parent, nobody.pw_uid, nobody.pw_gid)
                os.setgid(nobody.pw_gid)
                os.setuid(nobody.pw_uid)
            with embedded_postgres.running(folder) as sockets:
                code = (
                    0 if (sockets / embedded_postgres.SOCKET).stat().st_uid == os.geteuid() else 1
                )
            shutil.rmtree(folder)
        finally:
            os._exit(code)
    assert os.waitpid(pid, 0)[1] == 0


def test_a_query_creates_no_book(clearbook, folder):
    result = clearbook("members")
    assert result.code == 2 and "There is no book" in result.err
    assert not folder.exists()


def test_the_scheduler_ticks_only_once_the_book_is_live(clearbook):
    services = clearbook.start("run", "all", CLEARBOOK_TICK_SECONDS=1)
    eventually(lambda: "engine active" in services.log.read_text())
    with pytest.raises(subprocess.TimeoutExpired):
        services.wait(2)
    assert clearbook.json("journal") == []
    clearbook.json("go-live")
    eventually(lambda: clearbook.json("journal", "--kind", "clock.ticked"))
    services.terminate()
    assert services.wait() == 0


def test_a_database_that_cannot_be_reached_is_named_without_its_password(clearbook, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_DATABASE_URL", f"postgresql://u:secret@127.0.0.1:{free_port()}/x")
    monkeypatch.setenv("CLEARBOOK_TIMEOUT_SECONDS", "0.5")
    result = clearbook("members")
    assert result.code == 2 and "cannot be reached" in result.err and "secret" not in result.err


@pytest.mark.long
def test_a_long_load_is_projected_beside_the_engine(clearbook, sql):
    ticks = [
        envelope(f"t{n}", "clock.ticked", "2020-03-09 10:00", {}) for n in range(2 * BATCH_SIZE - 2)
    ]
    load = clearbook.start("load", clearbook.file([*Story().events, *ticks]))
    assert load.wait(120) == 0, load.log.read_text()
    assert {row["seq"] for row in sql("SELECT seq FROM progress")} == {2 * BATCH_SIZE}
    assert clearbook("verify").code == 0


def test_a_query_says_why_it_takes_long_and_status_does_not_call_the_book_empty(
    clearbook, sql, monkeypatch, caplog
):
    clearbook.load(Story().events)
    monkeypatch.setattr(gateway, "TELL_EVERY", 2)
    assert clearbook("state", "ALPHA").code == 0 and "catching up" not in caplog.text
    sql("DELETE FROM progress WHERE projection = 'alerts'")
    assert "The book is empty" not in clearbook("status").out
    assert clearbook("state", "ALPHA").code == 0
    assert "catching up: 2 entries so far" in caplog.text
