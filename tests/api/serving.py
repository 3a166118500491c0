"""A real `clearbook serve` on loopback, for the tests of the API and of the console."""

import asyncio
import json
import os
import re
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import httpx2

from clearbook.demo import history
from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from clearbook.web.auth import sessions, tokens
from clearbook_schemas.views.http import Caller
from tests.support.command import eventually

DISPUTE = "2020-03-18T08:10:00+01:00"
PENALTY = "penalties/late_payment/2020-03-18/EUR/amount"
MARCH = "2020-03-09T09:00:00+01:00"


def event(event_id, kind, data=None, source="venue", time=MARCH):
    envelope = {"specversion": "1.0", "id": event_id, "source": source, "type": kind, "time": time}
    return json.dumps(envelope | {"data": data}).encode()


def admission(member, name=None, **envelope):
    data = {
        "member": member,
        "name": name or f"{member} Bank",
        "clearing_currency": "EUR",
        "licences": ["currency"],
        "tags": [{"tag": f"{member}-OWN", "kind": "proprietary", "accounts": [f"{member}-1"]}],
    }
    return event(f"admit-{member}", "member.admitted", data, **envelope)


def trade(name, a, b, millions=1, date="2020-03-20", **envelope):
    amount = f"{millions}000000.00"
    product = {"kind": "fx_forward", "pair": "EUR/USD", "settlement_date": date}
    product |= {"base_amount": amount, "quote_amount": amount}
    data = {"trade": name, "a": f"{a}-1", "b": f"{b}-1", "product": product}
    return event(envelope.pop("event_id", name), "trade.submitted", data, **envelope)


@dataclass
class Served:
    settings: Settings
    process: subprocess.Popen
    log: Path
    url: str
    link: str
    clients: list = field(default_factory=list)
    trust: object = True  # whose certificates its clients accept

    def _with_gateway(self, work):
        async def run():
            async with open_gateway(self.settings) as gateway:
                return await work(gateway.connection)

        # In a thread, since Playwright keeps an event loop running in this one.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, run()).result()

    def token(self, role="operator", name=None, lifetime=None, **bounds):
        caller = Caller(name=name or f"{role}-{uuid.uuid4().hex[:6]}", role=role, **bounds)
        return self._with_gateway(lambda db: tokens.create(db, caller, lifetime)).token

    def revoke(self, name):
        self._with_gateway(lambda db: tokens.revoke(db, name))

    def new_link(self, name=tokens.LOCAL):
        return self._with_gateway(lambda db: sessions.link(db, name, self.url))

    def sql(self, statement):
        return self._with_gateway(lambda db: db.fetch(statement))

    def http(self, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.clients.append(
            httpx2.Client(
                base_url=self.url, headers=headers, timeout=60, trust_env=False, verify=self.trust
            )
        )
        return self.clients[-1]

    def signed_in(self, token):
        """With a cookie, as a browser would be."""
        http = self.http()
        answer = http.post("/sign-in", data={"token": token}, headers={"Origin": self.url})
        assert answer.status_code == 303
        return http

    def load(self, events):
        answer = post(self.http(self.token()), "/v1/events/batch", events)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def stop(self):
        for client in self.clients:
            client.close()
        self.process.terminate()
        return self.process.wait(60)


def post(http, path, events, **parameters):
    headers = {"Content-Type": "application/jsonl"}
    return http.post(path, content=b"\n".join(events), headers=headers, params=parameters)


@contextmanager
def serving(home, folder, book=None, port=0, variables=None, **settings):
    settings |= {"home": home, "book": book or f"b{uuid.uuid4().hex[:12]}"}
    environment = {k: v for k, v in os.environ.items() if not k.startswith("CLEARBOOK_")}
    environment |= {f"CLEARBOOK_{name.upper()}": str(value) for name, value in settings.items()}
    log = folder / f"serve-{uuid.uuid4().hex[:6]}.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "clearbook", "serve", "--port", str(port)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=environment | (variables or {}),
        )
    try:

        def link():
            assert process.poll() is None, log.read_text()
            return re.search(r"(https?://\S+)/sign-in#\S+", log.read_text())

        found = eventually(link, 90)
        served = Served(Settings(**settings), process, log, found[1], found[0])
        yield served
        served.stop()
    finally:
        process.kill()
        process.wait()


@contextmanager
def serving_the_demo(home, folder):
    with serving(home, folder) as served:
        served.load(history.events())
        yield served
