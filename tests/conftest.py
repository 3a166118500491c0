import asyncio
import os
import shutil
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from clearbook import embedded_postgres
from clearbook.database import database
from clearbook.settings import Settings

pytest.register_assert_rewrite("tests.support")

from tests.support import broker  # noqa: E402
from tests.support.command import Command  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def unavailable(reason):
    """CI must run everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(autouse=True)
def _no_configuration_of_the_user(monkeypatch):
    for name in [name for name in os.environ if name.startswith("CLEARBOOK_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def home():
    """One PostgreSQL for all tests, in which each has a book of its own."""
    folder = Path(tempfile.mkdtemp(prefix="clearbook-tests-"))
    with embedded_postgres.running(folder):
        yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    try:
        broker.libraries()
    except broker.NoKafkaError as error:
        unavailable(str(error))
    with broker.running(tmp_path_factory.mktemp("kafka")) as address:
        yield address


@pytest.fixture
def clearbook(home, capfd, monkeypatch, tmp_path):
    """The command, on an empty embedded book."""
    monkeypatch.setenv("CLEARBOOK_HOME", str(home))
    monkeypatch.setenv("CLEARBOOK_BOOK", f"b{uuid.uuid4().hex[:12]}")
    command = Command(capfd, monkeypatch, tmp_path)
    yield command
    command.stop_all()


@pytest.fixture
def on_kafka(clearbook, kafka, monkeypatch):
    """The command, on an empty book whose logs are on Kafka. No service is running."""
    monkeypatch.setenv("CLEARBOOK_KAFKA", kafka)
    return clearbook


@pytest.fixture
def sql(clearbook):
    async def fetch(statement, *arguments):
        with database(Settings(), create=True) as db:
            async with db.connect() as connection:
                return await connection.fetch(statement, *arguments)

    return lambda *arguments: asyncio.run(fetch(*arguments))
