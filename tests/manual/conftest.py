import asyncio
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import asyncpg
import pytest
from confluent_kafka.admin import AdminClient

from clearbook.settings import Settings
from clearbook.storage.database import database
from tests.contract import released
from tests.manual import pages, reader, warm
from tests.support import postgres
from tests.support.command import eventually

DEMO = ".clearbook-demo"
FIRST_RELEASE = "release-0.1"


@pytest.fixture(scope="session")
def demo_book():
    with tempfile.TemporaryDirectory(prefix="clearbook-tests-") as folder:
        home = Path(folder) / DEMO
        clean = {k: v for k, v in os.environ.items() if not k.startswith("CLEARBOOK_")}
        command = [sys.executable, "-m", "clearbook", "demo"]
        subprocess.run(command, env=clean | {"CLEARBOOK_HOME": str(home)}, check=True)
        yield home


@pytest.fixture(scope="session")
def warm_command():
    """A folder with a `clearbook` that starts at once."""
    with tempfile.TemporaryDirectory(prefix="clearbook-tests-") as folder:
        address, command = Path(folder, "socket"), Path(folder, "clearbook")
        command.write_text(f'#!/bin/sh\nexec {sys.executable} -I {warm.__file__} {address} "$@"\n')
        command.chmod(0o755)
        with subprocess.Popen(
            [sys.executable, "-m", warm.__name__, address],
            cwd=pages.ROOT,
            env=os.environ | reader.TERMINAL,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,  # or Python would take each command's output to be seekable
            start_new_session=True,
        ) as server:
            try:
                eventually(address.exists)
                yield folder
            finally:
                os.killpg(server.pid, signal.SIGKILL)


@pytest.fixture(scope="session")
def database_server():
    with postgres.stopped() as server:
        server.start()
        yield server


async def _create_database(url):
    name = f"d{uuid.uuid4().hex}"
    connection = await asyncpg.connect(url)
    await connection.execute(f"CREATE DATABASE {name}")
    await connection.close()
    return url.removesuffix("postgres") + name


def _leave_a_book_of_the_first_release(folder):
    """With the backup and the head that the page on upgrading has its reader make."""
    shutil.copy(released.STORED / "backup.jsonl.gz", folder / f"{FIRST_RELEASE}.jsonl.gz")
    (folder / f"{FIRST_RELEASE}.head").write_text(released.HEAD)

    async def fill(server):
        connection = await asyncpg.connect(**server.arguments)
        await connection.execute(
            "CREATE SCHEMA clearbook_main; SET search_path = clearbook_main;"
            + released.unpacked("tables.sql").decode()
        )
        await connection.close()

    with database(Settings(home=folder / ".clearbook"), create=True) as db:
        asyncio.run(fill(db.servers[0]))


@contextmanager
def _leaving_no_topics(address):
    """Every page calls its book `main`."""
    admin = AdminClient({"bootstrap.servers": address})
    before = set(admin.list_topics(timeout=60).topics)
    try:
        yield address
    finally:
        added = set(admin.list_topics(timeout=60).topics) - before
        if ours := [topic for topic in added if topic.startswith("clearbook.")]:
            for deletion in admin.delete_topics(ours).values():
                deletion.result()


@pytest.fixture
def follow(request):
    """Runs the commands of a page in a fresh folder. Servers start only for a page that asks."""
    fixture = request.getfixturevalue

    def run(text):
        with ExitStack() as stack:
            parent = stack.enter_context(tempfile.TemporaryDirectory(prefix="clearbook-tests-"))
            folder = Path(parent).resolve() / "reader"
            folder.mkdir()
            if any(DEMO in step.command for step in pages.steps(text)):
                # Unlike shutil, cp keeps the owner, which matters to PostgreSQL under root.
                subprocess.run(["cp", "-a", fixture("demo_book"), folder], check=True)
            if any(FIRST_RELEASE in step.command for step in pages.steps(text)):
                _leave_a_book_of_the_first_release(folder)
            reader.follow(
                text,
                folder,
                fixture("warm_command"),
                kafka=lambda: stack.enter_context(_leaving_no_topics(fixture("kafka"))),
                new_database=lambda: asyncio.run(_create_database(fixture("database_server").url)),
            )

    return run
