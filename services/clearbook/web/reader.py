"""The book at one point, as one caller may see it.

The API and the console read members' data through this, so no route that is open to a member can
forget to keep it to its own book.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from clearbook_projections import member_state, open_alerts
from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.balances import limits
from clearbook_projections.views.history import alerts, journal, lineage, moments
from clearbook_projections.views.history.alerts import Interest
from clearbook_projections.views.history.moments import Moments
from clearbook_projections.views.holdings import close_outs, members, positions, unmatched
from clearbook_projections.views.holdings.positions import Count
from clearbook_schemas import views as v
from clearbook_schemas.facts import owner
from clearbook_schemas.views import disputes as d
from clearbook_schemas.views.alerts import GrowthNotice, StandingAlert
from clearbook_schemas.views.default import CloseOut, Unmatched
from clearbook_schemas.views.http import Caller, EntryView, Page, Row, State
from clearbook_schemas.views.trade import TradeView

from .. import reports
from ..disputes.diff import diff
from ..disputes.explain import explain
from ..disputes.headroom import headroom
from ..disputes.sources import locate, source, viewer_for
from ..disputes.trade import trade
from ..reports.model import Report
from .cursors import Cursor
from .problems import Refusal


@dataclass(frozen=True, slots=True)
class Reader:
    connection: Connection
    point: Point
    caller: Caller
    cursor: Cursor

    async def moved(self, at: datetime | None, known_at: datetime | None) -> "Reader":
        """The same snapshot, at other times."""
        point = await locate(self.connection, at, known_at)
        return replace(self, point=point, cursor=Cursor.first(point))

    def rewound(self) -> "Reader":
        """The same point, for the other lists of a page that shows one further on."""
        return replace(self, cursor=Cursor.first(self.point))

    async def require(self, member: str) -> None:
        """The refusal is the same whether the other member exists or not."""
        if self.caller.member not in (None, member):
            raise Refusal(403, f"This token shows the book of {self.caller.member} alone.")
        await members.require(self.connection, member)

    async def scope(self, member: str | None) -> str | None:
        """The filter to apply: a member's token always has one."""
        if member is not None:
            await self.require(member)
        return member or self.caller.member

    async def members(self) -> list[v.MemberView]:
        found = await members.query(self.connection, self.point)
        return [row for row in found if self.caller.member in (None, row.member)]

    async def state(self, member: str, limit: int) -> State:
        await self.require(member)
        found = await member_state.query(
            self.connection, member, self.point, max_positions=limit + 1
        )
        page = self._positions(found.positions, limit)
        return State(**dict(found) | {"positions": page.items, "more_positions": page.next})

    async def limits(self, member: str) -> list[v.LimitUse]:
        await self.require(member)
        return await limits.query(self.connection, member, self.point)

    async def unmatched(self) -> list[Unmatched]:
        """Nothing for a member: what the house has yet to sell would be worth trading on."""
        return [] if self.caller.member else await unmatched.query(self.connection, self.point)

    async def close_outs(self, member: str) -> list[CloseOut]:
        await self.require(member)
        return await close_outs.query(self.connection, member, self.point)

    async def positions(self, member: str, limit: int) -> Page[v.Position]:
        await self.require(member)
        after = (self.cursor.account or "", self.cursor.name or "")
        rows = await positions.query(
            self.connection, member, self.point, after=after, limit=limit + 1
        )
        return self._positions(rows, limit)

    async def position_counts(self, member: str) -> list[Count]:
        await self.require(member)
        return await positions.counts(self.connection, member, self.point)

    def _positions(self, rows: list[v.Position], limit: int) -> Page[v.Position]:
        if len(rows) <= limit:
            return Page(items=rows, next=None)
        last = rows[limit - 1]
        more = self.cursor.after(name=last.transaction, account=last.account)
        return Page(items=rows[:limit], next=more)

    async def alerts(
        self,
        limit: int,
        *,
        member: str | None = None,
        types: Sequence[str] | None = None,
        only_open: bool = False,
        after: str | None = None,
        latest_first: bool = False,
    ) -> Page[v.AlertView]:
        rows = await alerts.query(
            self.connection,
            self.point,
            member=await self.scope(member),
            types=types,
            only_open=only_open,
            after_alert=self.cursor.name or after,
            latest_first=latest_first,
            limit=limit + 1,
        )
        more = self.cursor.after(name=rows[limit - 1].id) if len(rows) > limit else None
        return Page(items=rows[:limit], next=more)

    async def standing(self, found: Page[v.AlertView]) -> Page[StandingAlert]:
        """Of a page of open alerts."""
        rows = await open_alerts.standing(
            self.connection, self.point, found.items, for_staff=not self.caller.member
        )
        return Page(items=rows, next=found.next)

    async def news(
        self, limit: int, interest: Interest, after: str | None
    ) -> Page[v.AlertView | GrowthNotice]:
        own = interest._replace(member=await self.scope(interest.member))
        last = self.cursor.name or after
        start = await alerts.place_of(self.connection, last) if last else alerts.Place.end_of(0)
        found = await alerts.news(self.connection, self.point, own, start, limit + 1)
        rows = [item for _, item in found]
        more = self.cursor.after(name=rows[limit - 1].id) if len(rows) > limit else None
        return Page(items=rows[:limit], next=more)

    async def journal(
        self,
        limit: int,
        *,
        member: str | None = None,
        event_id: str | None = None,
        kind: str | None = None,
        status: str | None = None,
        actor: str | None = None,
    ) -> Page[v.JournalLine]:
        """The latest first."""
        if actor is not None and self.caller.member:
            raise Refusal(403, "Only the house's staff can search by actor.")
        point = self.point
        if self.cursor.number:
            point = replace(point, known_seq=min(point.known_seq, self.cursor.number - 1))
        rows = await journal.query(
            self.connection,
            point,
            member=await self.scope(member),
            event_id=event_id,
            kind=kind,
            status=status,
            actor=actor,
            last=limit + 1,
        )
        lines = await self._as_seen(rows[::-1][:limit])
        if event_id is not None and not any(line.id == event_id for line in lines):
            # A search must not confirm an id that the lines themselves keep back.
            return Page(items=[], next=None)
        more = self.cursor.after(rows[1].seq) if len(rows) > limit else None
        return Page(items=lines, next=more)

    async def first_moment(self, member: str) -> datetime | None:
        await self.require(member)
        first = await moments.first(self.connection, member, self.point.known_seq)
        return first.effective if first else None

    async def moments_around(self, member: str, moment: datetime, count: int) -> list[Moments]:
        await self.require(member)
        return await moments.around(self.connection, member, self.point.known_seq, moment, count)

    async def sampled_moments(
        self, member: str, bounds: Sequence[datetime]
    ) -> tuple[list[Moments], list[Moments]]:
        """Of the member's entries, and of those that raised an alert for it."""
        await self.require(member)
        asked = (self.connection, member, self.point.known_seq, bounds)
        return await moments.sampled(*asked), await moments.alerted(*asked)

    async def _as_seen(self, lines: list[v.JournalLine]) -> list[v.JournalLine]:
        member = self.caller.member
        if member is None:
            return lines
        viewer = await viewer_for(self.connection, member)
        told = await journal.told(self.connection, [row.seq for row in lines], self.point.known_seq)
        seen = {source.entry: source for source in map(viewer.sees, told) if source}
        return [self._own_part(line, seen[line.seq]) for line in lines]

    def _own_part(self, line: v.JournalLine, seen: d.Source) -> v.JournalLine:
        concerned = [name for name in line.members if self.caller.member in (None, name)]
        return line.model_copy(
            update={
                "members": concerned,
                "source": seen.source,
                "id": seen.id,
                "reasons": seen.reasons,
                "actor": None if self.caller.member else line.actor,
            }
        )

    async def entry(self, seq: int, limit: int) -> EntryView:
        viewer = self.caller.member
        seen = await source(self.connection, self.point, seq, viewer=viewer)
        (told,) = await journal.told(self.connection, [seq], seq)
        stored = (await journal.entry(self.connection, seq)).entry
        facts = [fact for fact in stored.facts if viewer in (None, owner(fact))]
        end = self.cursor.number + limit
        return EntryView(
            **dict(self._own_part(told.line, seen)),
            event=seen.event,
            facts=facts[self.cursor.number : end],
            more_facts=self.cursor.after(end) if len(facts) > end else None,
        )

    async def lineage(self, transaction: str) -> v.Lineage:
        return await lineage.query(self.connection, transaction, self.point, self.caller.member)

    async def trade(self, name: str, closes: int) -> TradeView:
        viewer = self.caller.member
        return await trade(self.connection, self.point, name, viewer=viewer, closes=closes)

    async def explain(self, member: str, address: str) -> d.Explanation:
        await self.require(member)
        return await explain(
            self.connection, self.point, member, address, viewer=self.caller.member
        )

    async def diff(self, member: str, before: "Reader") -> d.Difference:
        await self.require(member)
        return await diff(
            self.connection, before.point, self.point, member, viewer=self.caller.member
        )

    async def headroom(self, member: str | None) -> list[d.Headroom]:
        return await headroom(self.connection, self.point, await self.scope(member))

    async def report(self, name: reports.Name, member: str | None, since: date | None) -> Report:
        scope = await self.scope(member)
        return await reports.build(self.connection, name, self.point, scope, since)

    def page(self, rows: Sequence[Row], limit: int) -> Page[Row]:
        """Of a list that is short enough to be read whole."""
        end = self.cursor.number + limit
        more = self.cursor.after(end) if len(rows) > end else None
        return Page(items=list(rows[self.cursor.number : end]), next=more)
