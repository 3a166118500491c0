"""A book that goes on in format 2 shows the limit figures that the first release journaled."""

import asyncio
from datetime import timedelta

import pytest

from clearbook.disputes.diff import diff
from clearbook.disputes.explain import explain
from clearbook.disputes.headroom import headroom, under
from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from clearbook_projections import member_state, store
from clearbook_projections.audit.plain_fold import Fold
from clearbook_projections.core import totals
from clearbook_schemas.facts.alerts import Alert
from clearbook_schemas.journal import unseal
from clearbook_schemas.views import addresses
from tests.contract import released
from tests.disputes.histories import assert_adds_up
from tests.support.story import Story

# Two days of the stored book, with trades, a late report, a new spot and two closes.
LAST = 98


def gone_on(records, upgraded_after):
    """The same events, of which today's engine decides the later ones."""
    story = Story(members=())
    for record in records:
        entry = unseal(record).entry
        if entry.seq <= upgraded_after:
            story.decider.restore(record)
            story.records.append(record)
            story.entries.append(entry)
        elif entry.original:
            story.events += [None] * (entry.original.offset - len(story.events))
            story.publish((entry.original.text or "").encode())
    return story


def limit_figures(state):
    return {
        str(place): amount
        for place, amount in addresses.figures(state)
        if place.section == "limits" or place.figure == "required"
    }


def alerts(entries):
    return [fact for entry in entries for fact in entry.facts if type(fact) is Alert]


@pytest.mark.parametrize("upgraded_after", [32, 87])
def test_on_both_sides_of_the_upgrade(clearbook, monkeypatch, upgraded_after):
    monkeypatch.setattr(totals, "SPAN", 16)
    lines = released.unpacked("backup.jsonl").splitlines()[1 : LAST + 1]
    records = [line.replace(b"\t", b"\n") for line in lines]
    first = [unseal(record).entry for record in records]
    story = gone_on(records, upgraded_after)
    assert [entry.kind for entry in story.entries] == [entry.kind for entry in first]
    assert alerts(story.entries) == alerts(first)
    moments = [first[seq - 1].known for seq in (32, 53, 79, 87, 90, 98)]
    times = [(at, None) for at in moments] + [(first[78].effective, None), (None, moments[1])]
    times.append((moments[-1] + timedelta(days=1), None))

    async def check(connection, member, at, known_at, earlier):
        fold = Fold(at, known_at).add(first)
        expected = limit_figures(fold.state(member))
        assert limit_figures(Fold(at, known_at).add(story.entries).state(member)) == expected
        async with store.reading(connection, at, known_at) as point:
            assert limit_figures(await member_state.query(connection, member, point)) == expected
            uses = sorted(fold.members[member].exposures.items(), key=lambda use: use[0][::-1])
            assert await headroom(connection, point, member) == [
                under(use) for (_, day), use in uses if day >= point.day
            ]
            for place in [place for place in expected if place.endswith("/total")][:4]:
                found = await explain(connection, point, member, place, viewer=None)
                assert_adds_up(found)
                assert found.amount == expected[place]
            then, was = earlier or (point, expected)
            changes = (await diff(connection, then, point, member, viewer=None)).changes
            stated = {one.address: (one.before, one.after) for one in changes}
            for place in was.keys() & expected.keys():
                pair = was[place], expected[place]
                assert stated.get(place, pair[:1] * 2) == pair
        return point, expected

    async def run():
        async with open_gateway(Settings()) as gateway:
            sealed = [unseal(record) for record in story.records]
            await store.project(gateway.connection, list(store.PROJECTIONS), sealed, 0)
            earlier = None
            for at, known_at in times:
                earlier = await check(gateway.connection, "ALPHA", at, known_at, earlier)
                assert any(earlier[1].values())

    asyncio.run(run())
