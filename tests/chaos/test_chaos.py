"""One load through two books on one cluster: one left alone, and one whose processes fail.

`make chaos` runs it in full. The seed fixes the events and the faults, though not their timing.
"""

import asyncio
import json
import os
import random
import re
import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from clearbook.settings import Settings
from clearbook.storage.logs.kafka import open_log
from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.journal import unseal
from tests.chaos import cluster, hostile, live, traffic
from tests.chaos.faults import PATIENCE_SECONDS, Deployment
from tests.chaos.network import Network
from tests.support import postgres
from tests.support.command import eventually
from tests.support.services import plain, started
from tests.support.simulation import MEMBERS

FAULTS = int(os.environ.get("CHAOS_FAULTS", 9))
SEED = int(os.environ.get("CHAOS_SEED", 1))
EVENTS_A_ROUND = 150
PAUSE_SECONDS = 0.02

pytestmark = pytest.mark.chaos


def plan(faults, chance):
    """Rounds of faults that overlap. Even in the shortest run, every fault has its turn."""
    rounds, length = [], max(map(len, faults))
    while not rounds or sum(map(len, rounds)) < FAULTS:
        turn = [[] for _ in range(length)]
        for apart in faults:
            for fault, round_ in zip(apart, chance.sample(turn, len(apart)), strict=True):
                round_.append(fault)
        rounds += turn
    while len(rounds) > length and sum(map(len, rounds[:-1])) >= FAULTS:
        rounds.pop()
    return rounds


def loads(rounds, events, chance):
    """The records of each round."""
    for number, faults in enumerate(rounds):
        some = events[number * EVENTS_A_ROUND :][:EVENTS_A_ROUND]
        if any(fault.__name__ == "hostile_records" for fault in faults):
            yield hostile.mix(some, chance)
        else:
            yield list(map(hostile.Parcel, some))


def journal():
    """Without the events' offsets, which a publisher's retry shifts."""

    async def read():
        async with open_log(Settings()) as log:
            return [unseal(r.value).entry async for batch in log.read("journal", 0) for r in batch]

    return [
        replace(entry, original=replace(entry.original, offset=0)) if entry.original else entry
        for entry in asyncio.run(read())
    ]


def states(clearbook, entries):
    chance = random.Random(SEED)
    moments = [sorted(chance.choice(entries).known.isoformat() for _ in "ab") for _ in range(10)]
    times = [(), *(("--at", at, "--known-at", known_at) for at, known_at in moments)]
    return [clearbook.json("state", member, *pair) for member in MEMBERS for pair in times]


def all_projected(clearbook):
    result = clearbook("status", "--format", "json")
    return result.out and not any(r["lag_offsets"] for r in json.loads(result.out)["readers"])


def disturb(deployment, faults, chance):
    def strike(fault, dice):
        time.sleep(dice.uniform(0.2, 2.5))
        fault(dice)

    deployment.take_over_seconds = None
    with ThreadPoolExecutor(len(faults)) as pool:
        list(pool.map(strike, faults, [random.Random(chance.random()) for _ in faults]))


def left_alone(clearbook, parcels):
    """The journal, states and alerts of a book that gets the same records and no faults."""
    services = started(clearbook, "all", CLEARBOOK_SNAPSHOTS=clearbook.folder / "calm")
    traffic.publish(Settings().kafka, Settings().topic("events"), parcels)
    eventually(lambda: all_projected(clearbook), PATIENCE_SECONDS)
    services.terminate()
    entries = journal()
    return entries, states(clearbook, entries), [m["data"] for m in plain("consume", "alerts")]


@pytest.fixture
def servers(java, tmp_path_factory, clearbook, monkeypatch):
    with (
        Network() as network,
        cluster.running(tmp_path_factory.mktemp("cluster"), network) as brokers,
        postgres.stopped() as database,
    ):
        database.start()
        monkeypatch.setenv("CLEARBOOK_KAFKA", brokers.direct)
        monkeypatch.setenv("CLEARBOOK_DATABASE_URL", database.url)
        monkeypatch.setenv("CLEARBOOK_SNAPSHOT_BYTES", "1000000")
        yield network, brokers, database


def test_faults_lose_nothing_and_repeat_nothing(servers, clearbook, monkeypatch, capfd):
    def tell(line):
        with capfd.disabled():
            print(f"\n{time.strftime('%X')} {line}", end="", flush=True)

    chance, settings = random.Random(SEED), Settings()
    assert clearbook("create-topics").code == 0
    deployment = Deployment(clearbook, *servers)
    rounds = plan(deployment.faults, chance)
    events = traffic.events(SEED, len(rounds) * EVENTS_A_ROUND)
    records = list(loads(rounds, events, chance))

    with monkeypatch.context() as other:
        other.setenv("CLEARBOOK_BOOK", "calm")
        committed = [parcel for some in records for parcel in some if not parcel.aborted]
        calm_journal, calm_states, calm_alerts = left_alone(clearbook, committed)
    assert calm_alerts

    with (
        traffic.Publisher(settings.kafka, settings.topic("events"), PAUSE_SECONDS) as publisher,
        traffic.Subscriber(settings.kafka, settings.topic("alerts")) as subscriber,
        deployment.live,
    ):
        deployment.settle()
        began, take_overs = time.monotonic(), []
        for number, (faults, parcels) in enumerate(zip(rounds, records, strict=True), 1):
            names = ", ".join(fault.__name__ for fault in faults)
            tell(f"round {number} of {len(rounds)}: {names}")
            publisher.parcels += parcels
            disturb(deployment, faults, chance)
            eventually(publisher.done, PATIENCE_SECONDS)
            deployment.settle()
            if deployment.take_over_seconds and not re.search(r"broker(\b|_)|standby", names):
                take_overs.append(deployment.take_over_seconds)
        seconds = time.monotonic() - began
        eventually(lambda: all_projected(clearbook), PATIENCE_SECONDS)
        eventually(lambda: len(subscriber.messages) >= len(calm_alerts), PATIENCE_SECONDS)
        entries, outcomes = journal(), [m["data"] for m in plain("consume", "outcomes")]
        lead = deployment.live.lead(PATIENCE_SECONDS)

    journaled = Counter(e.original.text for e in entries if e.original and e.original.text)
    valid = [read.text for read in map(read_event, events) if isinstance(read, Valid)]
    assert journaled == dict.fromkeys(valid, 1)
    answered = [outcome["offset"] for outcome in outcomes if outcome["offset"] is not None]
    assert answered == sorted(set(answered))
    assert set(answered) >= {receipt.offset for receipt in publisher.receipts} - {None}
    assert entries == calm_journal
    assert states(clearbook, calm_journal) == calm_states
    assert [message["data"] for message in subscriber.messages] == calm_alerts
    assert [message["id"] for message in subscriber.messages] == [a["id"] for a in calm_alerts]
    assert clearbook.json("alerts") == calm_alerts
    assert clearbook("verify").code == 0
    for engine in deployment.engines:
        monkeypatch.setenv("CLEARBOOK_SNAPSHOTS", str(engine.checkpoints))
        assert clearbook.json("checkpoints", "check")[0]["checkpoints"]

    faults = Counter(fault.__name__ for faults in rounds for fault in faults)
    tell(f"seed {SEED}, {faults.total()} faults in {len(rounds)} rounds and {seconds:.0f} s")
    tell(", ".join(f"{count} {name}" for name, count in sorted(faults.items())))
    tell(
        f"{len(committed)} records ({len(answered) - len(committed)} stored twice by the "
        f"publisher's {publisher.resent} retries), {len(entries)} entries, "
        f"{len(calm_alerts)} alerts"
    )
    tell(
        f"{deployment.live.stamped_ahead()} events of the live book were stamped over "
        f"{2 * live.BOUND_SECONDS} s ahead, and its clock led by at most {lead:.1f} s"
    )
    if subscriber.errors:
        tell(f"the subscriber went on from its own offset after {dict(subscriber.errors)}")
    if take_overs:
        tell(
            f"{len(take_overs)} take-overs with the standby and all brokers up: median "
            f"{statistics.median(take_overs):.1f} s, longest {max(take_overs):.1f} s"
        )
    assert lead <= live.BOUND_SECONDS
