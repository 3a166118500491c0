"""Types a page's commands into one shell, as its reader would."""

import os
import re
import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from clearbook.storage import embedded_postgres
from tests.manual import output
from tests.manual.addresses import SERVE, Addresses
from tests.manual.pages import ROOT, PageError, bare, steps

PATIENCE_SECONDS = 180
TERMINAL = {"COLUMNS": "200", "PYTHONUNBUFFERED": "1"}
# A reader gives these a terminal of their own.
_ENDLESS = re.compile(r"^(\w+=\S+ +)*\S*clearbook (serve|run|.* --follow)\b(?!.*(--help|[|&]$))")
_MOVES_FILES = re.compile(r"\b(rm|mv|cp|tar) ")


def follow(text, folder, commands, kafka, new_database):
    """Raises PageError at the first command that does not do what the page says."""
    todo = steps(text)
    folder.parent.chmod(0o711)  # under root, the first command would do so and print a notice
    shutil.copytree(ROOT / "examples", folder / "examples")
    programs = {path: path.read_text() for path in folder.glob("examples/*.py")}
    named = "\n".join([*(step.command for step in todo), *programs.values()])
    addresses = Addresses(named, kafka, new_database)
    for path, source in programs.items():
        path.write_text(addresses.with_free_ports(source))
    (folder / ".venv").symlink_to(Path(sys.executable).parents[1])
    unmet = {step.block: step.exits for step in todo if step.exits}
    with _Books(folder) as books, _shell(folder, commands) as shell:
        for step in todo:
            if _MOVES_FILES.search(step.command):
                books.close()
            else:
                books.keep_running()
            if _take(step, shell, addresses):
                unmet.pop(step.block, None)
    for line, status in unmet.items():
        raise PageError(f"Line {line}: no command of the block ends with status {status}.")


def _take(step, shell, addresses):
    command = addresses.in_command(step.command)
    if _ENDLESS.match(bare(command)) and not bare(command).endswith("&"):
        command = f"{bare(command)} &"
    status, log = shell.run(command)

    def printed():
        return addresses.as_shown(log.read_text()).replace(f"{shell.folder}/", "")

    def fault(what):
        return PageError(f"Line {step.line}: {what}\n\n$ {step.command}\n{printed()}")

    compared = step.output is not None
    if bare(command).endswith("&"):
        if SERVE.search(command) and not _soon(shell.last_job_listens):
            raise fault("the server did not start.")
        compared = bool(step.output)
        if compared:
            _soon(lambda: output.matches(step.output, printed()), 30)
    refused = bool(re.search("^Error: ", step.output or "", re.MULTILINE))
    if status is None:
        raise fault("the command did not end, or ended the shell.")
    if status and status != step.exits and not refused:
        raise fault(f"the command ended with status {status}.")
    if compared and not output.matches(step.output, printed()):
        raise fault(f"the output differs.\n\n{output.difference(step.output, printed())}")
    if refused and not status:
        raise fault("the command was expected to fail.")
    return status


def _soon(condition, seconds=PATIENCE_SECONDS):
    """Waits while the condition is False. None means that it will never hold."""
    deadline = time.monotonic() + seconds
    while (holds := condition()) is False and time.monotonic() < deadline:
        time.sleep(0.05)
    return holds


class _Books(ExitStack):
    """Saves each command from starting and stopping an embedded PostgreSQL."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._held = folder, set()

    def keep_running(self):
        for home in {data.parents[1] for data in self._folder.glob("*/postgres/PG_VERSION")}:
            if home not in self._held:
                self.enter_context(embedded_postgres.running(home))
                self._held.add(home)
                self.callback(self._held.remove, home)

    def __exit__(self, *error):
        self.keep_running()  # the last user stops a server, even one that a killed command started
        return super().__exit__(*error)


class _Shell:
    def __init__(self, process, folder):
        self._process, self.folder, self._count = process, folder, 0
        # The trap also sees a command that fails inside a loop.
        self._ask("trap 'failed=$?' ERR; echo")

    def run(self, command):
        """Returns the status, and the file that takes the output."""
        self._count += 1
        script, log = (self.folder.parent / f"{self._count}.{kind}" for kind in ("sh", "log"))
        script.write_text(command + "\n")
        # `head` closes the pipe, which fails the command before it.
        pipefail = "+o" if re.search(r"\|\s*head\b", command) else "-o"
        status = self._ask(
            f"set {pipefail} pipefail; failed=0; source {script} </dev/null >{log} 2>&1; "
            "echo $failed"
        )
        return int(status) if status else None, log

    def last_job_listens(self):
        with suppress(psutil.NoSuchProcess):
            job = psutil.Process(int(self._ask("echo $!")))
            if job.status() != psutil.STATUS_ZOMBIE:
                sockets = (s for p in (job, *job.children()) for s in p.net_connections())
                return any(socket.status == psutil.CONN_LISTEN for socket in sockets)
        return None

    def _ask(self, line):
        print(line, file=self._process.stdin, flush=True)
        answered, _, _ = select.select([self._process.stdout], [], [], PATIENCE_SECONDS)
        return self._process.stdout.readline().strip() if answered else None


@contextmanager
def _shell(folder, commands):
    environment = os.environ | {
        **TERMINAL,
        "PATH": os.pathsep.join([commands, str(Path(sys.executable).parent), os.environ["PATH"]]),
        "HOME": str(folder),
        "no_proxy": "127.0.0.1,localhost",
    }
    with subprocess.Popen(
        ["bash"],
        cwd=folder,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield _Shell(process, folder)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
