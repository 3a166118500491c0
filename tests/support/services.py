"""Running services, and what an operator or another team would do beside them."""

import asyncio
import json
import subprocess
import sys
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

from aiokafka.admin import AIOKafkaAdminClient
from prometheus_client.parser import text_string_to_metric_families

from clearbook.settings import Settings

from . import plain_client
from .command import eventually


def plain(action, topic, *file):
    command = [
        sys.executable,
        "-I",
        plain_client.__file__,
        Settings().kafka,
        action,
        Settings().topic(topic),
        *file,
    ]
    printed = subprocess.run(command, check=True, capture_output=True, timeout=120).stdout
    return [json.loads(line) for line in printed.splitlines()]


def administer(action):
    async def run():
        admin = AIOKafkaAdminClient(bootstrap_servers=Settings().kafka)
        await admin.start()
        try:
            await action(admin)
        finally:
            await admin.close()

    asyncio.run(run())


def started(clearbook, role, says="engine active", **environment):
    process = clearbook.start("run", role, **environment)
    eventually(lambda: says in process.log.read_text() or process.poll() is not None)
    assert process.poll() is None, process.log.read_text()
    return process


def refusal(clearbook, role="engine"):
    process = clearbook.start("run", role)
    assert process.wait(120) == 2, process.log.read_text()
    return process.log.read_text()


def get(port, path):
    """The status and body, or 0 while nothing answers."""
    try:
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}{path}", timeout=10) as r:
            return r.status, r.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


def metric(port, name, **labels):
    samples = (
        sample
        for family in text_string_to_metric_families(get(port, "/metrics")[1])
        for sample in family.samples
    )
    return next((s.value for s in samples if (s.name, s.labels) == (name, labels)), None)


def logged(process):
    """The complete lines of a service's log."""
    return [json.loads(line) for line in process.log.read_text().split("\n")[:-1]]
