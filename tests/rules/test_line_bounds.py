"""A new floor or cap takes effect on Wednesday 1 July, when BRAVO has a hedge outstanding."""

from dataclasses import replace
from datetime import date

import pytest

from clearbook_rulebook import ledger
from clearbook_schemas.facts.failure import LineBoundsHeld
from clearbook_schemas.facts.limits import LimitsInForce
from clearbook_schemas.frankfurt import local
from tests.support.failure import hedged_over_july, terms
from tests.support.house import assert_sound, due, notices
from tests.support.story import M, Story, forward

FLOOR = {"swap_line_floor": {"USD": 400 * M}}
CAP = {"swap_line_cap": {"USD": 500 * M}}


def lines(story, member):
    """Each USD line that the member has been assessed against, and from which day."""
    found = {}
    for entry in story.entries:
        for fact in entry.facts:
            if isinstance(fact, LimitsInForce) and (fact.member, fact.currency) == (member, "USD"):
                found.setdefault(fact.swap_line / M, f"{local(entry.known):%m-%d}")
    return found


@pytest.mark.parametrize(
    ("change", "own_line", "before", "after"),
    [(FLOOR, None, 250, 400), (FLOOR, 300, 300, 400), (CAP, 900, 900, 500)],
)
def test_it_waits_for_the_first_business_day_without_a_hedge(change, own_line, before, after):
    story = hedged_over_july(change, own_line).tick("2020-07-07 09:00")
    # The far leg settles on Friday 3 July.
    assert list(lines(story, "BRAVO").items())[-2:] == [(before, "06-26"), (after, "07-06")]
    assert list(lines(story, "CHARLIE").items())[-1] == (after, "07-01")
    assert story.alerts("notice.given", "BRAVO")[-2:] == [
        ("raised", "07-06 00:00"),
        ("cleared", "07-07 00:00"),
    ]
    assert_sound(story)


def test_a_line_within_the_new_bounds_stays():
    story = hedged_over_july(FLOOR | CAP, 450).tick("2020-07-07 09:00")
    assert list(lines(story, "BRAVO"))[-1] == list(lines(story, "CHARLIE"))[-1] == 450


def test_the_old_line_is_all_that_can_be_drawn():
    story = hedged_over_july(FLOOR)
    story.at("2020-07-01 08:20").send("swap_lines.exercised", **terms(trade="J"))
    assert due(story, "BRAVO", "2020-07-01")["USD"] == 150 * M
    assert notices(story, "swap_line", "floor") == {"BRAVO": 400 * M}


def test_a_change_from_today_waits_too():
    story = hedged_over_july({})
    story.at("2020-07-01 08:10").send("parameters.set", values=FLOOR)
    assert (max(lines(story, "BRAVO")), max(lines(story, "CHARLIE"))) == (250, 400)


def test_a_hedge_that_has_ended_postpones_nothing_over_a_weekend():
    story = Story("2021-12-20 09:00")
    story.send("parameters.set", values=FLOOR, effective_date="2022-01-01")
    story.trade(forward(80 * M, 100 * M, "2021-12-30"))
    story.at("2021-12-30 08:30").send("swap_lines.exercised", **terms())
    assert lines(story.tick("2022-01-03 09:00"), "BRAVO")[400] == "01-01"


def test_a_hedge_from_a_journal_without_held_bounds_postpones_them_too():
    old, story = hedged_over_july(FLOOR), Story(members=())
    ledger.replay(
        story.book,
        (
            replace(entry, facts=tuple(f for f in entry.facts if type(f) is not LineBoundsHeld))
            for entry in old.entries
        ),
    )
    story.tick("2020-07-01 07:00")
    assert story.book.exposures("BRAVO")["USD", date(2020, 7, 1)].swap_line == 250 * M
