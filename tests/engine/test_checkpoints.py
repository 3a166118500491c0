"""Checkpoints save reading the journal, and nothing else depends on them."""

import asyncio
import os
import shutil
from types import SimpleNamespace

import pytest

from clearbook.engine import Engine, forked, form, past
from clearbook.engine.checkpoints import file, keeper, seeking, thinning
from clearbook.engine.checkpoints.folder import Folder, entry_of
from clearbook.engine.decider import Decider
from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from clearbook.storage.logs import fragments
from clearbook.storage.logs.interface import Record
from clearbook_rulebook.ledger import duties
from clearbook_rulebook.settlement import cut_offs
from clearbook_schemas.journal import unseal
from tests.contract import released
from tests.support.checkpoints import essence, loaded, stored
from tests.support.command import eventually
from tests.support.services import started
from tests.support.story import NOW, M, Story, envelope, forward

DAYS = ["2020-03-09", "2020-03-10", "2020-03-11"]


@pytest.fixture(scope="module")
def events():
    """Three closes, and one more event."""
    story = Story()
    story.spot("1.10")
    story.trade(forward(M, M, "2020-03-20"))
    for day in DAYS:
        story.close(day, {"T1": "0"}, "1.10")
    story.admit("CHARLIE")
    return story.events


@pytest.fixture
def kept(clearbook, monkeypatch, tmp_path):
    monkeypatch.setenv("CLEARBOOK_SNAPSHOTS", str(tmp_path / "snapshots"))
    return Folder(Settings())


@pytest.fixture
def replayed(monkeypatch):
    """The journal records that books in this process have read."""
    records, restore = [], Decider.restore
    monkeypatch.setattr(
        Decider, "restore", lambda self, record: records.append(record) or restore(self, record)
    )
    return records


def with_log(work):
    async def run():
        async with open_gateway(Settings()) as gateway:
            return await work(await gateway.log())

    return asyncio.run(run())


def caught_up(engine):
    with_log(engine.catch_up)
    with_log(lambda _: engine.leave_checkpoint())
    return engine.decider


def from_entry_1():
    return caught_up(Engine(Settings().book))


def from_checkpoint():
    return caught_up(Engine.with_checkpoints(Settings()))


def closes(clearbook, *words):
    (listing,) = clearbook.json("checkpoints", *(words or ["list"]))
    return [each["close"] for each in listing["checkpoints"]]


def test_each_close_leaves_a_checkpoint_and_a_start_reads_only_what_came_after(
    either, kept, events, replayed, monkeypatch
):
    if Settings().kafka:
        started(either, "all")
    either.load([*events, events[0]])
    eventually(lambda: closes(either) == DAYS)
    either.stop_all()
    replayed.clear()
    quick = from_checkpoint()
    assert [unseal(record).entry.kind for record in replayed] == ["member.admitted"]
    assert essence(quick) == essence(from_entry_1())

    async def bounded(log):
        second = kept.labels()[kept.paths()[1]]
        for bound in (
            {"entry": second.entry},
            {"entry": second.entry + 1},
            {"known": second.known},
        ):
            decider, offset = await past.nearest(Settings(), log, **bound)
            assert decider.book.seq == second.entry
        async for batch in log.read("journal", offset):
            for record in batch:
                decider.restore(record.value)
        assert decider.head == quick.head
        assert (await past.nearest(Settings(), log, entry=3)).decider.book.seq == 0
        assert (await past.book_at(Settings(), log, second.entry - 1)).decider.book.seq == (
            second.entry - 1
        )

    with_log(bounded)


def test_an_entry_is_found_among_the_pieces_and_markers_of_kafka(on_kafka, events, monkeypatch):
    monkeypatch.setattr(fragments, "FRAGMENT_BYTES", 700)

    async def work(log):
        for some in (events[:2], events[2:4]):
            await log.publish(some)
            await Engine("test").drain(log)
        while (await seeking.record_of(log, 4)) is None:
            await asyncio.sleep(0.05)  # a commit shows a moment later
        records = [record async for batch in log.read("journal", 0) for record in batch]
        assert records[-1].offset > 2 * len(records)
        for hint in (0, records[-1].offset, 10_000):
            assert await seeking.record_of(log, 3, hint) == records[2]
        assert await seeking.record_of(log, len(records) + 1) is None

    with_log(work)


def test_one_is_written_when_the_journal_has_grown(clearbook, kept, replayed, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_SNAPSHOT_BYTES", "1")
    clearbook.load((events := Story().events) * 2)
    assert [line["status"] for line in clearbook.load(events)] == ["duplicate"] * 2
    clearbook.json("prices-needed")
    assert replayed == []
    # It forgets repeats, as the journal does.
    assert from_checkpoint().next_event == 2


def with_a_changed_byte(kept, path, patch):
    path.write_bytes(path.read_bytes()[:-200] + b"?" + path.read_bytes()[-199:])


def cut_short(kept, path, patch):
    path.write_bytes(path.read_bytes()[:50])


def rewritten(kept, path, decider):
    label = file.read_label(path)
    path.unlink()
    kept.write(decider, file.label_for(decider, label.offset, label.close))


def of_another_book(kept, path, patch):
    decider = from_checkpoint_alone(kept, path)
    decider.salt_key = "11" * 32
    file.write(path, file.read_label(path), decider)


def of_another_history(kept, path, patch):
    """Rightly signed, as after a restore from an older backup."""
    decider = from_checkpoint_alone(kept, path)
    decider.head = "f" * 64
    rewritten(kept, path, decider)


def ahead_of_the_journal(kept, path, patch):
    decider = from_checkpoint_alone(kept, path)
    decider.book.seq += 1000
    rewritten(kept, path, decider)


def of_a_later_release(kept, path, patch):
    decider = from_checkpoint_alone(kept, path)
    with patch.context() as later:
        later.setattr(form, "VERSION", 99)
        file.write(path, file.label_for(decider, 0, None), decider)


def from_checkpoint_alone(kept, path):
    return loaded(kept, path, from_entry_1().salt_key)


def test_a_bad_one_is_passed_over_for_the_one_before_and_made_again(
    clearbook, kept, events, replayed, monkeypatch, caplog
):
    clearbook.load(events)
    true, (*_, before, last) = from_entry_1(), kept.paths()
    for spoil, reason in [
        (with_a_changed_byte, "it is damaged"),
        (cut_short, "it is damaged"),
        (of_another_book, "another book's"),
        (of_another_history, f"does not hold its entry {entry_of(last)}"),
        (ahead_of_the_journal, f"does not hold its entry {entry_of(last) + 1000}"),
        (of_a_later_release, "it is of version 99"),
    ]:
        spoil(kept, last, monkeypatch)
        assert clearbook("checkpoints", "check").code == 1, reason
        replayed.clear()
        caplog.clear()
        assert essence(from_checkpoint()) == essence(true)
        assert reason in caplog.text
        assert len(replayed) == true.book.seq - entry_of(before)
        assert closes(clearbook, "check") == DAYS


def test_damaged_history_lets_no_event_count_twice(clearbook, kept, events, caplog):
    clearbook.load(events)
    for path in kept.path.glob("*.history"):
        path.write_bytes(path.read_bytes().replace(b'"e3"', b'"e?"'))
    assert [line["status"] for line in clearbook.load([events[3]])] == ["duplicate"]
    assert "since it is damaged" in caplog.text
    assert closes(clearbook, "check") == DAYS


def test_any_can_be_deleted_made_again_and_checked(clearbook, kept, events, monkeypatch):
    assert "There is no checkpoint" in clearbook("checkpoints", "list").out
    clearbook.load(events)
    kept.paths()[1].unlink()
    assert closes(clearbook, "make") == [DAYS[0], DAYS[2], None]
    assert closes(clearbook, "make", "--from", 1) == [*DAYS, None]
    assert "4 of 4" in clearbook("checkpoints", "check").out
    assert "no entry 999" in clearbook("checkpoints", "make", "--from", 999).err

    # Well signed and wrong, as a fault in the code that wrote it would leave it.
    wrong = from_checkpoint_alone(kept, last := kept.paths()[-1])
    wrong.book.transactions["T1/a"].entry += 1
    file.write(last, file.read_label(last), wrong)
    result = clearbook("checkpoints", "check")
    assert (result.code, "book.transactions.value.entry" in result.out) == (1, True)

    # A long journal's old closes are not written only to be thinned out.
    monkeypatch.setattr(seeking, "FAR", 0)
    monkeypatch.setattr(seeking, "BATCH_SIZE", 1)
    monkeypatch.setattr(thinning, "EVERY_CLOSE_DAYS", 0)
    monkeypatch.setattr(thinning, "NEWEST", 10)
    assert closes(clearbook, "make", "--rebuild") == [DAYS[0], DAYS[2], None]
    assert "3 of 3" in clearbook("checkpoints", "check").out


def test_on_kafka_they_are_made_and_checked_without_a_database(on_kafka, monkeypatch, tmp_path):
    """An engine's host has none, and an upgrade must not touch it before its time."""
    on_kafka.json("restore", released.STORED / "backup.jsonl.gz")
    monkeypatch.delenv("CLEARBOOK_HOME")
    monkeypatch.setenv("CLEARBOOK_SNAPSHOTS", str(tmp_path / "engine"))
    assert "2022-02-17" in closes(on_kafka, "make")
    assert "2022-02-17" in closes(on_kafka, "check")


def test_a_cut_off_that_is_stuck_in_the_latest_checkpoint_is_made_good(
    clearbook, kept, events, monkeypatch
):
    monkeypatch.setenv("CLEARBOOK_SNAPSHOT_BYTES", "1")
    clearbook.load(events)
    with monkeypatch.context() as patch:
        patch.setattr(cut_offs, "pay_ins", None)
        clearbook.load([envelope("late", "clock.ticked", "2020-03-12 12:00", {})])
    assert list(kept.labels().values())[-1].stuck_since
    clearbook.load([envelope("mended", "clock.ticked", "2020-03-12 12:01", {})])
    assert not duties.stuck(from_entry_1().book)


def test_the_first_start_on_a_book_of_the_first_release_leaves_checkpoints(
    clearbook, kept, replayed, monkeypatch, tmp_path
):
    clearbook.json("restore", released.STORED / "backup.jsonl.gz")
    shutil.rmtree(kept.path, ignore_errors=True)
    kept.path.parent.mkdir(exist_ok=True)
    (old := kept.path.with_suffix(".snapshot")).write_bytes(b"a pickle")
    first = from_checkpoint()
    replayed.clear()
    assert essence(from_checkpoint()) == essence(first)
    assert len(replayed) == first.book.seq - entry_of(kept.paths()[-1]) < first.book.seq / 2
    assert not old.exists()
    clearbook.json("checkpoints", "check")


def test_events_are_decided_while_one_is_written_and_a_close_takes_its_place(
    kept, monkeypatch, tmp_path
):
    def write(folder, decider, label):
        if not label.close:
            eventually(lambda: False)
        stored(folder, decider)

    monkeypatch.setattr(keeper, "_write", write)
    story, checkpoints = Story(), keeper.Keeper(Settings(snapshot_bytes=1))

    async def run():
        checkpoints.grew(1)
        await checkpoints.if_grown(story.decider, 0)
        story.admit("CHARLIE")
        await checkpoints.at_close(story.decider, 0, file.Close(story.book.today, story.book.today))
        story.admit("DELTA")
        await checkpoints.at_end(story.decider, 0, due_or_not=False)

    asyncio.run(run())
    (path,) = kept.paths()
    assert list(loaded(kept, path, story.decider.salt_key).book.members)[-1] == "CHARLIE"
    assert checkpoints.failures == 0
    # The book now reads from the shared file what it had in memory.
    assert [layer.until for layer in story.decider.history.layers] == [3]
    assert all(story.decider.has_decided(Record(0, raw, NOW)) for raw in story.events)


def test_a_copy_holds_nothing_open_that_it_was_not_given(tmp_path):
    told = []
    with (tmp_path / "a").open("w") as given, (tmp_path / "b").open("w") as other:

        def work():
            for each in (given, other):
                os.write(each.fileno(), b"here")

        forked.Background(work, told.append, [given.fileno()]).wait()
    assert (told, [(tmp_path / name).read_text() for name in "ab"]) == ([None], ["here", ""])


def test_between_closes_a_service_rests_twenty_times_as_long_as_it_writes(kept, monkeypatch):
    clock, begun = SimpleNamespace(now=1000), []
    monkeypatch.setattr(keeper, "time", SimpleNamespace(monotonic=lambda: clock.now))
    checkpoints = keeper.Keeper(Settings(snapshot_bytes=100))
    monkeypatch.setattr(checkpoints, "_begin", lambda *_: asyncio.sleep(0, begun.append(clock.now)))
    checkpoints.started(reading_seconds=1)
    for clock.now, grown in ((1050, 99), (1039, 1), (1040, 0)):
        checkpoints.grew(grown)
        asyncio.run(checkpoints.if_grown(None, 0))
    assert begun == [1040]


def test_neither_a_bad_folder_nor_a_machine_without_copies_stops_a_load(
    clearbook, kept, events, monkeypatch, caplog
):
    def fork():
        raise BlockingIOError

    kept.path.parent.write_text("a file in the folder's place")
    assert {line["status"] for line in clearbook.load(events)} == {"accepted"}
    assert "could not be written" in caplog.text
    assert "Not every checkpoint" in clearbook("checkpoints", "make").err

    kept.path.parent.unlink()
    monkeypatch.setattr(forked.os, "fork", fork)
    assert closes(clearbook, "make") == [*DAYS, None]
