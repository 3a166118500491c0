"""TLS, SASL and the ACLs of `deploy/kafka`, with Kafka's own Java tools as the other team."""

import asyncio
import json
import os
import shlex
import subprocess
from pathlib import Path

import pytest
from confluent_kafka import KafkaException, Producer
from jsonschema import Draft202012Validator

from clearbook.settings import Settings
from clearbook.storage.logs.kafka import open_log
from tests.support import broker, postgres, scenarios
from tests.support.command import eventually
from tests.support.services import plain, started
from tests.support.story import Story

ROOT = Path(__file__).parents[2]


def tool(name, *arguments, stdin=None):
    command = broker.java(f"org.apache.kafka.tools.{name}", *arguments)
    return subprocess.run(command, input=stdin, capture_output=True, check=True, timeout=240)


def set_acls(folder):
    script = folder / "kafka-acls.sh"
    command = shlex.join(broker.java("org.apache.kafka.tools.AclCommand"))
    script.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    script.chmod(0o755)
    subprocess.run(
        [ROOT / "deploy/kafka/acls.sh", Settings().book, "--bootstrap-server", Settings().kafka],
        env=os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"},
        check=True,
    )


def java_login(security, folder, account):
    path = folder / f"{account}.properties"
    path.write_text(
        "security.protocol=SASL_SSL\nsasl.mechanism=PLAIN\nssl.truststore.type=PEM\n"
        f"ssl.truststore.location={security.ca}\n"
        "sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required "
        f'username="{account}" password="{security.password}";\n'
    )
    return path


def use(monkeypatch, environment):
    for name, value in environment.items():
        monkeypatch.setenv(name, str(value))


async def published(event):
    async with open_log(Settings()) as log:
        return await log.publish([event])


def publish_in_a_transaction(security, transactional_id, event):
    producer = Producer(
        {
            "bootstrap.servers": security.sasl,
            "security.protocol": "SASL_SSL",
            "ssl.ca.location": str(security.ca),
            "sasl.mechanism": "PLAIN",
            "sasl.username": "publisher",
            "sasl.password": security.password,
            "transactional.id": Settings().topic(transactional_id),
        }
    )
    producer.init_transactions(120)
    producer.begin_transaction()
    producer.produce(Settings().topic("events"), event)
    producer.commit_transaction(120)


def require_valid(name, messages):
    schema = json.loads((ROOT / f"schemas/published/{name}.schema.json").read_text())
    validator = Draft202012Validator(schema)
    assert messages and [e.message for m in messages for e in validator.iter_errors(m)] == []


@pytest.mark.long
def test_java_clients_and_the_services_work_within_their_acls(
    on_kafka, security, monkeypatch, tmp_path
):
    settings, scenario = Settings(), ROOT / "tests/scenarios/fx-2020-03"
    events = (scenario / "events.jsonl").read_bytes()
    assert on_kafka("create-topics").code == 0
    set_acls(tmp_path)
    scram = f"SCRAM-SHA-512=[password={security.password}]"
    command = ["--bootstrap-server", settings.kafka, "--alter", "--user", "engine"]
    subprocess.run(
        broker.java("kafka.admin.ConfigCommand", *command, "--add-config", scram), check=True
    )
    services = [
        started(on_kafka, "engine", **security.login("engine", "SCRAM-SHA-512")),
        started(on_kafka, "projector", "projector active", **security.login("projector")),
    ]

    def publish(topic, lines):
        login = java_login(security, tmp_path, "publisher")
        where = ("--bootstrap-server", security.sasl, "--topic", settings.topic(topic))
        return tool("ConsoleProducer", *where, "--producer.config", login, stdin=lines)

    first, rest = events.split(b"\n", 1)
    publish_in_a_transaction(security, "clients.venue", first)
    with pytest.raises(KafkaException, match="TRANSACTIONAL_ID_AUTHORIZATION_FAILED"):
        publish_in_a_transaction(security, "engine", first)
    publish("events", rest)
    publish("journal", b"forged\n")  # the ACLs refuse it, or `verify` would fail
    with monkeypatch.context() as patch:
        use(patch, security.login("api"))
        assert on_kafka.load(events.splitlines()[:1])[0]["status"] == "duplicate"
        assert on_kafka("status").code == on_kafka("verify").code == 0
        projected = on_kafka.json("alerts")
    printed = tool(
        "consumer.ConsoleConsumer",
        *("--bootstrap-server", security.sasl, "--topic", settings.topic("alerts")),
        *("--consumer.config", java_login(security, tmp_path, "subscriber")),
        *("--group", settings.topic("clients.risk"), "--isolation-level", "read_committed"),
        *("--from-beginning", "--max-messages", len(projected)),
    ).stdout
    alerts = [json.loads(line) for line in printed.splitlines()]
    assert [alert["data"] for alert in alerts] == projected
    scenarios.assert_alerts(scenario, projected)
    require_valid("alert", alerts)
    for name, topic in (("event", "events"), ("outcome", "outcomes")):
        require_valid(name, plain("consume", topic))
    require_valid("journal-record", plain("consume", "journal"))
    use(monkeypatch, security.login("scheduler"))
    assert asyncio.run(published(events.splitlines()[0]))
    assert all(security.password not in service.log.read_text() for service in services)


def test_a_client_certificate_opens_a_broker_that_asks_for_one(on_kafka, security, monkeypatch):
    tls = {"CLEARBOOK_KAFKA_TLS": "true", "CLEARBOOK_KAFKA_CA_FILE": security.ca}
    use(monkeypatch, tls | {"CLEARBOOK_KAFKA": security.mutual_tls})
    with monkeypatch.context() as patch:
        patch.setenv("CLEARBOOK_TIMEOUT_SECONDS", "1")
        assert on_kafka("create-topics").code == 2
    monkeypatch.setenv("CLEARBOOK_KAFKA_CERT_FILE", str(security.client))
    assert on_kafka("create-topics").code == 0


@pytest.mark.parametrize(
    ("variable", "cause"),
    [("CA_FILE", "CERTIFICATE_VERIFY_FAILED"), ("PASSWORD", "Invalid username or password")],
)
def test_a_wrong_authority_or_password_is_named(on_kafka, security, variable, cause):
    wrong = security.login("engine") | {f"CLEARBOOK_KAFKA_{variable}": security.other_ca}
    engine = on_kafka.start("run", "engine", **wrong)
    eventually(lambda: cause in engine.log.read_text())
    assert "standing by" not in engine.log.read_text()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"USERNAME": "u"}, "set both"),
        ({"CA_FILE": "ca.pem"}, "needs CLEARBOOK_KAFKA_TLS"),
        ({"USERNAME": "u", "PASSWORD": "hush", "SASL_MECHANISM": "PLAIN"}, "sends the password"),
    ],
)
def test_half_set_security_is_refused(clearbook, monkeypatch, given, message):
    use(monkeypatch, {f"CLEARBOOK_KAFKA_{name}": value for name, value in given.items()})
    result = clearbook("status")
    assert result.code == 2 and message in result.err and "hush" not in result.err


def test_postgresql_over_tls(clearbook, security, monkeypatch, sql):
    with postgres.stopped(postgres.installed()) as server:
        pem = server.give("server.pem", security.server.read_bytes())
        server.options = ["--ssl=on", f"--ssl-cert-file={pem}", f"--ssl-key-file={pem}"]
        server.start()
        url = f"postgresql://{server.user}@127.0.0.1:{server.port}/postgres?sslmode=verify-full"
        monkeypatch.setenv("CLEARBOOK_DATABASE_PASSWORD", server.password)
        monkeypatch.setenv("CLEARBOOK_DATABASE_URL", f"{url}&sslrootcert={security.ca}")
        assert len(clearbook.load(Story().events)) == 2
        assert sql("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()")[0]["ssl"]
        monkeypatch.setenv("CLEARBOOK_DATABASE_URL", f"{url}&sslrootcert={security.other_ca}")
        assert "certificate verify failed" in clearbook("members").err
