import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.api.serving import serving, serving_the_demo
from tests.conftest import unavailable

PATIENCE_MS = 40_000
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    """For a module only: while Playwright runs, `asyncio.run` cannot."""
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        unavailable("The browser tests need Chromium on PATH, or its path in CHROMIUM.")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def demo(browser, home, tmp_path_factory):
    with serving_the_demo(home, tmp_path_factory.mktemp("console")) as served:
        yield served


@pytest.fixture
def empty(browser, home, tmp_path):
    with serving(home, tmp_path) as served:
        yield served


@pytest.fixture
def page(browser):
    """A script error, a breach of the page's policy or a request off loopback fails the test."""
    context = browser.new_context(
        viewport={"width": 1440, "height": 900}, permissions=["clipboard-read", "clipboard-write"]
    )
    context.set_default_timeout(PATIENCE_MS)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda m: "Content Security Policy" in m.text and faults.append(m.text))
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
    yield page
    context.close()
    assert faults == []
