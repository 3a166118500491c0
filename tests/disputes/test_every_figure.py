"""Every figure of every state is the sum of its explanation."""

import asyncio
from datetime import timedelta

import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

from clearbook.disputes.diff import diff
from clearbook.disputes.explain import dispatch, explain
from clearbook.disputes.sources import locate
from clearbook_projections import member_state
from clearbook_projections.audit.plain_fold import Fold, Holdings
from clearbook_projections.core.point import Point
from clearbook_schemas.views import MemberState, addresses
from tests.disputes.histories import Recalled, assert_adds_up, by_member, on_the_book, played
from tests.support.scenarios import ONE_AND_THE_REST
from tests.support.swap_simulation import simulated_with_swaps

each_scenario = pytest.mark.parametrize("scenario", ONE_AND_THE_REST, ids=lambda path: path.name)


async def check_each_state(member, found):
    """The state after each of the member's entries. Returns how many figures it checked.

    An explanation is a function of the subjects that it reads, so it is kept until one changes.
    """
    history, holdings, explained, count = Recalled(), Holdings(), {}, 0
    for excerpt in found:
        changed = history.add(excerpt)
        explained = {place: kept for place, kept in explained.items() if not kept[1] & changed}
        for fact in excerpt.part.facts:
            holdings.add(fact)
        now = excerpt.known
        for place, amount in addresses.figures(
            holdings.state(member, Point(now, now, now, 0, 0, 0))
        ):
            if place not in explained:
                history.asked = set()
                term = await dispatch.explain(history, place)
                assert_adds_up(term)
                explained[place] = (term.amount, history.asked)
            assert explained[place][0] == amount, (member, excerpt.seq, str(place))
            count += 1
    return count


async def check_hindsight(story, member, found):
    """The states that a late report changes: at its own moment, as known in the end."""
    for at in {excerpt.effective for excerpt in found if excerpt.effective < excerpt.known}:
        history = Recalled((excerpt for excerpt in found if excerpt.effective <= at), at)
        for place, amount in addresses.figures(Fold(at).add(story.entries).state(member)):
            term = await dispatch.explain(history, place)
            assert_adds_up(term)
            assert term.amount == amount, (member, at, str(place))


def check(story):
    count = 0
    for member, found in by_member(story.records).items():
        count += asyncio.run(check_each_state(member, found))
        asyncio.run(check_hindsight(story, member, found))
    assert count > 1000


@each_scenario
def test_every_figure_of_every_state_of_a_scenario(scenario):
    check(played(scenario))


def test_every_figure_of_a_simulated_book_with_swaps_and_post_trade_events():
    """The states are many and large, so one member's stand for all."""
    story = simulated_with_swaps(0)
    assert asyncio.run(check_each_state("ALPHA", by_member(story.records)["ALPHA"])) > 1000


def test_every_list_of_a_state_that_holds_amounts_has_addresses():
    schema = MemberState.model_json_schema()
    with_amounts = {
        name
        for name, field in schema["properties"].items()
        if "items" in field
        for column in schema["$defs"][field["items"]["$ref"].split("/")[-1]]["properties"].values()
        if {"type": "number"} in column.get("anyOf", ())
    }
    assert with_amounts == addresses.KEYS.keys()


@each_scenario
def test_the_stored_book_explains_and_compares_any_pair_of_times(book, scenario):
    story = played(scenario)
    book(scenario.name, story.events)
    moments = st.builds(
        lambda entry, shift: entry.effective + timedelta(seconds=shift),
        st.sampled_from(story.entries[len(story.entries) // 10 :]),
        st.sampled_from([0, -1, 600]),
    )
    times = st.tuples(moments, st.none() | moments)

    @settings(max_examples=6, suppress_health_check=list(HealthCheck))
    @given(
        st.sampled_from(sorted(story.book.members)), times, times, st.randoms(use_true_random=True)
    )
    def holds(member, first, second, random):
        async def work(connection, point):
            before = dict(addresses.figures(await member_state.query(connection, member, point)))
            for place, amount in random.sample(sorted(before.items()), min(len(before), 20)):
                found = await explain(connection, point, member, str(place), viewer=None)
                assert_adds_up(found)
                assert (found.amount, found.address) == (amount, str(place))
            other = await locate(connection, *second)
            after = dict(addresses.figures(await member_state.query(connection, member, other)))
            difference = await diff(connection, point, other, member, viewer=None)
            changes = {change.address: change for change in difference.changes}
            for change in changes.values():
                assert sum(entry.amount for entry in change.entries) == change.change
            for place in before.keys() & after.keys():
                change = changes.get(str(place))
                pair = (before[place], after[place])
                assert (change.before, change.after) == pair if change else pair[0] == pair[1]

        on_the_book(work, *first)

    holds()
