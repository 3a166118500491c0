"""Writes the files of `stored_format_2` again. Its README says when that may be done."""

import asyncio
import gzip
import io
import json
import lzma
import os
import random
import re
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from datetime import timedelta
from pathlib import Path

from clearbook.admin.backup import files
from clearbook.cli.main import main
from clearbook.settings import Settings
from clearbook.storage import embedded_postgres
from clearbook.storage.database import database
from clearbook.storage.logs.interface import Record
from clearbook_projections.core.totals import SPAN
from clearbook_rulebook.ledger import closing
from clearbook_schemas.journal import unseal
from clearbook_schemas.views.messages import OutcomeMessage
from tests.contract import released
from tests.support.story import M, Story, envelope, forward, when
from tests.support.swaps import irs, usual_fixing

STORED = Path(__file__).with_name("stored_format_2")
MEMBERS = ("ALPHA", "BRAVO", "CHARLIE", "DELTA")
DAYS = [f"2022-{day}" for day in ("02-18", "02-21", "02-22", "02-23", "02-24", "02-25", "02-28")]
DAYS += [f"2022-03-0{day}" for day in (1, 2, 3, 4)]


def first_release():
    lines = released.unpacked("backup.jsonl").splitlines()[1:-1]
    return [line.replace(b"\t", b"\n") for line in lines]


class Live(Story):
    """Each event reaches the log at the story's own time."""

    def __init__(self):
        super().__init__(members=())

    def publish(self, raw, actor="token:desk"):
        record = Record(self.decider.next_event, raw, self.now, actor=actor)
        output = self.decider.decide([record]).records
        self.records += output["journal"]
        return OutcomeMessage.model_validate_json(output["outcomes"][0]).data

    def offer(self, event_type, /, **data):
        return self.publish(envelope(f"later{self.book.seq}", event_type, self.now, data))

    def publish_needs(self, day, draw):
        self.spot("1.1312", "1.3554")
        prices = {}
        for need in closing.needs(self.book, day):
            if need.kind == "price":
                prices[need.name] = f"{draw.randint(-90_000, 90_000)}.{draw.randint(0, 999):03}"
            elif need.kind == "overnight" and not need.published:
                self.rates(need.date, overnight={need.name: "0.0008"})
            elif need.kind == "fixing":
                self.rates(need.date, fixings={need.name: usual_fixing(need.name, need.date)})
            elif need.kind == "futures_price":
                self.send("futures.priced", date=day, prices={need.name: {"settlement": "1.13"}})
        self.send("prices.published", date=day, npv=prices)


def new_book():
    story = Live()
    for entry in (unseal(record).entry for record in first_release()):
        if entry.original and entry.original.text:
            event = json.loads(entry.original.text)
            if event["type"] == "market.published":
                event["data"]["exceptional"] = True  # its rates were chosen to give round figures
            story.at(entry.known).publish(json.dumps(event).encode())

    def by(actor, name, kind, **data):
        return story.publish(envelope(name, kind, story.now, data), f"user:{actor}").status

    stress = {"amounts": {"ALPHA-OWN": "1000.00"}}
    statuses = [
        by("maker", "controls", "controls.set", four_eyes=["stress.assessed"]),
        by("checker", "agreed", "approval.given", source="test", id="controls"),
        by("maker", "stress", "stress.assessed", **stress),
        by("checker", "yes", "approval.given", source="test", id="stress"),
    ]
    assert statuses == ["pending", "accepted"] * 2, statuses
    return story.records


def upgraded_book():
    story, draw = Live(), random.Random(2)
    story.records = first_release()
    for record in story.records:
        story.decider.restore(record)
    story.trades = 1000
    story.at(f"{DAYS[0]} 12:30").send("liquidation_group.reopened", group="currency")
    for number, day in enumerate(DAYS, 1):
        story.at(f"{day} 13:00")
        story.trade(irs(number * M), "BRAVO", "CHARLIE")
        story.trade(forward(number * M, number * 1_130_000, "2022-04-20"), "ALPHA", "CHARLIE")
        # The span ends on the last day but one.
        while story.book.seq < SPAN * number // (len(DAYS) - 1) and day != DAYS[-1]:
            story.tick(story.now + timedelta(seconds=30))
        story.at(f"{day} 23:00").publish_needs(when(day).date(), draw)
        story.send("day.closed", date=day)
    return story.records


def clearbook(*words):
    """What the command prints."""
    sys.argv = ["clearbook", *map(str, words)]
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as printed:
        try:
            main()
        except SystemExit as stopped:
            assert not stopped.code, words
    printed.seek(0)
    return printed.read()


def restore(records, folder):
    async def entries():
        for record in records:
            yield unseal(record)

    with (folder / "journal.gz").open("wb") as file:
        asyncio.run(files.write(file, entries(), None))
    clearbook("restore", folder / "journal.gz")


def keep(name, content):
    packed = lzma.compress(content) if name.endswith(".xz") else gzip.compress(content, mtime=0)
    (STORED / name).write_bytes(packed)


def keep_printed(name, records, moments):
    close = max(e.seq for e in (unseal(r).entry for r in records) if e.kind == "day.closed")
    commands = [["state", member, "--at", moment] for moment in moments for member in MEMBERS]
    commands += [["alerts"], ["members"], ["journal", str(close)]]
    lines = []
    for words in commands:
        printed = map(json.loads, clearbook(*words, "--format", "json").splitlines())
        lines.append(json.dumps({"command": words, "printed": list(printed)}))
    keep(f"{name}-printed.jsonl.gz", "\n".join(lines).encode())


def dump(home):
    with database(Settings(), create=False) as db:
        server = db.servers[0].arguments
        text = subprocess.check_output(
            [
                embedded_postgres._Server(home).programs / "pg_dump",
                *("--no-owner", "--no-privileges", "--rows-per-insert=500", "-n", "clearbook_main"),
                *(
                    "-h",
                    server["host"],
                    "-p",
                    str(server["port"]),
                    "-U",
                    server["user"],
                    server["database"],
                ),
            ],
            text=True,
        )
    setting_up = r"^(--|\\|SET |SELECT pg_catalog\.set_config|CREATE SCHEMA ).*\n|^\n"
    return re.sub(setting_up, "", text, flags=re.MULTILINE).replace("clearbook_main.", "").encode()


def store_new(home):
    restore(records := new_book(), home)
    clearbook("backup", home / "backup.jsonl.gz")
    (STORED / "new-backup.jsonl.gz").write_bytes((home / "backup.jsonl.gz").read_bytes())
    keep_printed("new", records, ["2022-02-10 23:30", "2022-02-18 12:00"])


def store_upgraded(home):
    restore(records := upgraded_book(), home)
    keep_printed("upgraded", records, ["2022-02-16 23:30", f"{DAYS[-1]} 23:00"])
    os.environ["CLEARBOOK_SIGNING_KEY_FILE"] = str(home / "signing-key.pem")
    clearbook("key", "create")
    (STORED / "upgraded-key.pub").write_text(clearbook("key", "publish"))
    (STORED / "upgraded-head.txt").write_text(head := clearbook("head"))
    period = ("--from", DAYS[2], "--to", DAYS[-1], "--head", head.strip())
    clearbook("evidence", "ALPHA", *period, "--out", home / "bundle")
    keep("upgraded-bundle.gz", (home / "bundle").read_bytes())
    keep("upgraded-tables.sql.xz", dump(home))


if __name__ == "__main__":
    for name in [name for name in os.environ if name.startswith("CLEARBOOK_")]:
        del os.environ[name]
    for store in (store_new, store_upgraded):
        with tempfile.TemporaryDirectory() as folder, embedded_postgres.running(Path(folder)):
            os.environ["CLEARBOOK_HOME"] = folder
            store(Path(folder))
