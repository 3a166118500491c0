import json
import sys
from importlib.metadata import version

import pytest
import typer

from clearbook.cli.render import screen
from clearbook.cli.times import parse_moment
from clearbook_schemas.events.reading import MAX_EVENT_BYTES
from tests.support.command import eventually
from tests.support.story import M, Story, envelope, forward, member_data, when


@pytest.fixture
def story():
    story = Story()
    story.trade(forward(260 * M, 260 * M, "2020-03-20"))
    return story


def test_a_file_with_bad_lines_loads_the_good_ones_and_lists_the_others(clearbook, story):
    huge = envelope("big", "clock.ticked", "2020-03-09 09:00", {"x": "y" * 3 * MAX_EVENT_BYTES})
    nul = envelope("nul", "clock.ticked", "2020-03-09 09:00", {"\x00": 1})
    events = [b"id,type", story.events[0], b"", huge, nul, *story.events[1:], story.events[0]]
    found = [(o["line"], o["id"], o["status"]) for o in clearbook.load(events, code=1)]
    assert found == [
        (1, None, "invalid"),
        (2, "e0", "accepted"),
        (4, "big", "invalid"),
        (5, "nul", "invalid"),
        (6, "e1", "accepted"),
        (7, "e2", "accepted"),
        (8, "e0", "duplicate"),
    ]
    shown = clearbook("load", clearbook.file(events)).out
    assert f", line 4: big invalid\n  too_large: The event has {len(huge):,} bytes" in shown
    assert len(clearbook.json("journal", "--status", "invalid")) == 3
    assert "id,type" in clearbook("journal", 1).out
    assert clearbook("verify").code == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_other_tools_save_it(clearbook, tmp_path, encoding, line_end):
    events = [
        envelope(name, "member.admitted", "2020-03-09 09:00", member_data(name))
        for name in ("ä", "b")
    ]
    text = line_end.join(json.dumps(json.loads(raw), ensure_ascii=False) for raw in events)
    (path := tmp_path / "saved").write_bytes(text.encode(encoding))
    assert [(o["id"], o["status"]) for o in clearbook.json("load", path)] == [
        ("ä", "accepted"),
        ("b", "accepted"),
    ]


def test_a_file_of_another_kind_is_refused_whole(clearbook, story):
    (path := clearbook.folder / "statement.jsonl").write_bytes(b"%PDF-1.7")
    result = clearbook("load", clearbook.file(story.events), path)
    assert result.code == 2 and "is a PDF" in result.err
    assert {line["status"] for line in clearbook.load(story.events)} == {"accepted"}


def test_users_text_stays_text(clearbook):
    name = "[red]x[/] :smile: '); DROP TABLE members; -- {day}"
    story = Story(members=[name, "BRAVO"])
    story.trade(forward(260 * M, 260 * M, "2020-03-20"), a=name)
    clearbook.load(story.events)
    assert name in clearbook("members").out
    assert name in clearbook("state", name).out
    assert clearbook.json("alerts", "--member", name)[0]["message"].startswith(name)


def test_queries_answer_for_both_times(clearbook, story):
    story.at("2020-03-09 12:00").admit("CHARLIE")
    story.pay("ALPHA", "EUR", "2020-03-09", 5, "margin", made="2020-03-09 10:00")
    story.trade(forward(260 * M, 260 * M, "2020-03-20"), "BRAVO", "ALPHA")
    clearbook.load(story.events)
    for option in ("--at", "--known-at"):
        assert len(clearbook.json("members", option, "2020-03-09 11:00")) == 2
        assert len(clearbook.json("alerts", "--open", option, "2020-03-09 11:00")) == 4
    assert len(clearbook.json("members")) == 3
    assert clearbook.json("alerts", "--open") == []
    assert clearbook.json("journal", "--at", "2020-03-09 11:00")[-1]["kind"] == "payment.received"
    assert (
        clearbook.json("journal", "--known-at", "2020-03-09 11:00")[-1]["kind"] == "trade.submitted"
    )
    assert [line["seq"] for line in clearbook.json("journal", "--id", "e2")] == [3]
    assert "past the book's clock" in clearbook("state", "ALPHA", "--at", "2020-03-10").out


def test_prices_needed_lists_what_the_next_close_lacks(clearbook, story):
    story.trade(forward(1, 1, "2020-03-10"))
    story.send("prices.published", date="2020-03-09", npv={"T1": 0})
    clearbook.load(story.events)
    needs = [(need["kind"], need["name"], need["date"]) for need in clearbook.json("prices-needed")]
    assert needs == [("price", "T2", "2020-03-09"), ("spot", "EUR/USD", "2020-03-09")]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["state", "NOBODY"], "No member NOBODY"),
        (["state", "ALPHA", "--at", "teatime"], "is not a date"),
        (["state", "ALPHA", "--at", "2020-03-29 02:30"], "did not occur"),
        (["state", "ALPHA", "--at", "2020-10-25 02:30"], "occurred twice"),
        (["rebuild", "everything"], "no projection everything"),
        (["journal", "99"], "no entry 99"),
        (["prices-needed", "2020-03-14"], "no TARGET day"),
    ],
)
def test_a_mistake_gets_a_message(clearbook, story, words, message):
    clearbook.load(story.events)
    result = clearbook(*words)
    assert result.code == 2 and message in result.err


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2020-03-18 13:10", "2020-03-18T12:10Z"),
        ("2020-07-01 8:05:30", "2020-07-01T06:05:30Z"),
        ("18.3.2020 13:10", "2020-03-18T12:10Z"),
        ("2020-03-18 13:10 UTC", "2020-03-18T13:10Z"),
        ("2020-10-25 02:30 CEST", "2020-10-25T00:30Z"),
        ("2020-03-18T13:10:00-05:00", "2020-03-18T18:10Z"),
        ("2020-03-18", "2020-03-18T22:59:59.999999Z"),
    ],
)
def test_times_as_people_type_them(typed, meant):
    assert parse_moment(typed) == when(meant)


def test_in_a_terminal_an_hour_that_occurs_twice_is_asked_about(monkeypatch):
    answers = iter(["what?", "2"])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(typer, "prompt", lambda *_, **__: next(answers))
    assert parse_moment("2020-10-25 02:30") == when("2020-10-25T01:30Z")


def test_alerts_can_be_followed_while_another_command_loads(clearbook, story):
    clearbook.load(story.events[:2])
    follower = clearbook.start("alerts", "--follow", "--format", "json")
    clearbook.load(story.events)
    story.trade(forward(260 * M, 260 * M, "2020-03-20"), "BRAVO", "ALPHA")
    eventually(lambda: follower.log.read_text().count("\n") == 4)
    clearbook.load(story.events)
    eventually(lambda: follower.log.read_text().count("\n") == 8)
    assert [json.loads(line) for line in follower.log.read_text().splitlines()] == clearbook.json(
        "alerts"
    )


def test_the_demo_tells_its_story_on_one_screen_and_can_run_twice(clearbook):
    first = clearbook("demo")
    assert first == clearbook("demo")
    assert first.code == 0 and first.out.count("\n") <= 24
    # 40 bp of EUR 190m; GBP 140m against a line of 100m
    for figure in (
        "EUR 760,000.00 as known then",
        "EUR 0.00 as known now",
        "into one of EUR 40,000,000.00",
        "replaces 6 transactions",
        "transfers EUR 15,000,000.00",
        "prefund GBP 40,000,000.00",
    ):
        assert figure in first.out
    assert clearbook("verify").code == 0


def test_the_demo_keeps_out_of_a_real_book(clearbook, story):
    clearbook.load(story.events)
    assert clearbook("demo").code == 2
    assert len(clearbook.json("members")) == 2


def test_load_says_when_a_duplicate_or_a_pending_event_was_rejected(clearbook):
    story = Story("2020-03-09 22:30")
    story.submit(forward(1, 1, "2020-03-10"))
    story.offer("member.reinstated", member="ALPHA")
    story.tick("2020-03-10 09:00")
    assert (
        "e2, which was pending, is rejected\n  minimum_term"
        in clearbook("load", clearbook.file(story.events)).out
    )
    again = {
        line["id"]: [reason["code"] for reason in line["reasons"]]
        for line in clearbook.load(story.events)
    }
    assert again == {"e0": [], "e1": [], "e2": ["was_rejected"], "e3": ["was_rejected"], "e4": []}


def test_a_narrow_terminal_gets_every_figure_whole(clearbook, story, monkeypatch):
    monkeypatch.setattr(screen, "PIPED_WIDTH", 72)
    clearbook.load(story.events)
    for words in (["state", "ALPHA"], ["alerts"], ["journal"]):
        lines = clearbook(*words).out.splitlines()
        assert max(len(line) for line in lines[1:-1]) <= 72
        assert words == ["journal"] or any("260,000,000.00" in line for line in lines)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("state ALPHA --at 2020-03-10 13:10", "--at '2020-03-10 13:10'"),
        ("explain ALPHA --known-at=10.03.2020 8:10 penalty", "--known-at '10.03.2020 8:10'"),
        ("send clock.ticked --time 2020-03-10 13:10:00", "--time '2020-03-10 13:10:00'"),
    ],
)
def test_a_time_without_quotes_is_shown_with_them(clearbook, words, advice):
    refused = clearbook(*words.split())
    assert (refused.code, f"needs quotes. Write {advice}." in refused.err) == (2, True)


def test_a_wrong_choice_is_explained_in_plain_words(clearbook):
    assert "'--only': 'penalty' is not one of" in clearbook("state", "A", "--only", "penalty").err


def test_the_version_is_that_of_the_package(clearbook):
    assert clearbook("--version").out == f"clearbook {version('clearbook')}\n"
