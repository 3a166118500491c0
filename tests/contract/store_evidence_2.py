"""Writes the files of `stored_evidence_2` again. Its README says when that may be done."""

import gzip
import os
import random
import tempfile
from pathlib import Path

from clearbook.storage import embedded_postgres
from tests.contract.released import HEAD
from tests.contract.store_format_2 import Live, clearbook, first_release, restore
from tests.support.story import M, envelope, forward, when

STORED = Path(__file__).with_name("stored_evidence_2")
DAYS = ("2022-02-18", "2022-02-21", "2022-02-22", "2022-02-23")
SETTLED = "2022-02-08"
LATE = {"member": "ALPHA", "purpose": "cls", "currency": "USD", "amount": "12.34"}


def later_records():
    story, draw = Live(), random.Random(2)
    for record in first_release():
        story.decider.restore(record)
    story.trades = 1000
    story.at(f"{DAYS[0]} 12:30").send("liquidation_group.reopened", group="currency")
    story.pay("ALPHA", "USD", SETTLED, "1414.14", sent=True)
    for day in DAYS:
        story.at(f"{day} 13:00").trade(forward(M, 1_130_000, "2022-04-20"), "ALPHA", "CHARLIE")
        if day == DAYS[-1]:
            data = LATE | {"settlement_date": SETTLED}
            paid = story.publish(envelope("late", "payment.received", f"{DAYS[1]} 15:00", data))
            assert paid.status == "accepted", paid
        story.at(f"{day} 23:00").publish_needs(when(day).date(), draw)
        story.send("day.closed", date=day)
    return story.records


def keep(name, content):
    (STORED / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))


def store(home):
    records, out = later_records(), home / "out.json"
    keep("later-entries.jsonl", b"".join(each.replace(b"\n", b"\t") + b"\n" for each in records))
    restore([*first_release(), *records], home)
    clearbook("key", "create")
    (STORED / "house.pub").write_text(clearbook("key", "publish"))
    clearbook("key", "rotate")
    (STORED / "head.json").write_text(clearbook("head", "--signed"))
    for day in DAYS[1:3]:
        clearbook("evidence", "ALPHA", "--from", day, "--to", day, "--out", out)
        keep(f"bundle-{day[-2:]}.json", out.read_bytes())
    clearbook("consistency", "ALPHA", "--earlier", HEAD, "--out", out)
    keep("consistency.json", out.read_bytes())


if __name__ == "__main__":
    for name in [name for name in os.environ if name.startswith("CLEARBOOK_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as folder, embedded_postgres.running(Path(folder)):
        os.environ |= {"CLEARBOOK_HOME": folder, "CLEARBOOK_SIGNING_KEY_FILE": f"{folder}/key.pem"}
        store(Path(folder))
