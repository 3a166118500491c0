import asyncio
import inspect
import os
import subprocess
import sys
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest
from pydantic import create_model

from clearbook.client import ApiError, AsyncClient, Client, Event, calls
from clearbook.disputes.evidence.verify import verify_bundle
from tests.api.serving import DISPUTE, MARCH, PENALTY
from tests.support.command import eventually

EXAMPLES = Path(__file__).parents[2] / "examples"
THEN = datetime.fromisoformat(DISPUTE)
QUESTIONS = {
    "me": ((), {}),
    "submit_batch": (([],), {}),
    "outcome": (("demo", "e1"), {}),
    "members": ((), {}),
    "state": (("ALPHA",), {"at": THEN, "known_at": THEN}),
    "positions": (("ALPHA",), {"at": THEN}),
    "close_outs": (("ALPHA",), {}),
    "unmatched": ((), {}),
    "lineage": (("T7/b",), {}),
    "trade": (("T7",), {}),
    "controls": ((), {}),
    "approvals": ((), {}),
    "alerts": ((), {"alert_type": "penalty.charged"}),
    "open_alerts": ((), {"severity": ["critical", "warning"], "at": THEN}),
    "journal": ((), {"member": "ALPHA", "kind": "trade.submitted"}),
    "entry": ((1,), {}),
    "explain": (("ALPHA", PENALTY), {"known_at": THEN}),
    "diff": (("ALPHA",), {"at": THEN, "from_known_at": THEN}),
    "headroom": ((), {"member": "ALPHA"}),
    "what_if": ((), {"without": [5], "until": THEN}),
    "head": ((), {}),
    "evidence": (("ALPHA",), {}),
    "report": (("trial-balance",), {"at": THEN}),
}
TRIED_ELSEWHERE = {"submit", "subscribe", "close", "answer", "today", "signed_head", "consistency"}
TRIED_ELSEWHERE |= {"acknowledge", "subscribe_with_growth"}


def test_both_clients_give_the_same_typed_answers(demo, monkeypatch):
    monkeypatch.setattr(calls, "MAX_PAGE_ROWS", 3)
    token = demo.token()
    with Client(demo.url, token) as client:
        asked = {name: getattr(client, name)(*a, **k) for name, (a, k) in QUESTIONS.items()}
        answers = {name: list(a) if inspect.isgenerator(a) else a for name, a in asked.items()}
        # It also tells how the services are, which changes from call to call.
        assert client.today().entry == answers["head"].entry

    async def ask(name, arguments, keywords):
        async with AsyncClient(demo.url, token) as client:
            call = getattr(client, name)(*arguments, **keywords)
            return [row async for row in call] if inspect.isasyncgen(call) else await call

    assert {name: asyncio.run(ask(name, *given)) for name, given in QUESTIONS.items()} == answers
    assert len(answers["members"]) == 4
    assert answers["state"].penalties[0].amount == answers["explain"].amount == Decimal(760_000)
    assert verify_bundle(answers["evidence"], answers["head"].published).ok
    for kind in (Client, AsyncClient):
        public = {name for name in vars(kind) if not name.startswith("_")}
        assert public == {*QUESTIONS, *TRIED_ELSEWHERE}


def test_a_refusal_is_raised_with_its_problem(demo):
    with Client(demo.url, demo.token("member", member="ALPHA")) as client:
        for refused in (lambda: client.state("BRAVO"), lambda: next(client.subscribe(member="X"))):
            with pytest.raises(ApiError, match="403 Forbidden: This token shows the book of ALPHA"):
                refused()


def test_an_amount_is_never_a_float():
    def encoded(amount):
        data = {"legs": [{"amount": amount}]}
        return Event(source="s", id="1", type="t", time=THEN, data=data).encode()

    assert b'"amount":"1000000"' in encoded(Decimal("1E+6"))
    with pytest.raises(TypeError, match=r"data\.legs\.0\.amount is a float"):
        encoded(0.1)
    with pytest.raises(TypeError, match=r"amount\.root is a float"):
        encoded(create_model("Loose", root=(float, ...))(root=0.1))


def example(served, token, name, *arguments):
    environment = os.environ | {"CLEARBOOK_URL": served.url, "CLEARBOOK_TOKEN": token}
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_the_example_publisher(served):
    token = served.token("publisher", source="bank", types=("payment.received",))
    for status in ("accepted", "duplicate"):
        process = example(served, token, "publish_payment.py", "R1", "BRAVO", "USD", "12.50", MARCH)
        assert process.communicate(timeout=60)[0].startswith(f"R1 {status} in entry")
        assert process.returncode == 0


def test_the_example_subscriber_goes_on_where_it_stopped(demo, tmp_path):
    token, bookmark = demo.token("member", member="ALPHA"), tmp_path / "last.txt"
    first, *rest = [row["id"] for row in demo.http(token).get("/v1/alerts").json()["items"]]
    bookmark.write_text(first)
    process = example(demo, token, "follow_alerts.py", bookmark)
    try:
        eventually(lambda: bookmark.read_text() == rest[-1])
    finally:
        process.terminate()
    assert [line.split()[0] for line in process.communicate(timeout=60)[0].splitlines()] == rest
