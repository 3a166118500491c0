"""An engine decides on while it commits. Here the test says when each commit ends, and how."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

import pytest

from clearbook import engine as engines
from clearbook.engine import Engine, commits
from clearbook.engine.checkpoints import file
from clearbook.settings import Settings
from clearbook.storage.logs.interface import Record
from clearbook_rulebook.ledger.dispatch import RULES
from clearbook_schemas.journal import unseal
from tests.support.checkpoints import essence
from tests.support.story import NOW, M, Story, envelope, forward, member_data


class HeldLog:
    """A log in memory and its writer. A commit waits until it is let through."""

    def __init__(self):
        self.consumed, self.arrived = 0, 0
        self.topics = {"events": [], "journal": [], "alerts": [], "outcomes": []}
        self.begun = []
        self._verdicts = asyncio.Queue()

    def let_through(self, *verdicts):
        """Each is None for a commit that succeeds, or its error."""
        for verdict in verdicts:
            self._verdicts.put_nowait(verdict)

    async def commit(self, output):
        self.begun.append(len(output.records["outcomes"]))
        if error := await self._verdicts.get():
            raise error
        for topic, values in output.records.items():
            self.topics[topic] += values
        self.consumed = output.consumed
        return len(self.topics["journal"]) if output.records["journal"] else None

    async def read(self, topic, start, wait=0):
        if records := [Record(n, value, NOW) for n, value in enumerate(self.topics[topic])][start:]:
            yield records

    async def end(self, topic):
        return len(self.topics[topic])

    async def received(self):
        return self.arrived

    def told(self, field="status"):
        return [json.loads(message)["data"][field] for message in self.topics["outcomes"]]

    async def book(self):
        await (reader := Engine("test")).catch_up(self)
        return essence(reader.decider)


def trading(trades=4):
    story = Story()
    for _ in range(trades):
        story.trade(forward(M, M, "2020-03-20"))
    return story


def records_of(events, appended=NOW):
    return [Record(offset, raw, appended) for offset, raw in enumerate(events)]


def run(test, engine=None):
    async def limited():
        async with asyncio.timeout(60):
            await test(HeldLog(), engine or Engine("test"))

    asyncio.run(limited())


async def until(condition):
    while not condition():
        await asyncio.sleep(0.001)


def test_what_is_decided_during_a_commit_goes_into_the_next_and_is_not_told_before():
    events = trading().events
    records = records_of([*events, events[-1]])

    async def test(log, engine):
        async with engine.writing(log) as pending:
            for record in records:
                await engine.take(log, pending, [record])
            assert (engine.decider.book.seq, log.begun, log.told()) == (6, [1], [])
            log.let_through(None, None)
        assert log.begun == [1, 6] and log.told("offset") == list(range(7))
        assert log.told() == ["accepted"] * 6 + ["duplicate"]
        await engine.catch_up(log)
        assert essence(engine.decider) == await log.book()

    run(test)


def test_the_first_of_a_batch_are_on_their_way_before_the_last_are_decided(monkeypatch):
    monkeypatch.setattr(engines, "STRIDE", 2)

    async def test(log, engine):
        async with engine.writing(log) as pending:
            await engine.take(log, pending, records_of(trading().events), promptly=True)
            log.let_through(None, None)
        assert log.begun == [2, 4]

    run(test)


def test_no_more_than_a_batch_waits_for_a_slow_commit(monkeypatch):
    monkeypatch.setattr(commits, "BATCH_SIZE", 2)

    async def test(log, engine):
        async def work():
            async with engine.writing(log) as pending:
                for record in records_of(trading().events):
                    await engine.take(log, pending, [record])

        working = asyncio.create_task(work())
        await until(lambda: engine.decider.next_event >= 4)
        await asyncio.sleep(0.05)
        assert engine.decider.next_event == 4
        log.let_through(*[None] * 6)
        await working
        assert max(log.begun) == 2 and log.told("offset") == list(range(6))

    run(test)


@pytest.mark.parametrize("ending", ["a failed commit", "another error", "a stop"])
def test_all_that_was_decided_after_the_last_commit_is_forgotten(ending):
    records = records_of(trading().events)

    async def test(log, engine):
        async def work():
            async with engine.writing(log) as pending:
                log.let_through(None)
                for some in (records[:2], records[2:3], records[3:5]):
                    await engine.take(log, pending, some)
                if ending == "another error":
                    raise ConnectionError
                if ending == "a stop":
                    asyncio.current_task().cancel()
                else:
                    log.let_through(ConnectionError(), None)
                await engine.take(log, pending, records[5:])

        with pytest.raises(asyncio.CancelledError if ending == "a stop" else ConnectionError):
            await asyncio.create_task(work())
        assert (log.begun, log.consumed, len(asyncio.all_tasks())) == ([2, 1], 2, 1)
        await engine.catch_up(log)
        assert essence(engine.decider) == await log.book()
        log.let_through(None)
        await engine.process(log, log, records[2:])
        assert log.told() == ["accepted"] * 6

    run(test)


def test_a_fault_during_a_commit_loses_and_repeats_nothing(monkeypatch):
    records, submit = records_of(trading().events), RULES["trade.submitted"]
    failed = []

    def rule(book, event):
        yield submit(book, event)
        if event.data.trade == "T3":
            failed.append(True)
            raise KeyError

    monkeypatch.setitem(RULES, "trade.submitted", rule)

    async def test(log, engine):
        async with engine.writing(log) as pending:
            await engine.take(log, pending, records[:2])
            await engine.take(log, pending, records[2:3])
            taking = asyncio.create_task(engine.take(log, pending, records[3:]))
            await until(lambda: failed)
            await asyncio.sleep(0.05)
            log.let_through(None, None, None)
            await taking
        assert log.told() == ["accepted"] * 4 + ["invalid", "accepted"]
        assert essence(engine.decider) == await log.book()

    run(test)


@pytest.mark.parametrize("due_to", ["a close", "growth"])
@pytest.mark.parametrize("verdict", [None, ConnectionError()], ids=["committed", "failed"])
def test_a_checkpoint_waits_for_the_commit_of_all_that_it_holds(tmp_path, due_to, verdict):
    story, every = Story(), 10**9 if due_to == "a close" else 1
    if due_to == "a close":
        story.close("2020-03-09")
    engine = Engine.with_checkpoints(Settings(snapshots=tmp_path, snapshot_bytes=every))

    async def test(log, engine):
        working = asyncio.create_task(engine.process(log, log, records_of(story.events)))
        await until(lambda: log.begun)
        await asyncio.sleep(0.05)
        log.let_through(verdict)
        assert await asyncio.gather(working, return_exceptions=True) == [verdict or True]
        await engine.leave_checkpoint()
        held = [file.read_label(path).hash for path in engine.checkpoints.folder.paths()]
        assert held == [unseal(record).hash for record in log.topics["journal"][-1:]]
        assert len(held) == (0 if verdict else 1)

    run(test, engine)


def test_a_hold_for_the_clock_comes_after_what_was_on_its_way():
    now = datetime.now(UTC)
    events = [
        envelope("alpha", "member.admitted", now, member_data("ALPHA")),
        envelope("live", "book.went_live", now, {}),
        *(envelope(f"t{n}", "clock.ticked", now, {}) for n in range(2)),
    ]
    *timely, last = records_of(events, now)
    ahead = last._replace(appended=now + timedelta(days=3))

    async def test(log, engine):
        log.arrived = len(events)
        async with engine.writing(log) as pending:
            assert await engine.take(log, pending, timely[:2])
            assert await engine.take(log, pending, timely[2:])
            assert engine.live_clock is None
            log.let_through(None, None, None)
            assert not await engine.take(log, pending, [ahead])
            assert unseal(log.topics["journal"][-1]).entry.kind == "clock.held"
        assert log.told("offset") == [0, 1, 2] and engine.live_clock <= datetime.now(UTC)

    run(test)
