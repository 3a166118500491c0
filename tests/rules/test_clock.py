from datetime import UTC, timedelta

import pytest

from tests.support.story import NOW, Story, codes, envelope, forward, when


def deadlines(story):
    return [
        (entry.kind.removeprefix("deadline."), f"{entry.known.astimezone(UTC):%d %H:%M}")
        for entry in story.entries
        if entry.kind.startswith("deadline.")
    ]


def test_deadlines_keep_frankfurt_time_when_summer_time_begins():
    assert deadlines(Story("2020-03-27 07:00").tick("2020-03-30 14:00")) == [
        ("cls_cut_off", "27 07:00"),
        ("prefunding_cut_off", "27 12:00"),
        ("start_of_day", "27 23:00"),
        ("start_of_day", "28 23:00"),
        ("start_of_day", "29 22:00"),
        ("cls_cut_off", "30 06:00"),
        ("prefunding_cut_off", "30 11:00"),
    ]


def test_deadlines_keep_frankfurt_time_when_summer_time_ends():
    assert deadlines(Story("2020-10-23 12:00").tick("2020-10-26 09:00")) == [
        ("prefunding_cut_off", "23 11:00"),
        ("start_of_day", "23 22:00"),
        ("start_of_day", "24 22:00"),
        ("start_of_day", "25 23:00"),
        ("cls_cut_off", "26 07:00"),
    ]


@pytest.mark.parametrize(
    ("friday", "monday", "late"),
    [("2020-03-27", "2020-03-30", True), ("2020-10-23", "2020-10-26", False)],
)
def test_half_past_six_utc_is_late_in_summer_and_in_time_in_winter(friday, monday, late):
    story = Story(f"{friday} 09:00")
    story.trade(forward(100, 110, monday), "BRAVO", "ALPHA")
    story.at(f"{monday}T06:30:00Z").pay("ALPHA", "EUR", monday, 100)
    assert bool(story.tick(f"{monday} 09:00").penalties()) == late


def test_the_repeated_hour_is_two_different_hours():
    story = Story("2020-10-23 09:00")
    story.at("2020-10-25T02:40+02:00").pay("ALPHA", "EUR", "2020-10-26", 1, "margin")
    story.at("2020-10-25T02:10+01:00").pay("ALPHA", "EUR", "2020-10-26", 10, "margin")
    assert story.claims(at="2020-10-25T02:50+02:00") == {"ALPHA-OWN": 1}
    assert story.claims(at="2020-10-25T02:20+01:00") == {"ALPHA-OWN": 11}


def test_the_clock_never_goes_back():
    story = Story().tick("2020-03-09 23:00")
    assert story.at("2020-03-09 10:00").submit(forward(1, 1, "2020-03-20")).status == "pending"
    assert story.entries[-1].known == story.entries[-1].effective == when("2020-03-09 23:00")


def test_a_time_in_the_real_future_is_refused_and_moves_nothing():
    story = Story()
    outcome = story.at(NOW + timedelta(minutes=2)).offer("clock.ticked")
    assert (outcome.status, codes(outcome)) == ("invalid", ["future_time"])
    assert story.book.clock == when("2020-03-09 09:00")


def test_once_live_only_the_logs_time_moves_the_clock():
    story = Story("2025-12-30 09:00")
    story.send("book.went_live")
    assert story.book.clock == NOW
    story.appended = NOW + timedelta(hours=5)
    story.publish(envelope("x", "clock.ticked", NOW, {}, recordedtime="2030-01-01T00:00:00Z"))
    assert story.book.clock == story.appended
    assert codes(story.offer("book.went_live")) == ["already_live"]


def test_the_timetable_can_change_from_a_later_day():
    story = Story()
    story.send("parameters.set", values={"cls_cut_off": "09:30"}, effective_date="2020-03-10")
    assert deadlines(story.tick("2020-03-10 10:00"))[-2:] == [
        ("novation_opens", "10 07:00"),
        ("cls_cut_off", "10 08:30"),
    ]


def test_an_answer_is_final_only_once_the_clock_has_passed_it():
    story = Story()
    assert not story.state("ALPHA", known_at="2020-03-09 09:00").final
    assert story.state("ALPHA", at="2020-03-09 09:01").beyond_clock
    before = story.tick("2020-03-09 09:01").state("ALPHA", known_at="2020-03-09 09:00")
    assert before.final
    assert story.tick("2020-03-20 09:00").state("ALPHA", known_at="2020-03-09 09:00") == before
