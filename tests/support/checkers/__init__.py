"""The official readers of Compose files and AsyncAPI documents, fetched once into `.cache`."""

import hashlib
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.support.broker import CACHE, turn_at
from tests.support.command import unavailable

HERE = Path(__file__).parent
COMPOSE_GO = "github.com/compose-spec/compose-go/v2@v2.16.2"
ASYNCAPI_PARSER = "@asyncapi/parser@3.6.3"


def load_compose(file, **variables):
    """The finished process: it has printed the project, or why there is none."""
    steps = (["mod", "init", "check"], ["get", COMPOSE_GO], ["build", "-mod=mod", "-o", "load"])
    folder = _built("compose.go", "go", steps)
    return subprocess.run([folder / "load", file], capture_output=True, text=True, env=variables)


def parse_asyncapi(file):
    steps = (["install", "--prefix", ".", "--no-audit", "--ignore-scripts", ASYNCAPI_PARSER],)
    command = ["node", _built("asyncapi.cjs", "npm", steps) / "asyncapi.cjs", file]
    return json.loads(subprocess.run(command, capture_output=True, check=True, timeout=300).stdout)


def _built(name, tool, steps):
    source = HERE / name
    version = hashlib.sha256(source.read_bytes() + repr(steps).encode()).hexdigest()[:8]
    folder = CACHE / f"{source.stem}-{version}"
    if not shutil.which(tool):
        unavailable(f"The checker {name} is built with `{tool}`, which is not installed")
    with turn_at(folder):
        if folder.exists():
            return folder
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            (partial := Path(scratch, "partial")).mkdir()
            shutil.copy(source, partial)
            for step in steps:
                _run([tool, *step], partial)
            partial.rename(folder)
    return folder


def _run(command, folder):
    # Go would otherwise ask git about the checkout that holds the cache.
    environment = os.environ | {"GOFLAGS": f"{os.environ.get('GOFLAGS', '')} -buildvcs=false"}
    try:
        subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, check=True, timeout=600
        )
    except subprocess.SubprocessError as error:
        unavailable(f"`{' '.join(command)}` failed: {str(error.stderr)[-400:]}")
