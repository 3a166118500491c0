"""A member's state, put together from the projections."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from clearbook_schemas import views as v

from .core.point import Point
from .core.projection import Connection
from .views.balances import (
    claims_in_kind,
    ladders,
    limits,
    margin,
    penalties,
    prefunding,
    redelivery_claims,
    security_cover,
    settlements,
    tag_balances,
)
from .views.holdings import members, positions, requests


async def query(
    connection: Connection, member: str, point: Point, *, max_positions: int | None = None
) -> v.MemberState:
    await members.require(connection, member)
    due = await settlements.query(connection, member, point)
    older = [row.settlement_date for row in due if row.settlement_date < point.day]
    derived = await ladders.exposures(connection, member, point.seq)
    return assemble(
        member=member,
        point=point,
        held=await positions.query(connection, member, point, limit=max_positions),
        balances=await tag_balances.query(connection, member, point, older),
        due=due,
        uses=await limits.query(connection, member, point, derived),
        prefunded=await prefunding.query(connection, member, point, derived=derived),
        claims=await redelivery_claims.query(connection, member, point),
        charged=await penalties.query(connection, member, point),
        margined=await margin.query(connection, member, point),
        pending=await requests.query(connection, member, point),
        in_kind=await claims_in_kind.query(connection, member, point),
        valued=await security_cover.query(connection, member, point),
    )


def current(
    balances: Iterable[v.TagBalance], due: Iterable[v.Settlement], point: Point
) -> list[v.TagBalance]:
    """Those from the day of `at` on, and older ones whose settlement is still shown."""
    shown = {(row.settlement_date, row.channel, row.currency) for row in due}
    return [
        row
        for row in balances
        if row.settlement_date >= point.day
        or (row.settlement_date, row.channel, row.currency) in shown
    ]


def assemble(
    member: str,
    point: Point,
    held: Iterable[v.Position],
    balances: Iterable[v.TagBalance],
    due: list[v.Settlement],
    uses: Iterable[v.LimitUse],
    prefunded: Iterable[v.Prefunding],
    claims: list[v.RedeliveryClaim],
    charged: Iterable[v.Penalty],
    margined: Iterable[v.Margin],
    pending: Iterable[v.Request],
    in_kind: Iterable[v.ClaimInKind],
    valued: Iterable[v.SecurityCover],
) -> v.MemberState:
    balances = current(balances, due, point)
    net: defaultdict[tuple[v.ClaimKind, str, str], Decimal] = defaultdict(Decimal)
    for claim in claims:
        net[claim.kind, claim.tag, claim.currency] += claim.amount
    return v.MemberState(
        member=member,
        at=point.at,
        known_at=point.known_at,
        entry=point.last_reflected,
        final=point.final,
        beyond_clock=point.beyond_clock,
        positions=sorted(held, key=lambda row: (row.account, row.transaction)),
        tag_balances=sorted(
            balances, key=lambda row: (row.settlement_date, row.channel, row.currency, row.tag)
        ),
        settlements=sorted(due, key=lambda row: (row.settlement_date, row.channel, row.currency)),
        limits=sorted(uses, key=lambda row: (row.settlement_date, row.currency)),
        prefunding=sorted(prefunded, key=lambda row: (row.settlement_date, row.currency)),
        redelivery_claims=sorted(
            claims, key=lambda row: (row.kind, row.tag, row.family or "", row.currency)
        ),
        net_redelivery_claims=[
            v.NetClaim(kind=kind, tag=tag, currency=currency, amount=amount)
            for (kind, tag, currency), amount in sorted(net.items())
        ],
        penalties=sorted(charged, key=lambda row: (row.date, row.kind)),
        margin=sorted(margined, key=lambda row: row.tag),
        requests=sorted(pending, key=lambda row: (row.day, row.entry)),
        claims_in_kind=sorted(in_kind, key=lambda row: (row.tag, row.isin, row.currency)),
        security_cover=sorted(valued, key=lambda row: (row.tag, row.isin)),
    )
