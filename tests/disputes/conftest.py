import uuid

import pytest

from tests.disputes.stories import BOOKS
from tests.support.command import Command

pytest.register_assert_rewrite("tests.disputes.histories")


@pytest.fixture(scope="session")
def _loaded():
    return {}


@pytest.fixture
def book(clearbook, monkeypatch, _loaded):
    """Points the command at a book of `stories`, which is loaded once. Tests only read it."""

    def use(name, events=None, code=0) -> Command:
        new = name not in _loaded
        monkeypatch.setenv("CLEARBOOK_BOOK", _loaded.setdefault(name, f"b{uuid.uuid4().hex[:12]}"))
        if new:
            clearbook.load(events or BOOKS[name]().events, code)
        return clearbook

    return use
