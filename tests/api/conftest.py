import pytest

from tests.api.serving import admission, serving, serving_the_demo


@pytest.fixture(scope="session")
def demo(home, tmp_path_factory):
    """The demo's book. Tests must add no events to it."""
    with serving_the_demo(home, tmp_path_factory.mktemp("api")) as served:
        yield served


@pytest.fixture(scope="session")
def served(home, tmp_path_factory):
    """A book of three members, to which tests add events of their own at one fixed time."""
    with serving(home, tmp_path_factory.mktemp("api")) as served:
        served.load(map(admission, ("ALPHA", "BRAVO", "CHARLIE")))
        yield served


@pytest.fixture
def operator(served):
    return served.http(served.token())


@pytest.fixture
def beside(served, clearbook, monkeypatch):
    """The command line, on the book that is being served."""
    monkeypatch.setenv("CLEARBOOK_BOOK", served.settings.book)
    return clearbook
