"""An entry's actor, on both kinds of log, and through all that is done to a book."""

import asyncio
import json

import pytest
from aiokafka import AIOKafkaProducer

from clearbook.gateway import open_gateway
from clearbook.gateway.identity import system_user
from clearbook.settings import Settings
from clearbook.storage.logs.claims import HEADER, Notary
from clearbook.storage.logs.interface import first_batch
from clearbook.storage.open_log import open_log
from tests.api.serving import admission, event
from tests.support.bank_files import MEMBERS, Paid, camt, mt940

OLD, NEW = "o" * 32, "n" * 32


def on_the_book(work):
    async def run():
        async with open_gateway(Settings()) as gateway:
            return await work(gateway)

    return asyncio.run(run())


def submit(actor, *events):
    async def work(gateway):
        async with gateway.submitting() as submitter:
            return await submitter.submit(events, [actor] * len(events))

    return on_the_book(work)


def approval(proposal, time):
    data = {"source": proposal["source"], "id": proposal["id"], "digest": proposal["digest"]}
    return event(f"yes-{proposal['entry']}", "approval.given", data, time=time)


def under_four_eyes(clearbook, *types):
    clearbook.json("controls", "set", clearbook.file([json.dumps({"four_eyes": types}).encode()]))
    (proposal,) = clearbook.json("approvals")
    submit("token:ben", approval(proposal, proposal["proposed"]))


def test_either_log_keeps_the_actor_of_each_event(either, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_ACTOR_SECRET", NEW)
    # The first three are large enough to share a row of an embedded log.
    events = [b"a" * 50_000] * 3 + [b"b", b"c"]
    actors = ["token:anna"] * 3 + ["oidc:bén@house.example", None]

    async def work(gateway):
        async with open_log(gateway.db) as log:
            assert await log.publish(events, actors) == list(range(5))
            return [(each.value, each.actor) for each in await first_batch(log, "events", 0)]

    route = "route:kafka" if Settings().kafka else "route:database"
    assert on_the_book(work) == list(zip(events, [*actors[:-1], route], strict=True))


def test_on_kafka_a_claim_counts_only_for_its_own_event_book_and_secret(on_kafka, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_ACTOR_SECRET", f"{NEW},{OLD}")
    settings, value = Settings(), b'{"member": "ALPHA"}'

    def claim(book=settings.book, secret=OLD, of=value):
        return Notary(book, [secret]).headers(of, "token:anna")

    ((_, genuine),) = claim()
    sent = [
        claim(),
        [(HEADER, b"token:anna")],
        [(HEADER, genuine.replace(b"anna", b"ben"))],
        claim(book="other"),
        claim(secret="x" * 32),
        claim(of=b"{}"),
        [*claim(), ("ce_type", b"member.terminated")],
        [(HEADER, None)],
    ]

    async def work(gateway):
        log = await gateway.log()
        async with AIOKafkaProducer(bootstrap_servers=settings.kafka) as producer:
            for headers in sent:
                await producer.send_and_wait(settings.topic("events"), value, headers=headers)
        return [each.actor async for batch in log.read("events", 0) for each in batch]

    assert on_the_book(work) == ["token:anna"] + ["route:kafka"] * 7


def test_a_short_secret_is_refused(clearbook, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_ACTOR_SECRET", f"{NEW},short")
    assert "32 characters" in clearbook("status").err


@pytest.mark.parametrize("together", [True, False])
def test_a_second_report_does_not_propose_a_payment_again(clearbook, tmp_path, together):
    paid = Paid(ref="R1", end_to_end="PAY1")
    files = {"members.csv": MEMBERS, "camt.xml": camt("054", paid), "mt.txt": mt940(paid)}
    members, *reports = (tmp_path / name for name in files)
    for name, text in files.items():
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    options = ("--purpose", "cash", "--time", "10:00")
    clearbook.json("load", members)
    under_four_eyes(clearbook, "payment.received")
    clearbook.json("load", *reports[: 1 + together], *options)
    assert "awaits approval" in clearbook("load", reports[1], *options).err
    (proposal,) = clearbook.json("approvals")
    submit("token:ben", approval(proposal, proposal["proposed"]))
    assert {line["status"] for line in clearbook.json("load", *reports, *options)} == {"duplicate"}
    assert len(clearbook.json("journal", "--kind", "payment.received", "--status", "accepted")) == 1


def test_actors_and_approvals_survive_backup_restore_and_rewind(clearbook, monkeypatch, tmp_path):
    def who():
        return [(e["kind"], e["status"], e["actor"]) for e in clearbook.json("journal")]

    forged = b'{"clearbookactor":"00 token:anna","actor":"token:anna",' + admission("ALPHA")[1:]
    clearbook.load([forged])
    under_four_eyes(clearbook, "limits.set")
    limit = {"member": "ALPHA", "currency": "USD", "pay_in_limit": "7000000"}
    submit("token:anna", event("l", "limits.set", limit))
    (proposal,) = clearbook.json("approvals")
    submit("token:ben", approval(proposal, proposal["proposed"]))
    before, book, later = who(), Settings().book, tmp_path / "later.jsonl"
    assert before[0] == ("member.admitted", "accepted", system_user())
    assert before[-1] == ("limits.set", "accepted", "token:anna")
    clearbook.json("backup", tmp_path / "book.gz")
    for name in ("same", "corrected"):
        clearbook.json("rewind", 1, "--into", book + name, "--events", later.with_stem(name))

    monkeypatch.setenv("CLEARBOOK_BOOK", book + "restored")
    clearbook.json("restore", tmp_path / "book.gz")
    assert who() == before

    monkeypatch.setenv("CLEARBOOK_BOOK", book + "same")
    for dry_run in (["--dry-run"], []):
        lines = clearbook.json("load", later.with_stem("same"), *dry_run)
        assert [line["status"] for line in lines] == ["pending", "accepted"] * 2
    assert who() == before

    # Ben has approved seven million, and Anna has not proposed nine.
    monkeypatch.setenv("CLEARBOOK_BOOK", book + "corrected")
    clearbook.load([later.with_stem("corrected").read_bytes().replace(b"7000000", b"9000000")])
    assert who()[-2:] == [
        ("limits.set", "pending", system_user()),
        ("approval.given", "rejected", "token:ben"),
    ]
