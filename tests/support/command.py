"""The `clearbook` command, run in this process or as one of its own."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest

from clearbook.cli.main import main


@dataclass
class Result:
    code: int
    out: str
    err: str


def unavailable(reason):
    """CI must run everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


class Command:
    def __init__(self, capture, monkeypatch, folder):
        self._capture, self._monkeypatch, self.folder = capture, monkeypatch, folder
        self.processes = []

    def __call__(self, *words):
        self._capture.readouterr()
        self._monkeypatch.setattr(sys, "argv", ["clearbook", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Result(stopped.value.code, *self._capture.readouterr())

    def json(self, *words, code=0):
        result = self(*words, "--format", "json")
        assert result.code == code, result
        return [json.loads(line) for line in result.out.splitlines()]

    def file(self, events):
        path = self.folder / f"events-{len(list(self.folder.iterdir()))}.jsonl"
        path.write_bytes(b"\n".join(events) + b"\n")
        return path

    def load(self, events, code=0):
        return self.json("load", self.file(events), code=code)

    def start(self, *words, **environment):
        """Its output goes to the file `process.log`."""
        log = self.folder / f"process-{len(self.processes)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", "clearbook", *map(str, words)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=os.environ | {name: str(value) for name, value in environment.items()},
            )
        process.log = log
        self.processes.append(process)
        return process

    def stop_all(self):
        for process in self.processes:
            process.kill()
            process.wait()
