"""What is stored of the commitments never changes an answer, and spares folding from entry 1."""

import asyncio
import json
from datetime import timedelta
from itertools import pairwise

import pytest

from clearbook.disputes import sources
from clearbook.disputes.evidence.format_2 import tree
from clearbook.disputes.evidence.format_2.state import State
from clearbook.disputes.evidence.issuing import entries, follower, histories
from clearbook.disputes.evidence.verify import verify_bundle
from clearbook.runtime import commitment_role
from clearbook.settings import Settings
from clearbook.storage.database import database
from clearbook_projections import member_state
from clearbook_schemas.facts import CloseCompleted
from tests.disputes.bundles import corrected, issued, written
from tests.disputes.histories import by_member, on_the_book
from tests.support.crisis_simulation import in_crisis
from tests.support.story import Story, forward

LAST_DAY = ("--from", "2020-03-17")
STORED = "SELECT count(*) FROM commitments"


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    """So that a short history has several of each."""
    monkeypatch.setattr(histories, "WHOLE_EVERY", 3)
    monkeypatch.setattr(entries, "BLOCK", 16)


def closes(story):
    return [e for e in story.entries if any(type(fact) is CloseCompleted for fact in e.facts)]


def lists(state):
    return {name: rows for name, rows in state if isinstance(rows, list)}


@pytest.mark.parametrize("seed", [3, None])
def test_a_bundle_from_any_close_ends_as_one_from_entry_1_and_as_state_does(clearbook, seed):
    story = corrected() if seed is None else in_crisis(seed)
    clearbook("load", clearbook.file(story.events))
    clearbook("commitments")
    starts = [close.known + timedelta(microseconds=1) for close in closes(story)]
    late = [entry.effective for entry in story.entries if entry.effective < entry.known]
    assert len(starts) > 2 and late

    async def work(connection, now):
        for member in story.book.members:
            for until in (max(late), now.at):
                point = await sources.locate(connection, until, None)
                expected = lists(await member_state.query(connection, member, point))
                figures = []
                for since in (None, *(start for start in starts if start <= until)):
                    file = await issued(connection, member, since, until)
                    result = verify_bundle(file)
                    assert result.ok, result.checks
                    assert lists(result.closing) == expected, (member, since, until)
                    figures.append(json.loads(file)["closing"])
                assert all(each == figures[0] for each in figures)

    on_the_book(work)


def test_only_the_period_is_folded_once_the_commitments_are_stored(clearbook, sql, monkeypatch):
    clearbook.load(corrected().events)
    unstored = on_the_book(lambda connection, _: issued(connection, "ALPHA"))
    assert sql(STORED)[0][0] == 0
    assert "States stored: 21." in clearbook("commitments").out  # three members, seven closes
    assert "States stored: 0." in clearbook("commitments").out
    assert on_the_book(lambda connection, _: issued(connection, "ALPHA")) == unstored

    folded, add = [], State.add
    monkeypatch.setattr(State, "add", lambda *a, **k: (folded.append(a[1].seq), add(*a, **k)))
    bundle = written(clearbook, "evidence", *LAST_DAY)
    assert bundle["opens_after"] == closes(corrected())[-2].seq
    assert all(seq > bundle["opens_after"] for seq in folded)


def test_a_damaged_commitment_is_noticed_and_passed_over(clearbook, sql, caplog):
    clearbook.load(corrected().events)
    period = "--from", "2020-03-16", "--to", "2020-03-16 09:30"
    sound = written(clearbook, "evidence", *period)
    seqs = [close.seq for close in closes(corrected())]
    flipped = "{0} = set_byte({0}, 20, get_byte({0}, 20) # 1)".format
    others = "(SELECT state FROM commitments WHERE member = 'BRAVO' AND seq = $1)"
    for change, close in [
        (flipped("state"), 3),  # one that is stored whole
        (flipped("state"), 4),
        (f"state = {others}", 4),
        (flipped("settled"), 3),
        (flipped("segment"), 1),
        (flipped("peaks"), 6),
    ]:
        sql(f"UPDATE commitments SET {change} WHERE member = 'ALPHA' AND seq = $1", seqs[close])
        caplog.clear()
        assert written(clearbook, "evidence", *period) == sound
        assert f"commitment of ALPHA at entry {seqs[close]} is damaged" in caplog.text
        assert clearbook("commitments", "--rebuild").code == 0

    sql("DELETE FROM commitments WHERE seq = $1", seqs[3])
    sql("UPDATE entry_blocks SET root = '' WHERE last = 32")
    assert written(clearbook, "evidence", *period) == sound
    result = clearbook("verify")
    assert result.code == 1 and "entries up to 32" in result.out
    assert f"commitment of ALPHA at entry {seqs[3]}" in result.out
    clearbook("commitments", "--rebuild")
    assert clearbook("verify").code == 0


def test_a_long_load_and_the_projector_store_them_unasked(clearbook, sql, monkeypatch):
    events = corrected().events
    monkeypatch.setattr(follower, "FEW_ENTRIES", 10)
    clearbook.load(events[:-1])
    assert sql(STORED)[0][0] == 18
    clearbook.load(events[-1:])
    assert sql(STORED)[0][0] == 18  # no one waits for the latest close

    async def follow():
        with database(Settings(), create=False) as db:
            task = asyncio.create_task(commitment_role.follow(db))
            async with db.connect() as connection, asyncio.timeout(90):
                while await connection.fetchval(STORED) < 21:
                    await asyncio.sleep(0.05)
            task.cancel()

    monkeypatch.setattr(commitment_role, "POLL_SECONDS", 0.01)
    asyncio.run(follow())


def test_the_state_of_a_member_that_pays_does_not_grow_with_age():
    story, sizes = Story(), []
    days = story.book.calendars.cls.between(story.now.date(), story.now.date() + timedelta(70))
    for number, (today, tomorrow) in enumerate(pairwise(days), 1):
        story.settle(str(today))
        for due in story.state("ALPHA").settlements:
            if due.open > 0:
                story.pay("ALPHA", due.currency, due.settlement_date, due.open, sent=True)
        story.spot("1.10")
        story.trade(forward(100, 110, str(story.book.calendars.cls.add(tomorrow, 1))))
        story.close(str(today), {f"T{n}": "0" for n in range(1, number + 1)}, eur="1.10")
    state, closed = State(), {close.seq for close in closes(story)}
    for excerpt in by_member(story.records)["ALPHA"]:
        state.add(excerpt)
        if excerpt.seq in closed:
            state.close(excerpt.known)
            sizes.append(sum(map(len, state.rows())))
    # The limits remember thirty days.
    assert max(sizes[-10:]) <= 1.1 * max(sizes[20:30])


@pytest.mark.parametrize("count", [1, 2, 3, 7, 12, 2500])
def test_a_proof_has_a_node_for_each_level_of_the_tree(count):
    leaves = [tree.entry_leaf(f"{number:064x}") for number in range(count)]
    root = tree.root(leaves)
    for place in {0, count // 3, count - 1}:
        nodes = [leaves[n] if n == place else n for n in tree.cover(leaves, {place})]
        assert tree.root(nodes) == root and len(nodes) <= 1 + (count - 1).bit_length()
