"""Run by a new environment's Python, in an empty folder: the demo, a template and the console."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from threading import Timer

import httpx2

import clearbook

COMMAND = Path(sys.executable).with_name("clearbook")
SECONDS = 300
PAGES = {
    "/": "BRAVO",
    "/members/ALPHA": "ALPHA-OWN",
    "/reports?name=trial-balance": "variation_margin",
}


def run(*words: str) -> str:
    done = subprocess.run(
        [COMMAND, *words], stdout=subprocess.PIPE, text=True, check=True, timeout=SECONDS
    )
    return done.stdout


def browse(url: str) -> None:
    token = run("token", "create", "install-check", "--role", "operator").strip()
    with httpx2.Client(base_url=url, timeout=SECONDS, trust_env=False) as browser:
        browser.post("/sign-in", data={"token": token}, headers={"Origin": url})
        for path, wanted in PAGES.items():
            page = browser.get(path).raise_for_status().text
            assert wanted in page, path
            for asset in set(re.findall(r'"(/static/[^"]+)"', page)):
                browser.get(asset).raise_for_status()


def main() -> None:
    assert Path(clearbook.__file__).is_relative_to(sys.prefix), "it runs from the checkout"
    os.environ["CLEARBOOK_HOME"] = "book"
    with subprocess.Popen([COMMAND, "serve", "--port", "0"], stdout=subprocess.PIPE) as server:
        deadline = Timer(SECONDS, server.kill)
        deadline.start()
        try:
            links = (re.search(rb"(http://\S+)/sign-in#", line) for line in server.stdout or ())
            link = next(filter(None, links), None)
            assert link, "the server ended without a sign-in link"
            assert "EUR 760,000.00 as known then" in run("demo")
            run("template", "trades", "--output", "trades.xlsx")
            assert zipfile.is_zipfile("trades.xlsx")
            browse(link[1].decode())
        finally:
            deadline.cancel()
            server.terminate()


if __name__ == "__main__":
    main()
