"""A new book from the start of an old one's journal."""

import gzip
import json
from datetime import UTC, datetime

import pytest

from clearbook.admin.backup.files import TITLE
from clearbook.settings import Settings
from tests.support.story import M, Story, envelope, forward


@pytest.fixture
def rewind(clearbook, tmp_path):
    old, later = Settings().book, tmp_path / "later.jsonl"

    def run(entry, code=0):
        result = clearbook("rewind", entry, "--into", f"{old}_new", "--events", later)
        assert result.code == code, result
        return result

    run.later, run.new = later, f"{old}_new"
    return run


def traded():
    story = Story()
    story.spot("1.10")
    story.trade(forward(M, "1100000", "2020-03-11"))
    return story


def test_a_mistyped_month_is_undone_with_every_deadline_that_it_passed(
    clearbook, rewind, monkeypatch
):
    story = traded()
    good = story.entries[-1].seq
    mistake = story.at("2020-04-09 10:00").offer("stress.assessed", amounts={"ALPHA-OWN": "1"})
    story.events.append(b"no event")
    story.events.append(envelope("pretty", "clock.ticked", "2020-03-09 11:00", {}))
    clearbook.load(story.events, code=1)
    assert clearbook.json("state", "ALPHA")[0]["penalties"]
    before = clearbook.json("verify")

    assert f"up to entry {good}." in rewind(mistake.entry - 1).out
    assert clearbook.json("verify") == before
    later = rewind.later.read_bytes().splitlines()
    # Each line starts with a voucher for its actor.
    assert [b"{" + line.partition(b'",')[2] for line in later] == [
        story.events[-3],
        story.events[-1],
    ]

    monkeypatch.setenv("CLEARBOOK_BOOK", rewind.new)
    corrected = [line.replace(b"2020-04-09", b"2020-03-09") for line in later]
    assert [line["status"] for line in clearbook.load(corrected)] == ["accepted"] * 2
    (state,) = clearbook.json("state", "ALPHA")
    assert (state["penalties"], len(state["positions"])) == ([], 1)
    assert clearbook.load(story.events[:1])[0]["status"] == "duplicate"


def test_an_event_is_kept_with_all_that_it_caused(clearbook, rewind, monkeypatch):
    story = traded().tick("2020-03-11 09:00")
    paid = story.pay("ALPHA", "USD", "2020-03-11", "1100000", made="2020-03-11 07:00")
    assert paid.head > paid.entry  # the penalty is reversed
    story.tick("2020-03-12 09:00")
    clearbook.load(story.events)
    assert f"up to entry {paid.head}." in rewind(paid.entry).out
    monkeypatch.setenv("CLEARBOOK_BOOK", rewind.new)
    assert clearbook.json("verify")[0]["entries"] == paid.head


def test_a_live_book_takes_its_later_events_at_the_times_they_were_known(
    clearbook, rewind, monkeypatch, tmp_path
):
    story = Story()
    story.appended = datetime(2020, 3, 9, 9, tzinfo=UTC)
    live = story.send("book.went_live")
    story.appended = datetime(2020, 3, 9, 10, tzinfo=UTC)
    # A live book takes no notice of `recordedtime`.
    story.trade(forward(1000000.0, 1100000, "2020-03-11"), made="2020-03-09 08:30")
    lines = [record.replace(b"\n", b"\t") + b"\n" for record in story.records]
    last = json.dumps({"entries": len(lines), "head": story.decider.head}, separators=(",", ":"))
    with gzip.open(tmp_path / "live.gz", "wb") as file:
        file.write(b"".join([TITLE, *lines, last.encode(), b"\n"]))
    clearbook.json("restore", tmp_path / "live.gz")
    (before,) = clearbook.json("state", "ALPHA")

    assert "go-live" in rewind(live.entry).out
    monkeypatch.setenv("CLEARBOOK_BOOK", rewind.new)
    assert clearbook.json("status")[0]["live"] is False
    assert [line["status"] for line in clearbook.json("load", rewind.later)] == ["accepted"]
    (after,) = clearbook.json("state", "ALPHA")
    assert (after["at"], after["positions"]) == (before["at"], before["positions"])
    assert clearbook.load(story.events[-1:])[0]["status"] == "duplicate"
    assert clearbook("verify", "--redecide").code == 0


def test_an_entry_that_is_not_there_makes_no_book_and_no_file(clearbook, rewind):
    clearbook.load(Story().events)
    assert "There is no entry 99: the last is 2" in rewind(99, code=2).err
    assert not rewind.later.exists()


def test_neither_the_book_nor_a_file_is_overwritten(clearbook, rewind):
    clearbook.load(Story().events)
    same = clearbook("rewind", 1, "--into", Settings().book, "--events", rewind.later)
    assert "another name" in same.err
    rewind.later.write_text("edited")
    assert "exists" in rewind(1, code=2).err
    assert rewind.later.read_text() == "edited"
