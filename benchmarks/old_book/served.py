"""What is asked of a running `clearbook serve`: through its API, and in a browser."""

import json
import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, OpenerDirector, ProxyHandler, Request, build_opener
from uuid import uuid4

from playwright.sync_api import sync_playwright

from clearbook_schemas.frankfurt import FRANKFURT

from ..rig import COMMAND, Rig

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


class Look(NamedTuple):
    pixels: int
    tracks_begin: date


@dataclass(frozen=True)
class Served:
    url: str
    token: str
    link: str
    # It holds the console's cookie.
    opener: OpenerDirector

    def what_if(self, event: bytes) -> None:
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/jsonl"}
        request = Request(f"{self.url}/v1/what-if", event, headers)
        with self.opener.open(request) as answer:
            (tried,) = json.load(answer)["events"]
        assert tried["would_be"]["status"] == "accepted", tried

    def page(self, path: str) -> None:
        with self.opener.open(self.url + path) as answer:
            answer.read()

    def look_at(self, path: str) -> Look | None:
        """In a window of 1,440 by 900 pixels. None on a machine without Chromium."""
        found = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
        if found is None:
            return None
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=found, args=QUIET)
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.set_default_timeout(120_000)
            page.goto(self.link)
            page.locator("#pulse").wait_for()
            page.goto(self.url + path)
            first = int(page.locator("#at-slider").get_attribute("min") or "")
            pixels = page.evaluate("document.documentElement.scrollHeight")
        return Look(pixels, datetime.fromtimestamp(first, FRANKFURT).date())


@contextmanager
def serving(rig: Rig) -> Iterator[Served]:
    name = f"bench-{uuid4().hex[:8]}"
    issued = rig.ran("token", "create", name, "--role", "operator", "--format", "json")
    log = rig.folder / "serve.log"
    with log.open("w") as output:
        command = [*COMMAND, "serve", "--port", "0"]
        process = subprocess.Popen(command, env=rig.environment(), stdout=output, stderr=output)
    try:
        while not (link := re.search(r"(http://\S+)/sign-in#\S+", log.read_text())):
            assert process.poll() is None, log.read_text()
            time.sleep(0.1)
        url, token = link[1], json.loads(issued.output)["token"]
        opener = build_opener(ProxyHandler({}), HTTPCookieProcessor())
        form = urlencode({"token": token}).encode()
        opener.open(Request(f"{url}/sign-in", form, {"Origin": url})).close()
        yield Served(url=url, token=token, link=link[0], opener=opener)
    finally:
        process.terminate()
        process.wait()
