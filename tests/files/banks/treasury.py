"""Loads banks' files, and tells what was booked."""

import asyncio
import json
import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import count
from pathlib import Path

from clearbook.cli.options import Format
from clearbook.cli.render.loads import Printer
from clearbook.engine.decider import Decider
from clearbook.importers.items import Choices
from clearbook.loading import destinations, options as file_options
from clearbook.loading.loader import Loader, reading
from tests.support.bank_files import MEMBERS

CASES = Path(__file__).parent / "cases"


@dataclass
class Loaded:
    events: list
    lines: list
    notes: str

    @property
    def statuses(self):
        return [line["status"] for line in self.lines]

    @property
    def codes(self):
        return [reason["code"] for line in self.lines for reason in line["reasons"]]

    @property
    def messages(self):
        return " ".join(reason["message"] for line in self.lines for reason in line["reasons"])

    @property
    def accepted(self):
        keys = {(e["source"], e["id"]) for e in self.lines if e["status"] == "accepted"}
        events = {(event["source"], event["id"]): event for event in self.events}
        return [event for key, event in events.items() if key in keys]

    @property
    def booked(self):
        """Each payment's member and amount, which is negative if the house paid."""
        signs = {"payment.received": 1, "payment.sent": -1}
        return [
            (e["data"]["member"], Decimal(e["data"]["amount"]) * signs[e["type"]])
            for e in self.accepted
            if e["type"] in signs
        ]

    def advised(self, option):
        """What the messages say to give with the option, up to any `=`."""
        return re.findall(rf"{option} ([^\s=]+?)(?:=|\.(?: |$))", self.messages)


class Treasury:
    def __init__(self, capture, folder, command=None):
        self.capture, self.folder, self.command = capture, folder, command
        self._numbers = count()
        self.members = self.saved(MEMBERS)

    def saved(self, content):
        if isinstance(content, Path):
            return content
        path = self.folder / f"file-{next(self._numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def load(self, *files, purpose="cash", time="10:00", **options):
        """An option that may be repeated takes a list."""
        paths = [self.members, *map(self.saved, files)]
        options = {
            name: [value] if isinstance(value, str) else value
            for name, value in (options | {"purpose": purpose, "time": time}).items()
            if value
        }
        out, notes = (self._by_command if self.command else self._in_memory)(paths, options)
        rows = [json.loads(line) for line in out.splitlines()]
        return Loaded(
            events=[row for row in rows if "specversion" in row],
            lines=[row for row in rows if "status" in row and row["source"] != "table/members"],
            notes=notes,
        )

    def _by_command(self, paths, options):
        words = [
            word for name, all_ in options.items() for one in all_ for word in (f"--{name}", one)
        ]
        result = self.command("load", *paths, *words, "--events", "--format", "json")
        assert result.code == int('"status":"invalid"' in result.out), result
        return result.out, result.err

    def _in_memory(self, paths, options):
        moment, time_of_day = file_options.times(options.get("time", [None])[0])
        choices = Choices(
            time=moment,
            time_of_day=time_of_day,
            parties=file_options.party_accounts(options.get("party")),
            purposes=file_options.purposes(options.get("purpose")),
            new=frozenset(options.get("new", ())),
            same=file_options.matches(options.get("same"), None),
        )
        loader = Loader(choices, Printer(Format.JSON, show_events=True))
        self.capture.readouterr()
        with reading(paths, choices, loader.listener) as read:
            asyncio.run(loader.load(destinations.Rehearsal(Decider("test"), None), read))
        return self.capture.readouterr()
