"""A book from any checkpoint is the book from entry 1, and no damage to a file goes unnoticed."""

import random
import resource
from datetime import date, timedelta
from itertools import pairwise

import pytest

from clearbook.engine import history
from clearbook.engine.checkpoints import checking, file, thinning
from clearbook.engine.checkpoints.file import BadCheckpointError, Close
from clearbook.engine.checkpoints.folder import entry_of
from clearbook.engine.checkpoints.shared_history import DamagedHistoryError
from clearbook.engine.decider import Decider
from clearbook.storage.logs.interface import Record
from clearbook_rulebook.book.apply import house
from tests.support.checkpoints import copied, essence, folder_in, loaded, stored
from tests.support.crisis_simulation import in_crisis
from tests.support.default_simulation import defaulted
from tests.support.scenarios import SCENARIOS
from tests.support.simulation import simulated
from tests.support.story import NOW, SALT_KEY, Story
from tests.support.swap_simulation import simulated_with_swaps


def as_records(events):
    return [Record(offset, raw, NOW) for offset, raw in enumerate(events)]


@pytest.mark.parametrize("simulation", [simulated, simulated_with_swaps, in_crisis, defaulted])
def test_a_start_and_a_replay_from_any_checkpoint_equal_those_from_entry_1(
    simulation, tmp_path, monkeypatch
):
    # So that there is closed history of every kind, in every kind of layer.
    monkeypatch.setattr(history, "BUFFER_BYTES", 2000)
    monkeypatch.setattr(house, "SETTLEMENTS_AT_HAND", timedelta(days=0))
    monkeypatch.setattr(thinning, "EVERY_CLOSE_DAYS", 10_000)
    story, folder, chance = simulation(0), folder_in(tmp_path), random.Random(0)
    events, decider, journal = as_records(story.events), Decider("test", SALT_KEY), []
    for start, end in pairwise([0, *sorted(chance.sample(range(1, len(events)), 9)), len(events)]):
        journal += decider.decide(events[start:end], start).records["journal"]
        decider = loaded(folder, stored(folder, decider), SALT_KEY)
    assert journal == story.records

    # By now the files of closed history have been merged, and hold what came after most of these.
    assert len(list(folder.path.glob("*.history"))) <= 3 < len(folder.paths())
    true = Decider("test")
    for path in folder.paths():
        for record in journal[true.book.seq : entry_of(path)]:
            true.restore(record)
        assert checking.fault(folder, path, true) is None

    files = {path: path.read_bytes() for path in folder.path.iterdir()}
    started, replayed = (loaded(folder, folder.paths()[5], SALT_KEY) for _ in range(2))
    rest = journal[started.book.seq :]
    assert started.decide(events[started.next_event :]).records["journal"] == rest
    for record in rest:
        replayed.restore(record)
    assert essence(started) == essence(replayed) == essence(true)
    assert files == {path: path.read_bytes() for path in folder.path.iterdir()}


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda path: path.name)
def test_the_form_holds_whatever_the_scenarios_put_in_a_book(scenario):
    events = as_records((scenario / "events.jsonl").read_bytes().splitlines())
    decider, true, third = Decider("test", SALT_KEY), Decider("test"), len(events) // 3 + 1
    for start in range(0, len(events), third):
        for record in decider.decide(events[start : start + third], start).records["journal"]:
            true.restore(record)
        decider = copied(decider)
        assert checking.difference(decider, true) is None


def spoiled(path):
    """Leaves the file with one bit changed, and then cut short, at one place after another."""
    whole = path.read_bytes()
    for place in (*range(0, len(whole), len(whole) // 40), *range(len(whole) - 24, len(whole), 4)):
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for damaged in (flipped, whole[:place]):
            path.write_bytes(damaged)
            yield
    path.write_bytes(whole)


def test_damage_to_any_part_of_any_file_is_noticed(tmp_path):
    story = Story(members=[f"M{number}" for number in range(30)])
    path = stored(folder := folder_in(tmp_path), story.decider)
    for _ in spoiled(path):
        with pytest.raises(BadCheckpointError):
            loaded(folder, path, SALT_KEY)
    (closed,) = folder.path.glob("*.history")
    for _ in spoiled(closed):
        # No id may seem unused, or its event would count twice.
        with pytest.raises((BadCheckpointError, DamagedHistoryError)):
            decider = folder.load(path, file.read_label(path), SALT_KEY, remove=False)
            assert all(map(decider.has_decided, as_records(story.events)))
    assert checking.fault(folder, path, story.decider) is None
    assert {each.stat().st_mode & 0o077 for each in (path, closed, folder.path)} == {0}


def test_two_histories_in_one_folder_never_mix(tmp_path):
    """As when a book is restored from an older backup, and goes another way from there."""
    folder, (one, other) = folder_in(tmp_path), (Story(), Story())
    common = stored(folder, one.decider)
    for story, name in ((one, "CHARLIE"), (other, "DELTA")):
        story.decider = loaded(folder, common, SALT_KEY)
        story.admit(name)
    paths = [stored(folder, story.decider) for story in (one, other)]
    last = as_records([one.events[-1], other.events[-1]])
    known = [list(map(loaded(folder, p, SALT_KEY).has_decided, last)) for p in (common, *paths)]
    assert known == [[False, False], [True, False], [False, True]]


def test_a_full_disk_or_a_crash_leaves_the_checkpoints_as_they_were(tmp_path):
    first = stored(folder := folder_in(tmp_path), (story := Story()).decider)
    story.admit("CHARLIE")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            stored(folder, story.decider)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert folder.paths() == [first]
    assert list(loaded(folder, first, SALT_KEY).book.members) == ["ALPHA", "BRAVO"]

    leftovers = [folder.path / "1.checkpoint.partial", tmp_path / "test.snapshot"]
    for leftover in leftovers:
        leftover.touch()
    story.admit("DELTA")
    assert checking.fault(folder, stored(folder, story.decider), story.decider) is None
    assert not any(leftover.exists() for leftover in leftovers)


def test_a_running_book_makes_its_history_again_when_the_folder_is_emptied(tmp_path):
    folder, story = folder_in(tmp_path), Story()
    story.decider = loaded(folder, stored(folder, story.decider), SALT_KEY)
    folder.clear()
    story.admit("CHARLIE")
    again = loaded(folder, stored(folder, story.decider), SALT_KEY)
    assert all(map(again.has_decided, as_records(story.events)))


def test_ten_years_keep_each_recent_close_then_one_a_week_and_then_one_a_month():
    today = date(2030, 1, 31)
    days = [day for n in range(3653, -1, -1) if (day := today - timedelta(n)).weekday() < 5]
    kept = [day for before, day in pairwise(days) if thinning.is_kept(Close(day, before), today)]
    for newer_than, longest_gap in ((100, 3), (730, 7), (3653, 33)):
        recent = [day for day in kept if (today - day).days <= newer_than]
        assert max((b - a).days for a, b in pairwise(recent)) == longest_gap
    assert len(kept) < 300


def test_writing_one_thins_out_the_others_but_keeps_their_history(tmp_path):
    folder, story, previous = folder_in(tmp_path), Story(), date.min
    # A Monday, a Tuesday, a Monday, one between closes, and two that are 100 days on.
    for day in ("03-09", "03-10", "03-16", None, "06-25", "06-26"):
        story.at(f"2020-{day or '03-17'} 09:00").admit(f"M{day}")
        close = Close(story.book.today, previous) if day else None
        folder.write(story.decider, file.label_for(story.decider, 0, close))
        previous = close.day if close else previous
    days = [f"{label.close.day:%m-%d}" for label in folder.labels().values()]
    assert days == ["03-09", "03-16", "06-25", "06-26"]
    second = loaded(folder, folder.paths()[1], SALT_KEY)
    assert list(map(second.has_decided, as_records(story.events))) == [True] * 5 + [False] * 3
