"""A real Apache Kafka on loopback, run from its Maven artifacts.

`python -m tests.support.broker` keeps one running, for trying things out.
"""

import base64
import fcntl
import hashlib
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count
from pathlib import Path

POM = Path(__file__).with_name("kafka_pom.xml")
CACHE = Path(__file__).parents[2] / ".cache"
_PORTS = count(10_000 + os.getpid() % 40 * 500)


class NoKafkaError(Exception):
    pass


def free_port():
    """Below the range of outgoing connections, which could take it while its server is down."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port := next(_PORTS)))
            return port


@contextmanager
def turn_at(folder):
    """Several workers may want the same folder of the cache at once."""
    CACHE.mkdir(exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@cache
def libraries():
    if not shutil.which("java"):
        raise NoKafkaError("Kafka needs Java 17, and there is no `java`")
    version = subprocess.run(["java", "-version"], capture_output=True, text=True).stderr
    if not (found := re.search(r'version "(\d+)', version)) or int(found[1]) < 17:
        raise NoKafkaError("Kafka needs Java 17 or later")
    folder = CACHE / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:8]}"
    with turn_at(folder):
        if folder.exists():
            return folder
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
    options = ("-Xmx400m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
    return ["java", *options, "-cp", f"{libraries()}/*", *map(str, arguments)]


class Broker:
    """One node, which keeps its data from one start to the next."""

    def __init__(self, folder, properties, cluster_id=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.log, self._file = folder / "kafka.log", folder / "server.properties"
        lines = (f"{k}={v}\n" for k, v in (properties | {"log.dirs": folder / "data"}).items())
        self._file.write_text("".join(lines))
        identity = f"--cluster-id={cluster_id or new_cluster_id()}"
        command = java("kafka.tools.StorageTool", "format", identity, "-c", self._file)
        formatted = subprocess.run(command, capture_output=True, text=True)
        assert formatted.returncode == 0, formatted.stdout + formatted.stderr
        self.process, self.environment = None, {}

    def start(self):
        with self.log.open("w") as output:
            command, environment = java("kafka.Kafka", self._file), os.environ | self.environment
            self.process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)

    def wait_until_up(self):
        deadline = time.monotonic() + 240
        while "Kafka Server started" not in (said := self.log.read_text()):
            assert self.process.poll() is None and time.monotonic() < deadline, said[-2000:]
            time.sleep(0.1)

    def stop(self, how=signal.SIGKILL):
        if self.process:
            self.process.send_signal(how)
            self.process.wait(240)


def new_cluster_id():
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


def node_properties(node, port, controllers):
    size = len(controllers)
    voters = (f"{number}@127.0.0.1:{at}" for number, at in enumerate(controllers))
    return {
        "process.roles": "broker,controller",
        "node.id": node,
        "controller.quorum.voters": ",".join(voters),
        "listeners": f"PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controllers[node]}",
        "controller.listener.names": "CONTROLLER",
        "auto.create.topics.enable": "false",
        "group.initial.rebalance.delay.ms": 0,
        "log.cleaner.dedupe.buffer.size": 2**22,
        "offsets.topic.replication.factor": size,
        "offsets.topic.num.partitions": size,
        "transaction.state.log.replication.factor": size,
        "transaction.state.log.num.partitions": size,
        "transaction.state.log.min.isr": size // 2 + 1,
    }


@contextmanager
def started(brokers):
    try:
        for broker in brokers:
            broker.start()
        for broker in brokers:
            broker.wait_until_up()
        yield
    finally:
        for broker in brokers:
            broker.stop()


@contextmanager
def cluster(folder, size, adjust=lambda properties: properties):
    """Yields the bootstrap servers and the brokers."""
    ports, controllers = ([free_port() for _ in range(size)] for _ in range(2))
    identity = new_cluster_id()
    brokers = [
        Broker(folder / f"broker-{n}", adjust(node_properties(n, port, controllers)), identity)
        for n, port in enumerate(ports)
    ]
    with started(brokers):
        yield ",".join(f"127.0.0.1:{port}" for port in ports), brokers


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        tempfile.TemporaryDirectory() as scratch,
        cluster(Path(scratch), 1) as (address, _),
        suppress(KeyboardInterrupt),
    ):
        print(f"export CLEARBOOK_KAFKA={address}", flush=True)
        signal.pause()
