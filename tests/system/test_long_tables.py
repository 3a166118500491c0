"""A large member's tables stay short, and say how to see the rest."""

from datetime import date, timedelta

from clearbook.cli.render import screen
from tests.support.story import M, Story, forward

TRADES = 210


def test_long_tables_are_summaries_and_json_is_whole(clearbook, monkeypatch):
    story = Story()
    days = story.book.calendars.pair("GBP/USD")
    for number in range(TRADES - 1):
        story.trade(forward(M, M, days.add(date(2020, 3, 12), 1 + number % 80)))
    last = date(2020, 3, 12) + timedelta(weeks=20)
    story.trade(forward(200 * M, 220 * M, last))
    clearbook.load(story.events)

    def lines(*words):
        result = clearbook(*words)
        assert result.code == 0, result.err
        return result.out.splitlines()

    def positions(*options):
        return [line for line in lines("state", "ALPHA", *options) if "/a " in line]

    (state,) = clearbook.json("state", "ALPHA")
    assert len(state["positions"]) == len(positions("--all")) == TRADES
    assert positions("--only", "positions") == positions("--all")
    assert positions("--only", "limits") == []
    assert "--only is for tables" in clearbook("state", "A", "--only=limits", "--format=json").err

    summary = lines("state", "ALPHA")
    assert ["ALPHA", "ALPHA-OWN", "fx", "ctm", str(TRADES)] in map(str.split, summary)
    assert "Left out: 210 single positions (--only positions shows them)." in summary
    assert any(f"of {len(state['limits'])} rows (--only limits" in line for line in summary)

    for words in (["journal"], ["headroom"], ["explain", "ALPHA"], ["prices-needed"]):
        table = lines(*words)
        assert len(table) <= 200 and any("--all shows" in line for line in table), words
        assert len(lines(*words, "--all")) > len(clearbook.json(*words)) > 150
    # The date with the least headroom is the last of all.
    assert any(str(last) in line for line in lines("headroom"))
    assert lines("journal")[-2].split()[0] == str(len(story.entries))

    for width in (160, 60, 20):
        monkeypatch.setattr(screen, "PIPED_WIDTH", width)
        assert len(lines("state", "ALPHA")) <= 200
