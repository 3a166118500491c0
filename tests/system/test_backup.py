"""A journal goes to a file and comes back, anywhere, with the same head hash."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

from clearbook.errors import UnavailableError
from clearbook.settings import Settings
from clearbook.storage.logs.interface import FILLER
from clearbook.storage.logs.tables import TableLog
from tests.support.records import altered
from tests.support.services import administer, plain, started
from tests.support.simulation import simulated
from tests.support.story import Story, envelope


def move_to(monkeypatch, suffix, kafka=""):
    monkeypatch.setenv("CLEARBOOK_BOOK", Settings().book + suffix)
    monkeypatch.setenv("CLEARBOOK_KAFKA", kafka)


def summary(clearbook):
    return [clearbook.json(*words) for words in (["verify"], ["state", "ALPHA"], ["alerts"])]


@pytest.fixture
def file(clearbook, tmp_path):
    """A backup of a book of two events."""
    clearbook.load(Story().events)
    clearbook.json("backup", tmp_path / "book.jsonl.gz")
    return tmp_path / "book.jsonl.gz"


@pytest.mark.long
def test_a_book_moves_to_kafka_and_back_and_goes_on(clearbook, kafka, monkeypatch, tmp_path):
    events, file = simulated(0).events, tmp_path / "book.jsonl.gz"
    large = envelope("large", "clock.ticked", "2021-03-24 06:00", {}, note="\t\n" * 240_000)
    clearbook.json("load", clearbook.file([*events[:3], events[0], large, b"\xff"]), code=1)
    clearbook("load", clearbook.file(events[3:80]))
    before, written = summary(clearbook), clearbook.json("backup", file)
    assert before[2] and written[0]["head"] == before[0][0]["head"]
    assert file.stat().st_mode & 0o077 == 0
    assert all(json.loads(line) for line in gzip.decompress(file.read_bytes()).splitlines())

    move_to(monkeypatch, "-kafka", kafka)
    assert clearbook.json("restore", file) == written
    assert summary(clearbook) == before and plain("consume", "alerts") == []
    started(clearbook, "all")
    fresh = envelope("fresh", "clock.ticked", "2021-03-24 06:00", {})
    assert [o["status"] for o in clearbook.load([fresh, events[0]])] == ["accepted", "duplicate"]
    assert clearbook.json("verify", "--incremental")[0]["after"] == written[0]["entries"]
    later, daily = summary(clearbook), tmp_path / "daily.jsonl.gz"
    assert clearbook.json("backup", daily, "--after", file)[0]["after"] == written[0]["entries"]

    move_to(monkeypatch, "-back")
    clearbook.json("restore", daily, file)
    assert summary(clearbook) == later != before


@pytest.mark.long
def test_a_lost_journal_comes_back_from_a_backup_and_the_later_events(on_kafka, tmp_path):
    events, file = simulated(0).events, tmp_path / "book.jsonl.gz"
    started(on_kafka, "all")
    on_kafka.load(events[:3])
    on_kafka.json("backup", file)
    on_kafka("load", on_kafka.file(events[3:40]))
    before = summary(on_kafka)
    for process in on_kafka.processes:
        process.terminate()
        process.wait()
    administer(lambda admin: admin.delete_topics([Settings().topic("journal")]))
    on_kafka.json("restore", file)
    started(on_kafka, "all")
    on_kafka.load(events[:1])
    assert summary(on_kafka) == before


@pytest.mark.long
def test_a_half_restored_book_is_refused_until_the_restore_is_run_again(
    clearbook, file, monkeypatch
):
    before = summary(clearbook)
    move_to(monkeypatch, "-new")

    async def lost(*_):
        raise UnavailableError("gone")

    with monkeypatch.context() as patch:
        patch.setattr(TableLog, "publish", lost)
        assert clearbook("restore", file).code == 2
    engine = clearbook.start("run", "engine")
    assert engine.wait(120) == 2 and "would be skipped" in engine.log.read_text()
    clearbook.json("restore", file)
    assert summary(clearbook) == before


def renamed(line):
    record = altered(line.rstrip(b"\n").replace(b"\t", b"\n"), b"BRAVO", b"BRAVE")
    return record.replace(b"\n", b"\t") + b"\n"


def lines_changed(change):
    return lambda data: gzip.compress(b"".join(change(gzip.decompress(data).splitlines(True))))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-20], "is damaged"),
        (gzip.decompress, "is not a backup"),
        (lines_changed(lambda lines: lines[1:]), "is not a backup"),
        (lines_changed(lambda lines: lines[:-1]), "does not end with the head"),
        (lines_changed(lambda lines: [*lines[:-2], lines[-1]]), "does not end with the head"),
        (lines_changed(lambda lines: [lines[0], *lines[2:]]), "lost or repeated"),
        (lines_changed(lambda ls: [*ls[:2], renamed(ls[2]), *ls[3:]]), "does not match"),
    ],
)
def test_a_damaged_backup_writes_nothing(clearbook, file, monkeypatch, sql, damage, message):
    file.write_bytes(damage(file.read_bytes()))
    move_to(monkeypatch, "-new")
    result = clearbook("restore", file)
    assert result.code == 2 and message in result.err
    assert sql("SELECT FROM log_journal") == []


def test_a_restore_overwrites_no_entry_and_buries_no_event(clearbook, file, monkeypatch, sql):
    move_to(monkeypatch, "-same")
    clearbook.load(Story().events)
    assert "already has other journal entries" in clearbook("restore", file).err
    move_to(monkeypatch, "-waiting")
    sql("INSERT INTO log_events VALUES (0, $1), (1, 'not yet decided')", FILLER)
    assert "event at offset 1" in clearbook("restore", file).err
    assert sql("SELECT FROM log_journal") == []


def test_a_broken_journal_replaces_no_good_backup(clearbook, file, sql):
    good = file.read_bytes()
    sql('DELETE FROM log_journal WHERE "offset" = 0')
    assert clearbook("backup", file).code == 2
    assert file.read_bytes() == good


def test_a_chain_restores_in_any_order_and_a_broken_one_writes_nothing(
    clearbook, monkeypatch, sql, tmp_path
):
    events, daily, first = simulated(0).events, tmp_path / "daily", Settings().book
    daily.mkdir()
    (daily / "README").write_text("Not a backup.")
    written = []
    for some in (events[:10], events[10:20], events[20:30]):
        clearbook("load", clearbook.file(some))
        written += clearbook.json("backup", daily)
    assert [each["after"] for each in written] == [0, *(each["entries"] for each in written[:2])]
    assert clearbook.json("backup", daily)[0]["file"] is None
    full, second, third = (Path(each["file"]) for each in written)
    lines = gzip.decompress(third.read_bytes()).splitlines()
    assert json.loads(lines[0])["after"] == {key: written[1][key] for key in ("entries", "head")}
    assert len(lines) - 2 == written[2]["entries"] - written[1]["entries"]
    whole, state = tmp_path / "whole.gz", clearbook.json("state", "ALPHA")
    head = clearbook.json("backup", whole)
    assert "has entries that" in clearbook("backup", full, "--after", second).err

    # The same first entries, and then other ones.
    move_to(monkeypatch, "-rewound")
    clearbook.json("restore", full)
    clearbook("load", clearbook.file(events[11:21]))
    rewound, stranger = tmp_path / "rewound.gz", tmp_path / "stranger.gz"
    clearbook.json("backup", rewound, "--after", full)
    assert "that this journal does not have" in clearbook("backup", daily).err
    move_to(monkeypatch, "-stranger")
    clearbook.load(events[:3])
    clearbook.json("backup", stranger)
    assert "another book" in clearbook("backup", daily).err
    (notes := tmp_path / "notes.txt").write_text("kept")
    assert "Choose another name" in clearbook("backup", notes).err
    assert notes.read_text() == "kept"

    cut, short = tmp_path / "cut.gz", tmp_path / "short.gz"
    cut.write_bytes(third.read_bytes()[:-150])
    short.write_bytes(lines_changed(lambda ls: [ls[0], *ls[2:]])(third.read_bytes()))
    move_to(monkeypatch, "-new")
    for files, message in (
        ([full, third], f"none holds the entries {written[0]['entries'] + 1} to"),
        ([second, third], "none holds the entries 1 to"),
        ([daily, rewound], "differ in entry"),
        ([daily, stranger], "another book"),
        ([full, second, cut], "is damaged"),
        ([full, second, short], "lost or repeated"),
        ([whole, short], "short.gz is damaged"),
    ):
        result = clearbook("restore", *files)
        assert result.code == 2 and message in result.err, files
    assert clearbook.json("restore", daily, "--dry-run") == head
    assert sql("SELECT FROM log_journal") == []
    assert clearbook.json("restore", third, whole, full, second) == head
    assert clearbook.json("state", "ALPHA") == state

    monkeypatch.setenv("CLEARBOOK_BOOK", first)
    second.unlink()
    assert clearbook.json("backup", daily)[0]["after"] == written[0]["entries"]
    assert clearbook.json("restore", daily, "--dry-run") == head


def test_a_chain_may_start_with_a_backup_of_the_first_release(clearbook, tmp_path):
    (daily := tmp_path / "daily").mkdir()
    shutil.copy(
        Path(__file__).parents[1] / "projections/first_release/settled-leg-undone.jsonl.gz", daily
    )
    (released,) = clearbook.json("restore", daily)
    for name in ("one", "two"):
        clearbook.load([envelope(name, "clock.ticked", "2020-03-09 06:00", {})])
        (written,) = clearbook.json("backup", daily)
    assert written["after"] == released["entries"] + 1
    assert clearbook.json("restore", daily, "--dry-run")[0]["head"] == written["head"]
