"""What has closed is kept on disk, and decides later events as if it were in memory."""

import asyncio
import gc
import resource
from copy import deepcopy
from datetime import date, timedelta

import psutil
import pytest

from clearbook.engine import Engine, history
from clearbook.engine.decider import Decider
from clearbook.engine.history import History
from clearbook.engine.history.archive import StoredArchive
from clearbook.engine.history.segment import HistoryError
from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from clearbook.storage.logs.interface import Record
from clearbook_rulebook.book.apply import house
from tests.support.checkpoints import through
from tests.support.simulation import simulated
from tests.support.story import NOW, SALT_KEY, Story, codes, forward


@pytest.fixture(autouse=True)
def all_on_disk(monkeypatch, tmp_path):
    monkeypatch.setattr(history, "BUFFER_BYTES", 0)
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


def restarted(story, path):
    story.decider = through(path, story.decider)
    story.book = story.decider.book


def spilled(value=b"1"):
    (kept := History()).add(b"T1", value)
    kept.turn_to(2)
    return kept


def test_an_archive_gives_the_last_value_of_each_key_from_few_layers(monkeypatch):
    monkeypatch.setattr(history, "BUFFER_BYTES", 200)
    kept, expected = StoredArchive(closed := History(), "numbers", int), {}
    for number in range(1, 500):
        closed.turn_to(number)
        for key in (f"{number % 70}", ("a", f"b\t\n{number % 30}"), ("ab", f"{number % 30}")):
            kept[key] = expected[key] = number
            assert kept[key] == number
    assert kept == expected
    assert "70" not in kept
    assert kept.get(("a", "0"), "none") == "none"
    assert 1 <= len(closed.layers) <= 4

    (trial := deepcopy(kept))["1"] = 0
    assert (trial["1"], trial["2"], kept["1"]) == (0, 492, 491)


def test_an_archive_leaves_no_file_behind(all_on_disk):
    def opened():
        gc.collect()
        return psutil.Process().num_fds()

    before, kept = opened(), spilled()
    assert opened() > before
    assert list(all_on_disk.iterdir()) == []
    del kept
    assert opened() == before


def test_a_missing_folder_or_a_full_disk_says_what_to_do(all_on_disk):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(HistoryError, match="Set TMPDIR"):
            spilled(bytes(200_000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    all_on_disk.rmdir()
    with pytest.raises(HistoryError, match="Set TMPDIR"):
        spilled()


def test_ids_stay_taken_and_old_payments_can_be_reversed_after_a_restart(tmp_path):
    story = Story()
    story.spot("1.10")
    story.trade(spot := forward("1000000.00", "1100000.00", "2020-03-11", kind="fx_spot"))
    trade = story.events[-1]
    story.close("2020-03-09", {"T1": "0"}, "1.10")
    story.close("2020-03-10", {"T1": "0"}, "1.10")
    payment = story.at("2020-03-11 07:00").pay("BRAVO", "EUR", "2020-03-11", "1000000.00")
    story.settle("2020-03-11")
    for day in (11, 12, 13, 16, 17, 18, 19):
        story.close(f"2020-03-{day}", eur="1.10")
    refused = story.publish(b"no event")
    assert not story.book.trades
    assert ("BRAVO", "cls", "2020-03-11") in story.book.old_settlements

    restarted(story, tmp_path)
    assert story.publish(trade).status == "duplicate"
    assert codes(story.publish(trade.replace(b"1100000", b"1200000"))) == ["id_conflict"]
    assert story.publish(b"no event").entry == refused.entry
    again = story.offer("trade.submitted", trade="T1", a="ALPHA", b="BRAVO", product=spot)
    assert codes(again) == ["id_taken"]
    story.send("payment.reversed", id=payment.id)

    restarted(story, tmp_path)
    assert codes(story.offer("payment.reversed", id=payment.id)) == ["already_reversed"]
    settlement = story.book.members["BRAVO"].settlement("cls", date(2020, 3, 11))
    assert settlement.open("EUR") == -1_000_000


@pytest.mark.parametrize("seed", range(2))
def test_archiving_every_settlement_at_each_close_changes_no_entry(seed, monkeypatch):
    story = simulated(seed)
    monkeypatch.setattr(history, "BUFFER_BYTES", 20_000)
    monkeypatch.setattr(house, "SETTLEMENTS_AT_HAND", timedelta(days=-1000))
    decider = Decider("test", SALT_KEY)
    output = decider.decide([Record(n, raw, NOW) for n, raw in enumerate(story.events)])
    assert len(decider.book.old_settlements) > 10
    assert output.records["journal"] == story.records


def test_events_whose_commit_failed_are_no_duplicates(clearbook, monkeypatch, tmp_path):
    monkeypatch.setenv("CLEARBOOK_SNAPSHOTS", str(tmp_path / "snapshots"))
    monkeypatch.setenv("CLEARBOOK_SNAPSHOT_BYTES", "1")
    alpha, bravo = Story().events
    clearbook.load([alpha])

    class Fenced:
        consumed = 1

        async def commit(self, output):
            raise ConnectionError

    async def run():
        async with open_gateway(Settings()) as gateway:
            log, engine = await gateway.log(), Engine.with_checkpoints(Settings())
            await engine.take_over(log)
            with pytest.raises(ConnectionError):
                await engine.process(log, Fenced(), [Record(1, bravo, NOW)])
            await engine.take_over(log)
            return engine.decider

    decider = asyncio.run(run())
    assert [decider.has_decided(Record(0, e, NOW)) for e in (alpha, bravo)] == [True, False]
