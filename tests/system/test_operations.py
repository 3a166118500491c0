"""What an operator sees, and how the services meet a server that goes away."""

import asyncio
import json
import signal
import subprocess
import sys
from collections import Counter

import pytest

from clearbook.errors import UnavailableError
from clearbook.gateway import open_gateway
from clearbook.monitoring import health
from clearbook.settings import Settings
from clearbook_projections import store
from tests.support import broker, postgres
from tests.support.broker import free_port
from tests.support.command import eventually
from tests.support.services import get, logged, metric, plain, started
from tests.support.simulation import simulated
from tests.support.story import Story


@pytest.fixture
def server(clearbook, monkeypatch):
    with postgres.stopped() as server:
        server.start()
        monkeypatch.setenv("CLEARBOOK_DATABASE_URL", server.url)
        yield server


def lags(clearbook, code=0):
    (status,) = clearbook.json("status", code=code)
    return {reader["name"] for reader in status["readers"] if reader["lag_offsets"]}


def test_metrics_and_status_agree_with_the_book(either):
    port = free_port()
    started(either, "all", CLEARBOOK_MONITOR_PORT=port)
    eventually(lambda: get(port, "/readyz") == (200, "ok\n"))
    assert (get(port, "/healthz")[0], get(port, "/")[0]) == (200, 404)
    either("load", either.file(simulated(0).events[:80]))
    (status,), (verified,) = either.json("status"), either.json("verify")
    standing = Counter(alert["type"] for alert in either.json("alerts", "--open"))
    assert (status["entry"], status["head"]) == (verified["entries"], verified["head"])
    assert status["open_alerts"] == standing != {} and lags(either) == set()
    assert f"Entry {status['entry']}, hash {status['head']}" in either("status").out
    if not Settings().kafka:
        return  # `load` may have decided the events itself
    eventually(lambda: metric(port, "clearbook_journal_entry") == status["entry"])
    assert {t: metric(port, "clearbook_open_alerts", type=t) for t in standing} == standing
    told = Counter(message["data"]["status"] for message in plain("consume", "outcomes"))
    assert {s: metric(port, "clearbook_outcomes_total", status=s) for s in told} == told
    assert metric(port, "clearbook_decision_seconds_sum") > 0
    for reader in ("engine", "positions"):
        eventually(lambda r=reader: metric(port, "clearbook_lag_offsets", reader=r) == 0)


def test_a_service_whose_loop_stands_still_is_not_alive(monkeypatch):
    service = health.Health(["engine"])
    assert [service.answer(path)[0] for path in ("/healthz", "/readyz")] == [200, 503]
    monkeypatch.setattr(health, "STUCK_SECONDS", -1)
    assert service.answer("/healthz")[0] == 503


@pytest.mark.long
def test_a_standby_stays_warm_and_takes_over_from_an_engine_that_stops(on_kafka):
    ports = [free_port(), free_port()]
    engines = [started(on_kafka, "engine", "standing by", CLEARBOOK_MONITOR_PORT=p) for p in ports]
    started(on_kafka, "projector", "projector active")
    head = len(on_kafka.load(Story().events))
    eventually(lambda: [metric(port, "clearbook_journal_entry") for port in ports] == [head] * 2)
    active = eventually(lambda: [p for p in ports if metric(p, "clearbook_engine_active")])[0]
    engine = engines[ports.index(active)]
    engine.terminate()
    assert engine.wait(60) == 0 and logged(engine)[-1]["event"] == "stopped"
    assert on_kafka.load(Story(members=("A", "B", "C")).events[2:])[0]["status"] == "accepted"


@pytest.mark.long
def test_projectors_run_apart_and_status_names_those_behind(on_kafka, monkeypatch):
    started(on_kafka, "engine")
    on_kafka.start("run", "projector", "--except", "members")
    plain("publish", "events", on_kafka.file(Story().events))
    eventually(lambda: on_kafka("status").code < 2 and lags(on_kafka) == {"members"})
    assert on_kafka.json("journal") == []
    with monkeypatch.context() as patch:
        patch.setenv("CLEARBOOK_TIMEOUT_SECONDS", "3")
        eventually(lambda: on_kafka("status").code == 1)
    on_kafka.start("run", "projector", "--projection", "members")
    eventually(lambda: len(on_kafka.json("members")) == 2)


@pytest.mark.long
def test_with_the_database_gone_everything_comes_back_from_kafka(on_kafka, server):
    port = free_port()
    services = started(on_kafka, "all", CLEARBOOK_MONITOR_PORT=port)
    on_kafka("load", on_kafka.file(simulated(0).events[:80]))
    queries = (["journal"], ["state", "ALPHA"], ["alerts"], ["verify"])
    before, sent = [on_kafka.json(*words) for words in queries], plain("consume", "alerts")
    server.kill()
    eventually(lambda: "projector" in get(port, "/readyz")[1])
    assert get(port, "/healthz")[0] == 200
    server.create()
    server.start()
    eventually(lambda: on_kafka.json("journal") == before[0])
    assert [on_kafka.json(*words) for words in queries] == before
    assert plain("consume", "alerts") == sent != []
    causes = [line["cause"] for line in logged(services) if line["event"] == "starting again"]
    assert f"PostgreSQL at 127.0.0.1:{server.port}" in causes[0]
    assert server.password not in services.log.read_text()


def test_a_connection_that_was_lost_while_idle_is_a_passing_fault(clearbook):
    async def run():
        async with open_gateway(Settings()) as gateway:
            gateway.connection.terminate()
            await store.progress(gateway.connection)

    with pytest.raises(UnavailableError, match="was lost"):
        asyncio.run(run())


@pytest.mark.long
def test_a_database_that_falls_silent_hangs_no_command(clearbook, server):
    clearbook("load", clearbook.file(simulated(0).events[:80]))
    follower = clearbook.start("alerts", "--follow", CLEARBOOK_TIMEOUT_SECONDS=3)
    eventually(follower.log.read_text)
    for process in server.processes():
        process.suspend()
    assert follower.wait(90) == 2
    assert "was lost: the server does not answer" in follower.log.read_text()


@pytest.mark.long
def test_a_broker_that_falls_silent_hangs_no_service(java, clearbook, monkeypatch, tmp_path):
    port = free_port()
    with broker.cluster(tmp_path, 1) as (address, (node,)):
        monkeypatch.setenv("CLEARBOOK_KAFKA", address)
        services = started(
            clearbook, "all", CLEARBOOK_MONITOR_PORT=port, CLEARBOOK_TIMEOUT_SECONDS=3
        )
        eventually(lambda: get(port, "/readyz")[0] == 200)
        node.process.send_signal(signal.SIGSTOP)
        eventually(lambda: "engine" in get(port, "/readyz")[1])
        assert f"Kafka at {address} cannot be used" in services.log.read_text()
        node.process.send_signal(signal.SIGCONT)
        assert [line["status"] for line in clearbook.load(Story().events)] == ["accepted"] * 2
        node.process.send_signal(signal.SIGSTOP)
        services.terminate()
        assert services.wait(60) == 0


def test_a_password_that_a_library_logs_is_hidden(clearbook, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_DATABASE_URL", "postgresql://u:p%40ss-word@127.0.0.1/x")
    script = (
        "import logging; from clearbook.monitoring.log_format import configure, Settings; "
        "configure(Settings()); logging.getLogger('library').error('%s', 'p@ss-word p%40ss-word')"
    )
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stderr
    assert json.loads(said)["event"] == "*** ***"
