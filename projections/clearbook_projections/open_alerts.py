"""Open alerts as they stand: with their present figures, and who has acknowledged them."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter

from clearbook_schemas.facts.alerts import LIMIT_FIGURES, at_stake, severity
from clearbook_schemas.views import AlertView
from clearbook_schemas.views.alerts import Acknowledgement, StandingAlert

from .core.point import Point
from .core.projection import Connection
from .views.balances import ladders, limits, prefunding

Figures = dict[str, Decimal]

_FIGURES = TypeAdapter(Figures)
_LATEST = """
    SELECT name, f.figures, coalesce(g.number, 0) AS times_grown,
           a.seq AS entry, a.actor, a.remark, a.time
    FROM unnest($1::text[]) AS name
    LEFT JOIN LATERAL (
        SELECT figures FROM alert_figures WHERE alert = name AND seq <= $2
        ORDER BY seq DESC, place DESC LIMIT 1
    ) f ON true
    LEFT JOIN LATERAL (
        SELECT seq, number FROM alert_growth WHERE alert = name AND seq <= $2
        ORDER BY seq DESC, place DESC LIMIT 1
    ) g ON true
    LEFT JOIN LATERAL (
        SELECT * FROM alert_acknowledgements
        WHERE alert = name AND seq <= $2 AND seq > coalesce(g.seq, 0) ORDER BY seq DESC LIMIT 1
    ) a ON true
"""


async def standing(
    connection: Connection, point: Point, alerts: Sequence[AlertView], *, for_staff: bool
) -> list[StandingAlert]:
    """Of alerts that are open at the point. Only staff are told of acknowledgements."""
    rows = await connection.fetch(_LATEST, [alert.id for alert in alerts], point.seq)
    latest = {row["name"]: row for row in rows}
    derived = await _of_limits(connection, point, alerts)
    found = []
    for alert in alerts:
        row = latest[alert.id]
        restated = row["figures"] and _FIGURES.validate_json(row["figures"])
        present = derived.get(alert.id) or restated or alert.figures
        acknowledged = None
        if for_staff and row["entry"]:
            acknowledged = Acknowledgement(
                by=row["actor"], remark=row["remark"], time=row["time"], entry=row["entry"]
            )
        found.append(
            StandingAlert(
                **dict(alert),
                severity=severity(alert.type),
                present_figures=present,
                amount=at_stake(alert.type, alert.figures),
                present_amount=at_stake(alert.type, present),
                times_grown=row["times_grown"],
                acknowledged=acknowledged,
            )
        )
    return found


async def _of_limits(
    connection: Connection, point: Point, alerts: Sequence[AlertView]
) -> dict[str, Figures]:
    on_limits = [alert for alert in alerts if (alert.type, alert.subject) in LIMIT_FIGURES]
    found = {}
    for member in {alert.member for alert in on_limits}:
        own = [alert for alert in on_limits if alert.member == member]
        keys = {(alert.currency, alert.settlement_date) for alert in own}
        uses = await _uses(connection, point, member, keys)
        for alert in own:
            use = uses[alert.currency, alert.settlement_date]
            fields = LIMIT_FIGURES[alert.type, alert.subject].items()
            found[alert.id] = {label: use.get(name) or Decimal(0) for label, name in fields}
    return found


async def _uses(
    connection: Connection, point: Point, member: str, keys: set[tuple[str, date]]
) -> dict[tuple[str, date], dict[str, Any]]:
    """By the names of an `Exposure`'s fields."""
    derived = await ladders.exposures(connection, member, point.seq)
    names = (*limits.FIGURES, "prefunding_required")
    uses = {key: {name: getattr(use, name) for name in names} for key, use in derived.items()}
    # Format 1 has journaled them.
    if stated := {key: dict[str, Any]() for key in keys if key not in derived}:
        since = min(day for _, day in stated)
        for row in await limits.TOTALS.read(connection, member, point, since):
            stated.get((row["currency"], row["settlement_date"]), {}).update(row)
        for row in await prefunding.REQUIRED.read(connection, member, point, since):
            use = stated.get((row["currency"], row["settlement_date"]), {})
            use["prefunding_required"] = row["required"]
    return uses | stated
