"""The manual's commands, run by a shell as a reader would type them."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from shutil import which

import pytest
from typer.main import get_command

from clearbook.cli.main import app
from clearbook.storage import embedded_postgres
from tests.support.broker import free_port
from tests.support.command import unavailable

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
SET_UP = re.compile(r"^(make|pip) .*\n", re.MULTILINE)  # CI has run these by then


def blocks(page):
    return re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def shell(folder):
    """Runs lines until one fails, in a folder that has the examples. Returns what they print."""
    (folder.parent / "examples").symlink_to(ROOT / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(*lines):
        script = "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n" + "".join(lines)
        with subprocess.Popen(
            ["bash", "-ec", SET_UP.sub("", script)],
            cwd=folder.parent,
            env=os.environ | {"PATH": path, "COLUMNS": "200", "no_proxy": "127.0.0.1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                printed, _ = process.communicate(timeout=300)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
        assert process.returncode == 0, printed
        return printed

    return run


@pytest.fixture
def on_the_shared_server(shell, home, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_HOME", str(home))
    return shell


def test_the_readme(shell, folder):
    with embedded_postgres.running(folder.parent / "my-book"):
        printed = shell(blocks("README.md")[1])
    assert "penalty.charged" in printed


def test_the_guides_that_start_from_the_demo(shell, folder):
    with embedded_postgres.running(folder.parent / ".clearbook-demo"):
        shell("CLEARBOOK_HOME=.clearbook-demo clearbook demo\n")
        assert "760,000.00" in shell(*blocks("docs/disputes.md"))
        assert "760,000.00" in shell(blocks("docs/reports.md")[0])


def test_tables_are_loaded_and_reconciled(on_the_shared_server):
    printed = on_the_shared_server(*blocks("docs/files.md"), blocks("docs/reports.md")[1])
    assert re.search(r"notional +2 +0\n", printed)  # both rows agree


def test_publishing(on_the_shared_server):
    assert "1 event: 1 accepted" in on_the_shared_server(*blocks("docs/events.md"))


def test_subscribing(on_the_shared_server):
    assert '"type":"penalty.charged"' in on_the_shared_server(*blocks("docs/alerts.md"))


def test_fpml(on_the_shared_server):
    assert "ALPHA-OWN-1" in on_the_shared_server(*blocks("docs/fpml.md"))


def test_the_walk_throughs(on_the_shared_server):
    printed = on_the_shared_server(*blocks("examples/README.md"))
    assert "T1/3" in printed
    assert "rejected" not in printed.replace("0 rejected", "")


def test_the_api(on_the_shared_server):
    if not which("curl"):
        unavailable("curl is not installed")
    port = free_port()
    (typed,) = blocks("docs/api.md")
    typed = typed.replace("8080", str(port)).replace(" serve ", f" serve --port {port} ")
    assert '"penalties":[{' in on_the_shared_server(typed)


def test_kafka_and_a_move_to_it(on_the_shared_server, kafka):
    start, move = blocks("docs/operating.md")
    # As the page allows, the embedded server stands in for the database.
    typed = re.sub(r"(export )?CLEARBOOK_DATABASE_URL=\S+", "", start + move)
    typed = typed.replace("127.0.0.1:9092", kafka)
    typed = typed.replace("CLEARBOOK_KAFKA=...", "CLEARBOOK_BOOK=${CLEARBOOK_BOOK}_moved")
    heads = re.findall(r"\b[0-9a-f]{64}\b", on_the_shared_server(typed))
    # Of the backup, of the dry run and of the restore.
    assert heads == [heads[0]] * 3


def test_every_command_is_in_the_reference():
    reference = (ROOT / "docs/command-line.md").read_text()
    commands = [name for name, command in get_command(app).commands.items() if not command.hidden]
    assert [name for name in commands if not re.search(f"`{name}[ `]", reference)] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
