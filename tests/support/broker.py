"""A real Apache Kafka on loopback, run from its Maven artifacts.

`python -m tests.support.broker` keeps one running, for trying things out.
"""

import base64
import hashlib
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

POM = Path(__file__).with_name("kafka_pom.xml")
CACHE = Path(__file__).parents[2] / ".cache"

PROPERTIES = """
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:{controller}
listeners=PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller}
controller.listener.names=CONTROLLER
log.dirs={folder}/data
auto.create.topics.enable=false
group.initial.rebalance.delay.ms=0
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.min.isr=1
"""


class NoKafkaError(Exception):
    pass


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def libraries():
    if not shutil.which("java"):
        raise NoKafkaError("Kafka needs Java 17, and there is no `java`")
    version = subprocess.run(["java", "-version"], capture_output=True, text=True).stderr
    if not (found := re.search(r'version "(\d+)', version)) or int(found[1]) < 17:
        raise NoKafkaError("Kafka needs Java 17 or later")
    folder = CACHE / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:8]}"
    if not folder.exists():
        if not shutil.which("mvn"):
            raise NoKafkaError("Kafka is fetched with Maven, and there is no `mvn`")
        partial = folder.with_suffix(".partial")
        command = [
            "mvn",
            "-q",
            "-B",
            "-f",
            POM,
            "dependency:copy-dependencies",
            f"-DoutputDirectory={partial}",
        ]
        try:
            subprocess.run(command, capture_output=True, text=True, check=True, timeout=300)
        except subprocess.SubprocessError as error:
            raise NoKafkaError(
                f"Maven could not fetch Kafka: {str(error.stdout)[-300:]}"
            ) from error
        partial.rename(folder)
    return folder


def java(*arguments):
    return [
        "java",
        "-Xmx512m",
        "-XX:TieredStopAtLevel=1",
        "-cp",
        f"{libraries()}/*",
        *map(str, arguments),
    ]


@contextmanager
def running(folder, port=None):
    port = port or free_port()
    properties, log = folder / "server.properties", folder / "kafka.log"
    properties.write_text(PROPERTIES.format(port=port, controller=free_port(), folder=folder))
    cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
    command = java("kafka.tools.StorageTool", "format", f"--cluster-id={cluster}", "-c", properties)
    subprocess.run(command, check=True, capture_output=True)
    with log.open("w") as output:
        process = subprocess.Popen(java("kafka.Kafka", properties), stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 90
        while "Kafka Server started" not in log.read_text():
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()[-2000:]
            time.sleep(0.1)
        yield f"127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        tempfile.TemporaryDirectory() as scratch,
        running(Path(scratch)) as address,
        suppress(KeyboardInterrupt),
    ):
        print(f"export CLEARBOOK_KAFKA={address}", flush=True)
        signal.pause()
