"""The compose file's own commands and environment, as local processes, and the other manifests."""

import asyncio
import json
import re
import secrets
import subprocess
import sys
from pathlib import Path

import asyncpg
import pytest
import yaml
from prometheus_client import REGISTRY

from clearbook.monitoring import metrics, webhooks  # noqa: F401 (registers them)
from clearbook.settings import Settings
from tests.support import broker, checkers, postgres
from tests.support.command import eventually
from tests.support.services import metric

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text()


def interpolated(text, variables):
    """Compose's ${NAME:-default} and ${NAME:?complaint}."""

    def value(found):
        return variables[found[1]] if found[2] == "?" else variables.get(found[1], found[3])

    return re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, text)


def localised(service, ports, folder):
    """A container's names, ports and volumes, as this machine's loopback and a folder."""
    text = yaml.safe_dump(service, width=1000)
    text = re.sub(r"\b(kafka|postgres)(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
    text = re.sub(r"(?<=[:'])\d{4}\b", lambda port: str(ports[port[0]]), text)
    return yaml.safe_load(text.replace("/var/lib/", f"{folder}/"))


def healthy(service):
    _, program, *arguments = service["healthcheck"]["test"]
    assert program == "python"
    check = [sys.executable, *arguments]
    return subprocess.run(check, capture_output=True, env={"no_proxy": "*"}).returncode == 0


async def jit_and_collation(db):
    connection = await asyncpg.connect(
        host="127.0.0.1", port=db.port, user=db.user, password=db.password, database="postgres"
    )
    try:
        return await connection.fetchval(
            "SELECT (current_setting('jit'), datcollate) FROM pg_database "
            "WHERE datname = current_database()"
        )
    finally:
        await connection.close()


def test_the_compose_file_has_no_default_secret_and_opens_only_loopback():
    with pytest.raises(KeyError, match="POSTGRES_PASSWORD"):
        interpolated(COMPOSE, {})
    for service in yaml.safe_load(COMPOSE)["services"].values():
        given = (v for name, v in service["environment"].items() if "PASSWORD" in name)
        assert all(value.startswith("${POSTGRES_PASSWORD:?") for value in given)
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert service["healthcheck"]["test"]


def test_compose_loads_the_file_and_gives_each_service_time_to_start():
    file = ROOT / "docker-compose.yml"
    loaded = checkers.load_compose(file, POSTGRES_PASSWORD="secret")
    assert loaded.returncode == 0, loaded.stderr
    for name, service in json.loads(loaded.stdout)["services"].items():
        assert service["healthcheck"]["start_period"] in ("1m0s", "2m0s"), name
        if "build" in service:
            assert "/tmp" in [volume["target"] for volume in service["volumes"]], name
    assert "choose a password" in checkers.load_compose(file).stderr


def test_the_services_of_the_compose_file_run_a_book(java, clearbook, monkeypatch, tmp_path):
    variables = {
        "POSTGRES_PASSWORD": f"p@/{secrets.token_hex(8)}",
        "CLEARBOOK_ACTOR_SECRET": f"s{secrets.token_urlsafe(32)}",
    }
    described = yaml.safe_load(interpolated(COMPOSE, variables))["services"]
    image = described.pop("postgres")
    login = image["environment"]
    for name in ("CLEARBOOK_HOME", "CLEARBOOK_BOOK"):
        monkeypatch.delenv(name)
    # Left to itself the image does not choose C. Of two choices, the last counts.
    initdb = ["--locale=C.UTF-8", *login["POSTGRES_INITDB_ARGS"].split()]
    with postgres.stopped(None, login["POSTGRES_USER"], login["POSTGRES_PASSWORD"], initdb) as db:
        shared = {port: broker.free_port() for port in ("9092", "9093", "9094")} | {"5432": db.port}
        services = {
            name: localised(s, shared | {p: broker.free_port() for p in ("9464", "8080")}, tmp_path)
            for name, s in described.items()
        }
        properties = {
            name.removeprefix("KAFKA_").lower().replace("_", "."): value
            for name, value in services.pop("kafka")["environment"].items()
        }
        _, *db.options = image["command"]
        db.start()
        assert asyncio.run(jit_and_collation(db)) == ("off", "C")
        with broker.started([broker.Broker(tmp_path / "kafka", properties)]):
            running = {
                name: clearbook.start(*service["command"], **service["environment"])
                for name, service in services.items()
            }
            for service in services.values():
                eventually(lambda service=service: healthy(service))

            for name, value in services["projector"]["environment"].items():
                monkeypatch.setenv(name, value)
            clearbook.json("load", ROOT / "examples/first-trade.jsonl")
            (verified,) = clearbook.json("verify")
            for name in ("engine", "standby"):
                port = services[name]["environment"]["CLEARBOOK_MONITOR_PORT"]
                eventually(
                    lambda p=port: metric(p, "clearbook_journal_entry") == verified["entries"]
                )
            api = services["api"]["command"][-1]
            assert metric(api, "clearbook_http_requests_total", route="/readyz", status="200")
            for process in running.values():
                process.terminate()
            assert {name: p.wait(60) for name, p in running.items()} == dict.fromkeys(running, 0)


def test_manifests_and_the_manual_name_only_real_settings_and_the_manual_names_all():
    real = {f"CLEARBOOK_{name.upper()}" for name in Settings.model_fields}
    manifests = COMPOSE + "".join(p.read_text() for p in (ROOT / "deploy").rglob("*.yaml"))
    assert set(re.findall(r"CLEARBOOK_\w+", manifests)) <= real
    manual = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    assert set(re.findall(r"CLEARBOOK_\w+", manual)) >= real


def test_every_alert_rule_reads_a_real_metric_and_has_its_page_in_the_runbook():
    (group,) = yaml.safe_load((ROOT / "deploy/prometheus/rules.yml").read_text())["groups"]
    real = {family.name for family in REGISTRY.collect()}
    runbook = (ROOT / "docs/runbook.md").read_text()
    for rule in group["rules"]:
        used = {name.removesuffix("_total") for name in re.findall(r"clearbook_\w+", rule["expr"])}
        assert used <= real
        assert f"## {rule['annotations']['runbook']}\n" in runbook
