"""A replay gives the same from any checkpoint as from entry 1, and reads less."""

import asyncio
import json
import random
import re
from datetime import timedelta
from unittest.mock import AsyncMock

import pytest

from clearbook.disputes.what_if.books import WarmBook
from clearbook.engine import past
from clearbook.engine.checkpoints.folder import Folder
from clearbook.engine.checkpoints.keeper import Keeper
from clearbook.engine.decider import Decider
from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from clearbook.storage.database import database
from clearbook.web.served_book import ServedBook
from clearbook_rulebook.limits import novation_check
from tests.support.checkpoints import stored
from tests.support.simulation import simulated
from tests.support.story import M, Story, forward


@pytest.fixture(scope="module")
def story():
    return simulated(0)


@pytest.fixture
def both_ways(book, story, monkeypatch, tmp_path):
    """Runs a command with the book's checkpoints and with none, and gives what it printed."""
    clearbook, read, restore = book("simulated", story.events, code=1), [], Decider.restore
    monkeypatch.setattr(
        Decider, "restore", lambda one, record: read.append(1) or restore(one, record)
    )

    def run(words, code=0):
        read.clear()
        quick, entries_read = clearbook.json(*words("quick"), code=code), len(read)
        with monkeypatch.context() as patch:
            patch.setenv("CLEARBOOK_SNAPSHOTS", str(tmp_path / "none"))
            patch.setattr(Keeper, "at_close", AsyncMock())
            return quick, clearbook.json(*words("slow"), code=code), entries_read

    return run


def test_a_trial_from_a_checkpoint(both_ways, story):
    starts = past.entries(Settings())
    payments = [
        entry
        for entry in story.entries[starts[1] :]
        if entry.kind == "payment.received" and entry.outcome.status == "accepted"
    ]
    for paid in random.Random(0).sample(payments, 3):
        until = paid.known + timedelta(days=2)
        words = ("what-if", "--without", f"#{paid.seq}", "--until", until.isoformat())
        quick, slow, read = both_ways(lambda _, words=words: words)
        assert quick == slow and quick[0]["members"]
        assert read < paid.seq - starts[0]


def test_rewinding_from_a_checkpoint(both_ways, tmp_path):
    old, start = Settings().book, past.entries(Settings())[1]
    for entry in (start, start + 9):
        quick, slow, _ = both_ways(
            lambda way, entry=entry: (
                *("rewind", entry, "--into", f"{old}-{way}{entry}"),
                *("--events", tmp_path / f"{way}{entry}"),
            )
        )
        assert quick[0] | {"book": ""} == slow[0] | {"book": ""}
        # An event's voucher for its actor is made out to the new book.
        one, other = (
            re.sub(r'"clearbookactor":"[^"]*"', "", (tmp_path / f"{way}{entry}").read_text())
            for way in ("quick", "slow")
        )
        assert one == other != ""
        assert start in past.entries(Settings(book=quick[0]["book"]))


def test_deciding_again_from_a_checkpoint(both_ways, story, monkeypatch):
    monkeypatch.setattr(novation_check, "DAYS_CHECKED", 1)
    since = past.entries(Settings())[1] + 5
    quick, slow, _ = both_ways(lambda _: ("verify", "--redecide", "--since", since), code=1)
    assert quick[1] == slow[1] and min(each["entry"] for each in quick[1]["differing"]) >= since
    texts = [entry.original.text for entry in story.entries[since - 1 :] if entry.original]
    assert quick[1]["events"] == sum(map(bool, texts))


def test_verify_finds_a_checkpoint_that_is_whole_and_wrong(clearbook):
    story = Story()
    story.trade(forward(M, M, "2020-03-20"))
    clearbook.load(story.events)
    clearbook.json("verify")
    sent = len(story.events)
    story.close("2020-03-09", {"T1": 5})
    clearbook.load(story.events[sent:])

    async def at_the_close():
        async with open_gateway(Settings()) as gateway:
            return (await past.nearest(Settings(), await gateway.log())).decider

    decider = asyncio.run(at_the_close())
    decider.book.transactions["T1/a"].entry += 1
    stored(Folder(Settings()), decider)
    for words in ([], ["--incremental"]):
        (result,) = clearbook.json("verify", *words, code=1)
        (check,) = (each for each in result["checks"] if each["faults"])
        assert check["name"] == "checkpoints" and "transactions" in check["faults"][0]

    # One that is merely damaged would never be believed.
    (path,) = Folder(Settings()).paths()
    path.write_bytes(path.read_bytes()[:-9])
    assert clearbook("verify").code == 0 and not path.exists()


def test_the_warm_book_follows_the_journal_and_is_not_kept_for_another(both_ways, story):
    async def follow():
        warm, last = WarmBook(Settings()), story.book.seq
        async with open_gateway(Settings()) as gateway, gateway.reading():
            early = await warm.at(gateway.connection, last - 30)
            assert await warm.at(gateway.connection, last) is early == story.book
            assert (await warm.at(gateway.connection, last - 1)).seq == last - 1

    asyncio.run(follow())


def test_a_server_tries_trades_on_one_book_and_leaves_it_as_it_is(clearbook, monkeypatch):
    story = Story()
    story.spot("1.10")
    clearbook.load(story.events)
    data = {"trade": "X", "a": "ALPHA", "b": "BRAVO", "product": forward(M, M, "2020-03-20")}
    trade = json.dumps(data, default=str).encode()
    (cold,) = clearbook.json("what-if", clearbook.file([trade]))
    loads, book_at = [], past.book_at
    monkeypatch.setattr(past, "book_at", lambda *given: loads.append(1) or book_at(*given))

    async def serve():
        with database(Settings(), create=False) as db:
            book = ServedBook(db)
            found = await asyncio.gather(*(book.what_if(None, [trade], [], None) for _ in "ab"))
            await book.close()
        return [json.loads(each.model_dump_json()) for each in found]

    assert asyncio.run(serve()) == [cold, cold] and cold["members"] and len(loads) == 1
