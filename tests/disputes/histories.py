"""Members' histories in memory, and what holds for every explanation."""

import asyncio
from collections import defaultdict
from datetime import datetime
from functools import cache

from clearbook.disputes.explain import dispatch
from clearbook.disputes.term_trees import NOT_ITEMISED
from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from clearbook_projections.views.balances.ladders import assessed
from clearbook_projections.views.history import excerpts
from clearbook_schemas.facts import CouponFixed
from clearbook_schemas.facts.limits import ForecastRevalued
from clearbook_schemas.formulas.ladders import Ladders
from clearbook_schemas.journal import Excerpt, read_part, unseal
from tests.support.story import Story


class Recalled:
    """A history that notes which subjects it is asked for."""

    def __init__(self, found=(), at=None):
        self.by_subject = defaultdict(list)
        self.asked = set()
        self.ladders, self.revalued = Ladders(), None
        # By currency and date: each entry that changed the derived figures, or ended them.
        self.assessed = defaultdict(list)
        for excerpt in found:
            self.add(excerpt, in_hindsight=bool(at and excerpt.known > at))

    def add(self, excerpt, in_hindsight=False):
        subjects = excerpts.subjects(excerpt.part.facts)
        for subject in subjects:
            self.by_subject[subject].append(excerpt)
        return subjects if in_hindsight else subjects | set(self.assess(excerpt))

    def assess(self, excerpt):
        before = self.ladders.exposures()
        for fact in excerpt.part.facts:
            self.ladders.add(fact)
            self.revalued = excerpt.seq if type(fact) is ForecastRevalued else self.revalued
        after, seq = self.ladders.exposures(), excerpt.seq
        for key in before.keys() | after.keys():
            if before.get(key) != (now := after.get(key)):
                found = now and assessed(self.ladders, key, seq, excerpt.known, self.revalued)
                self.assessed[key].append((seq, found))
                yield excerpts.exposure(*key)

    async def derived(self, currency, day, before=None):
        self.asked.add(excerpts.exposure(currency, day))
        found = reversed(self.assessed[currency, day])
        return next((each for seq, each in found if seq < (before or 1e18)), None)

    async def about(self, *subjects):
        self.asked.update(subjects)
        found = {one.seq: one for subject in subjects for one in self.by_subject[subject]}
        return [found[seq] for seq in sorted(found)]

    async def recent(self, subject, until, enough):
        """As few as may be, so that a test that stops too soon shows."""
        found = [one for one in await self.about(subject) if one.seq <= until]
        return next((found[-n:] for n in range(1, len(found)) if enough(found[-n:])), found)

    async def latest(self, subject, before=None):
        self.asked.add(subject)
        earlier = (one for one in reversed(self.by_subject[subject]) if one.seq < (before or 1e18))
        return next(earlier, None)


def by_member(records):
    found = defaultdict(list)
    for sealed in map(unseal, records):
        entry = sealed.entry
        coupons = tuple(fact for fact in entry.facts if isinstance(fact, CouponFixed))
        for member, _, line in sealed.member_lines():
            part = read_part(entry.seq, line)
            found[member].append(Excerpt(entry.seq, entry.known, entry.effective, part, coupons))
    return found


@cache
def played(scenario):
    story = Story(members=())
    for line in (scenario / "events.jsonl").read_bytes().splitlines():
        story.publish(line)
    return story


def assert_adds_up(whole):
    """At every level, and with nothing left over that the journal does not itemise."""
    assert sum(part.amount for part in whole.parts) == whole.amount
    for top in whole.parts:
        for term in dispatch.walk(top):
            assert term.label != NOT_ITEMISED
            assert not term.parts or sum(part.amount for part in term.parts) == term.amount


def on_the_book(work, at: datetime | None = None, known_at: datetime | None = None):
    """Runs `work(connection, point)` on the book that the environment names."""

    async def run():
        async with open_gateway(Settings()) as gateway, gateway.reading(at, known_at) as point:
            return await work(gateway.connection, point)

    return asyncio.run(run())


def leaves(explanation):
    """Label and amount of the smallest parts of an explanation in JSON."""
    found = []
    for part in explanation["parts"]:
        found += leaves(part) or [(part["label"], part["amount"])]
    return found
