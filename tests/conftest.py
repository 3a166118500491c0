import asyncio
import logging
import os
import shutil
import tempfile
import uuid
from pathlib import Path

import pytest
import structlog
from hypothesis import settings

from clearbook.settings import Settings
from clearbook.storage import embedded_postgres
from clearbook.storage.database import database

pytest.register_assert_rewrite("tests.support")

from tests.support import broker  # noqa: E402
from tests.support.command import Command, unavailable  # noqa: E402
from tests.support.security import Security  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_configuration_of_the_user(monkeypatch):
    for name in [name for name in os.environ if name.startswith("CLEARBOOK_")]:
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def _no_log_left_open():
    """A service that runs in this process logs to a stream that is closed with its test."""
    yield
    if structlog.is_configured():
        structlog.reset_defaults()
        logging.root.handlers.clear()
        logging.getLogger("clearbook.engine.checkpoints").setLevel(logging.NOTSET)
        logging.captureWarnings(False)


@pytest.fixture(scope="session")
def home():
    """One PostgreSQL for all tests, in which each has a book of its own."""
    folder = Path(tempfile.mkdtemp(prefix="clearbook-tests-"))
    with embedded_postgres.running(folder):
        yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def java():
    try:
        broker.libraries()
    except broker.NoKafkaError as error:
        unavailable(str(error))


@pytest.fixture(scope="session")
def security(tmp_path_factory):
    return Security(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def kafka(java, security, tmp_path_factory):
    """Open to all at this address, and guarded at those of `security`."""
    with broker.cluster(tmp_path_factory.mktemp("kafka"), 1, security.guard) as (address, _):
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


@pytest.fixture(params=["tables", "kafka"])
def either(request, clearbook):
    """The command, once with each kind of log."""
    return request.getfixturevalue("on_kafka") if request.param == "kafka" else clearbook


@pytest.fixture
def folder(clearbook, monkeypatch):
    """For an embedded server of the test's own."""
    parent = Path(tempfile.mkdtemp(prefix="clearbook-tests-"))
    monkeypatch.setenv("CLEARBOOK_HOME", str(parent / "book"))
    yield parent / "book"
    clearbook.stop_all()
    for data in parent.rglob("postgres"):
        with embedded_postgres.running(data.parent):
            pass  # the last user stops it
    shutil.rmtree(parent)


@pytest.fixture
def sql(clearbook):
    async def fetch(statement, *arguments):
        with database(Settings(), create=True) as db:
            async with db.connect() as connection:
                return await connection.fetch(statement, *arguments)

    return lambda *arguments: asyncio.run(fetch(*arguments))
