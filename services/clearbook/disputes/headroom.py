"""Each member's headroom under its limits, per currency and date."""

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.balances import ladders, limits
from clearbook_projections.views.history import excerpts
from clearbook_projections.views.holdings import members
from clearbook_schemas.facts import Exposure
from clearbook_schemas.formulas.limits import (
    net_of_client_pay_outs,
    stressed_pay_out,
)
from clearbook_schemas.views.disputes import Headroom

from .history import each


def under(use: Exposure) -> Headroom:
    plain = use.pay_in_limit + net_of_client_pay_outs(use.tags, stressed=False)
    stressed = use.pay_in_limit + use.buffer + net_of_client_pay_outs(use.tags, stressed=True)
    return Headroom(
        member=use.member,
        currency=use.currency,
        settlement_date=use.settlement_date,
        pay_in=min(plain, stressed),
        pay_out=use.swap_line - stressed_pay_out(use.tags),
        pay_in_limit=use.pay_in_limit,
        pay_out_limit=use.swap_line,
    )


async def headroom(
    connection: Connection, point: Point, member: str | None = None
) -> list[Headroom]:
    """Of one member, or of all."""
    if member is not None:
        await members.require(connection, member)
    names = [member] if member else [view.member for view in await members.query(connection, point)]
    rows: list[Headroom] = []
    for name in names:
        derived = await ladders.exposures(connection, name, point.seq)
        uses = {(day, str(each)): use for (each, day), use in derived.items() if day >= point.day}
        # Figures of format 1 come with their TAGs' totals only in the journal.
        stated = {
            (row["settlement_date"], row["currency"])
            for row in await limits.TOTALS.read(connection, name, point, point.day)
        } - uses.keys()
        if stated:
            subjects = [excerpts.exposure(currency, day) for day, currency in stated]
            found = await excerpts.latest(connection, name, point.seq, subjects)
            for _, use in each(found, Exposure):
                if (key := (use.settlement_date, use.currency)) in stated:
                    uses[key] = use
        rows += (under(uses[key]) for key in sorted(uses) if any(limits.figures(uses[key])))
    return rows
