"""Webhooks, sent by a real `clearbook run webhooks` to receivers on loopback."""

import asyncio
import gzip
import json
import ssl
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path

import pytest
import trustme
from jsonschema import validate
from standardwebhooks.webhooks import Webhook, WebhookVerificationError

from clearbook.webhooks import requests, sender
from tests.api.serving import admission, trade
from tests.support.broker import free_port
from tests.support.command import eventually
from tests.support.receiver import Receiver
from tests.support.services import metric

PUBLISHED = Path(__file__).parents[2] / "schemas/published"


@pytest.fixture
def receiver():
    with ExitStack() as stack:
        yield lambda *arguments, **more: stack.enter_context(Receiver(*arguments, **more))


@pytest.fixture
def book(clearbook):
    clearbook.load(map(admission, ("ALPHA", "BRAVO")))
    return clearbook


def breach_and_mend(book, date):
    """ALPHA's pay-out limit is USD 250 million. The breach is raised, grows and is cleared."""
    book.load(
        [
            trade(f"raise-{date}", "BRAVO", "ALPHA", 260, date),
            trade(f"grow-{date}", "BRAVO", "ALPHA", 90, date),
            trade(f"mend-{date}", "ALPHA", "BRAVO", 350, date),
        ]
    )


def add(book, name, to, *options):
    return book.json("webhook", "add", name, to.url, *options)[0]["secret"]


def lag(book, name):
    return next(each for each in book.json("webhook", "list") if each["name"] == name)


def test_a_receiver_that_is_down_and_a_sender_that_is_killed_lose_nothing_and_keep_the_order(
    book, receiver, monkeypatch
):
    monkeypatch.setenv("CLEARBOOK_WEBHOOK_TIMEOUT_SECONDS", "3")
    # It fails once on coming back, takes two alerts, and then leaves the sender waiting.
    answers = iter([503, 204, 204])
    desk = receiver(lambda _: next(answers, None))
    secret = add(book, "desk", desk)
    first = book.start("run", "webhooks")
    breach_and_mend(book, "2020-03-20")
    eventually(lambda: lag(book, "desk")["last_fault"] == "no connection could be made")
    (status,) = book.json("status")
    (behind,) = status["webhooks"]
    assert behind["waiting"] == len(book.json("alerts")) > 4
    assert behind["lag_seconds"] > 0
    assert "no connection could be made" in book("status").out

    desk.up()
    eventually(lambda: len(desk.requests) > 3)
    first.kill()
    first.wait()
    breach_and_mend(book, "2020-03-23")
    book.json("rebuild")
    desk.answer = lambda _: 204
    # The second stands by.
    for _ in range(2):
        book.start("run", "webhooks")
    eventually(lambda: not lag(book, "desk")["waiting"])
    book.json("rebuild")
    breach_and_mend(book, "2020-03-24")
    eventually(lambda: not lag(book, "desk")["waiting"])

    alerts = book.json("alerts")
    assert desk.taken() == alerts
    # No attempt, even one that failed, went ahead of an earlier alert or back to one.
    tried = [Webhook(secret).verify(each.body, each.headers)["id"] for each in desk.requests]
    assert [name for name, _ in groupby(tried)] == [alert["id"] for alert in alerts]
    assert len({each.headers["webhook-id"] for each in desk.requests}) == len(alerts)
    assert (lag(book, "desk")["lag_seconds"], lag(book, "desk")["last_fault"]) == (0, None)


def test_each_subscription_gets_what_it_asked_for_whatever_the_others_do(book, receiver):
    breach_and_mend(book, "2020-03-20")
    earlier = book.json("alerts")
    elsewhere = receiver().up()
    hooks = {
        "slow": (receiver(lambda _: None), "--from-start"),
        "redirects": (receiver(lambda _: 307, {"Location": elsewhere.url}), "--from-start"),
        "busy": (receiver(lambda _: 429, {"Retry-After": "300"}), "--from-start"),
        "new": (receiver(),),
        "resumed": (receiver(), "--after", earlier[1]["id"]),
        "bravo": (receiver(), "--from-start", "--member", "BRAVO", "--growth"),
        "breaches": (receiver(), "--from-start", "--severity", "warning", "--growth"),
    }
    to = {name: server.up() for name, (server, *_) in hooks.items()}
    secrets = {name: add(book, name, *hook) for name, hook in hooks.items()}
    rotated = book.json("webhook", "rotate", "new")[0]["secret"]
    port = free_port()
    process = book.start(
        "run", "webhooks", CLEARBOOK_WEBHOOK_TIMEOUT_SECONDS=300, CLEARBOOK_MONITOR_PORT=port
    )
    eventually(lambda: to["slow"].requests and len(to["redirects"].requests) > 1)
    breach_and_mend(book, "2020-03-23")
    stuck = {"slow", "redirects", "busy"}
    eventually(lambda: {w["name"] for w in book.json("webhook", "list") if w["waiting"]} == stuck)

    alerts, news = book.json("alerts"), book.json("alerts", "--growth")
    assert to["new"].taken() == alerts[len(earlier) :]
    assert to["resumed"].taken() == alerts[2:]
    assert to["bravo"].taken() == [each for each in news if each["member"] == "BRAVO"] != []
    assert not any(b"ALPHA" in each.body for each in to["bravo"].requests)
    breaches = [
        (each["status"], each.get("amount"))
        for each in to["breaches"].taken()
        if each["member"] == "ALPHA"
    ]
    assert breaches == 2 * [("raised", None), ("grown", "100000000.00"), ("cleared", None)]
    for each in to["breaches"].requests:
        name = "alert-growth" if each.message["type"] == "alert.grown" else "alert"
        validate(each.message, json.loads((PUBLISHED / f"{name}.schema.json").read_text()))

    request = to["new"].requests[0]
    for secret in (secrets["new"], rotated):
        assert Webhook(secret).verify(request.body, request.headers) == request.message
    with pytest.raises(WebhookVerificationError):
        Webhook(secrets["bravo"]).verify(request.body, request.headers)

    assert (len(to["slow"].requests), len(to["busy"].requests), elsewhere.requests) == (1, 1, [])
    assert lag(book, "redirects")["last_fault"] == "status 307, and no redirect is followed"
    assert metric(port, "clearbook_webhook_lag_seconds", webhook="1") > 0
    assert metric(port, "clearbook_webhook_failures_total", webhook="3") == 1
    # A move does not wait for the end of the pause that the old address asked for.
    assert book("webhook", "move", "busy", elsewhere.url).code == 0
    eventually(lambda: elsewhere.taken() == alerts)
    assert book("webhook", "remove", "redirects").code == 0
    eventually(lambda: metric(port, "clearbook_webhook_lag_seconds", webhook="2") is None)

    book.json("backup", backup := book.folder / "backup.jsonl.gz")
    told = [process.log.read_text(), gzip.decompress(backup.read_bytes()).decode()]
    told += [book("status").out, json.dumps(book.json("status"))]
    assert not any("private-path" in text for text in told)
    told += [book("webhook", "list").out, json.dumps(book.json("webhook", "list"))]
    hidden = [secret.removeprefix("whsec_") for secret in (*secrets.values(), rotated)]
    assert not any(secret in text for secret in hidden for text in told)
    process.terminate()
    assert process.wait(60) == 0


def test_status_notices_that_nothing_is_sending(book, receiver, sql):
    add(book, "desk", receiver())
    sql("UPDATE webhooks SET level_at = now() - interval '1 hour'")
    assert book.json("status")[0]["webhooks"][0]["lag_seconds"] == 0
    breach_and_mend(book, "2020-03-20")
    (status,) = book.json("status", code=1)
    assert [problem["code"] for problem in status["problems"]] == ["webhooks_stopped"]


def test_a_subscription_that_cannot_work_is_refused_with_the_cause(book, receiver):
    """No sender runs, so nothing is sent to any of these."""
    url = receiver().url
    assert book("webhook", "add", "desk", url).code == 0
    for words, cause in {
        ("add", "desk", url): "already",
        ("add", "a b", url): "name has up to 64",
        ("add", "x", url.replace("http", "ftp")): "must be like",
        ("add", "x", f"{url} HTTP/1.1"): "must be like",
        ("add", "x", "http://127.0.0.1:99999/"): "must be like",
        ("add", "x", url.replace("//", "//user:hidden@")): "no password",
        ("add", "x", "http://receiver.invalid/"): "--allow-http",
        ("move", "desk", "http://receiver.invalid/"): "--allow-http",
        ("add", "x", url, "--member", "NOBODY"): "NOBODY",
        ("add", "x", url, "--member", ""): "member",
        ("add", "x", url, "--after", "alert-9"): "no alert alert-9",
        ("add", "x", url, "--type", "rule.failed", "--severity", "notice"): "nothing would be sent",
        ("rotate", "x"): "no webhook x",
        ("remove", "x"): "no webhook x",
    }.items():
        result = book("webhook", *words)
        assert (result.code, cause in result.err, "hidden" in result.err) == (2, True, False), words
    assert [each["url"] for each in book.json("webhook", "list")] == [url]


def test_only_a_trusted_certificate_is_sent_anything(receiver, monkeypatch, tmp_path):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    desk = receiver(tls=tls).up()
    monkeypatch.setattr(requests, "_trust", requests._trust.__wrapped__)

    def post():
        return asyncio.run(requests.post(desk.url, ["whsec_" + "A" * 44], "1", b"{}", 60))

    assert (post(), desk.requests) == (("its certificate is not trusted", 0), [])
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    assert (post(), len(desk.requests)) == (None, 1)


@pytest.mark.parametrize(
    ("failures", "asked", "least", "most"),
    [(1, 0, 0.4, 0.5), (4, 1, 3.2, 4), (10**6, 0, 240, 300), (1, 60, 60, 60), (1, 999, 300, 300)],
)
def test_the_pause_doubles_up_to_five_minutes(failures, asked, least, most):
    assert least <= sender.pause_after(failures, asked) <= most
