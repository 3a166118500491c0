"""The central banks' downloads, and the clock that they must not move."""

import json
from datetime import date
from decimal import Decimal

import pytest

from clearbook.errors import ClearbookError
from clearbook.importers.items import Choices, Item
from clearbook.importers.timeline import Gate
from clearbook_schemas.frankfurt import BEGINNING
from tests.files import reading
from tests.support.story import NOW, Story, when

ECB = (
    "Date,USD,JPY,BGN,DKK,GBP,PLN,SEK,CHF,NOK,\n"
    "2020-03-09,1.25,120,1.9558,7.470,0.75,N/A,N/A,N/A,N/A,\n"
)


@pytest.mark.parametrize(
    ("content", "data"),
    [
        ("DATE,SOFR\n2020-03-06,.\n2020-03-09,1.09\n", {"fixings": {"USD-SOFR": "0.0109"}}),
        (
            "observation_date,EFFR\n2020-03-06,\n2020-03-09,1.10\n",
            {"fixings": {"USD-Federal Funds": "0.011"}, "overnight": {"USD": "0.011"}},
        ),
        (
            '"Date","SONIA rate   [a]   IUDSOIA"\n"09 Mar 20","0.7091"\n',
            {"fixings": {"GBP-SONIA": "0.007091"}, "overnight": {"GBP": "0.007091"}},
        ),
        (
            "Period,Total volume,Volume-weighted trimmed mean rate\n2020-03-09,30000,-0.539\n",
            {"fixings": {"EUR-EuroSTR": "-0.00539"}, "overnight": {"EUR": "-0.00539"}},
        ),
        ("DATE,SOFRINDEX\n2020-03-09,1.041\n", {"fixings": {"USD-SOFR/index": "1.041"}}),
        (
            ECB,
            {
                "spot": {
                    "EUR/USD": "1.25",
                    "EUR/GBP": "0.75",
                    "EUR/JPY": "120.00",
                    "EUR/DKK": "7.47",
                    "GBP/USD": "1.6667",
                }
            },
        ),
    ],
)
def test_each_download(read, content, data):
    found = read(content)
    (event,) = found.events
    assert Story().publish(found.raw[0]).status == "accepted"
    assert (event["id"], event["time"]) == ("2020-03-09", "2020-03-09T16:00:00+01:00")
    assert event["data"] == {"date": "2020-03-09", **data}


def test_series_side_by_side_are_all_read(read):
    found = read("DATE,SOFR,EFFR\n2020-03-09,1.09,1.10\n")
    assert {event["source"] for event in found.events} == {"feed/sofr", "feed/effr"}
    assert found.notes == []


@pytest.mark.parametrize(
    ("name", "first_day"),
    [
        ("EFFR", "2000-07-03"),
        ("EuroSTR", "2019-10-01"),
        ("EuroSTR_compounded_index", "2019-10-01"),
        ("SOFR", "2019-08-29"),
        ("SOFRINDEX", "2019-08-30"),
        ("SONIA", "1997-03-24"),
        ("SONIA_compounded_index", "2018-04-23"),
        ("eurofxref-hist", "2015-01-02"),
    ],
)
def test_the_real_downloads_load_whole(samples, name, first_day):
    path = samples / "rates" / f"{name}.csv"
    days = [line for line in path.read_text().splitlines()[1:] if not line.endswith(",.")]
    found = reading.read(path)
    assert (len(found.raw), found.faults) == (len(days), [])
    assert json.loads(found.raw[0])["id"] == first_day


def test_the_ecb_gives_the_spots_of_a_scenario(samples, read):
    lines = (samples / "rates/eurofxref-hist.csv").read_text().splitlines()
    march = [lines[0], *(line for line in lines if line.startswith(("2020-03", "2020-04")))]
    spots = {data["date"]: data["spot"] for data in read("\n".join(march)).data}
    events = (reading.ROOT / "tests/scenarios/fx-2020-03/events.jsonl").read_text().splitlines()
    wanted = [data for line in events if "spot" in (data := json.loads(line).get("data", {}))]
    assert len(wanted) > 5
    for data in wanted:
        for pair, rate in data["spot"].items():
            assert Decimal(spots[data["date"]][pair]) == Decimal(rate)


def passed(*items, clock="2020-03-09 12:00", live=False, members=True, **choices):
    """Items are `origin day`. Gives the days that pass or the codes that refuse, and notes."""
    gate = Gate(Choices(**choices), NOW, when(clock), live, members)
    found = [
        str(each.time.date()) if isinstance(each, Item) else each.reasons[0].code
        for origin, day in map(str.split, items)
        for each in gate.admit(Item("f", 1, origin, when(f"{day} 16:00"), "", b""))
    ]
    return found, [note.text for note in gate.notes()]


HISTORY = ("feed 2020-03-06", "feed 2020-03-09", "feed 2020-03-10", "feed 2024-01-02")


def test_market_history_stops_at_the_clock():
    found, (note,) = passed(*HISTORY)
    assert found == ["2020-03-06"] and "left out 3 events dated after the book's clock" in note


def test_it_goes_as_far_as_the_other_files_or_the_options_or_a_live_book():
    assert passed(*HISTORY[:2], "row 2020-03-10", HISTORY[3])[0] == [
        "2020-03-06",
        "2020-03-09",
        "2020-03-10",
    ]
    bounds = {"since": date(2020, 3, 7), "until": when("2020-03-10 23:00")}
    assert passed(*HISTORY, **bounds)[0] == ["2020-03-09", "2020-03-10"]
    assert len(passed(*HISTORY, live=True)[0]) == 4


def test_an_empty_book_must_be_told_how_far():
    with pytest.raises(ClearbookError, match="--until"):
        passed(*HISTORY, clock=BEGINNING, members=False)


def test_a_mistyped_year_moves_no_clock_and_draws_no_history_after_it():
    items = ("row 2020-03-10", "feed 2020-03-11", "row 2021-03-10", "row 2030-03-10")
    assert passed(*items)[0] == ["2020-03-10", "clock_jump", "future_time"]
    # A tick goes first, to take the clock over the gap.
    assert passed("row 2021-03-10", until=when("2021-04-01"))[0] == ["2021-03-10"] * 2
    assert passed("row 2021-03-10", members=False)[0] == ["2021-03-10"]
