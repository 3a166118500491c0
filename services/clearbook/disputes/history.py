"""A member's past, as explanations read it: journaled facts, and never a rule."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import TypeVar

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.balances import ladders
from clearbook_projections.views.history import excerpts
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.scalars import LIMIT_CURRENCIES

F = TypeVar("F")

RECENT = 32


class History:
    """One member's excerpts that count at one point, by the subjects of `excerpts`."""

    def __init__(self, connection: Connection, member: str, point: Point) -> None:
        self._connection, self._member, self._point = connection, member, point

    async def about(self, *subjects: str) -> list[Excerpt]:
        """In the journal's order."""
        found = await excerpts.about(self._connection, self._member, self._point, subjects)
        return await excerpts.with_coupons(self._connection, found)

    async def recent(
        self, subject: str, until: int, enough: Callable[[list[Excerpt]], bool]
    ) -> list[Excerpt]:
        """The last ones up to an entry: enough, or else all. They must never be back-dated."""
        point, count = replace(self._point, last_reflected=until), RECENT
        while True:
            found = await excerpts.about(self._connection, self._member, point, [subject], count)
            if len(found) < count or enough(found):
                return found
            count *= 8

    async def latest(self, subject: str, before: int | None = None) -> Excerpt | None:
        """For a subject whose facts are never back-dated. `before` is an entry."""
        found = await excerpts.latest(self._connection, self._member, self._seq(before), [subject])
        return found[0] if found else None

    async def derived(
        self, currency: str, day: date, before: int | None = None
    ) -> ladders.Assessment | None:
        """A date's limit figures, unless the journal states them or there are none."""
        if currency not in LIMIT_CURRENCIES:
            return None
        key = (currency, day)
        return await ladders.assessment(self._connection, self._member, self._seq(before), key)

    def _seq(self, before: int | None) -> int:
        return self._point.seq if before is None else min(before - 1, self._point.seq)


def facts_in(excerpt: Excerpt, kind: type[F]) -> list[F]:
    return [fact for fact in excerpt.part.facts if type(fact) is kind]


def each(found: Iterable[Excerpt], kind: type[F]) -> Iterator[tuple[Excerpt, F]]:
    return ((excerpt, fact) for excerpt in found for fact in facts_in(excerpt, kind))
