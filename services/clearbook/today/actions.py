"""The way from each line of the day to what can be done about it."""

import shlex
from collections.abc import Mapping
from datetime import datetime
from hashlib import sha256
from urllib.parse import quote, urlencode

from clearbook_schemas.scalars import LIMIT_CURRENCIES
from clearbook_schemas.views import AlertView, addresses
from clearbook_schemas.views.alerts import StandingAlert
from clearbook_schemas.views.today import Action

from ..formatting import times


def look(title: str, link: str, *words: object) -> Action:
    return Action(title=title, link=link, command=shlex.join(["clearbook", *map(str, words)]))


def review(title: str, entry: int) -> Action:
    return look(title, f"/approvals?entry={entry}", "approvals")


def send(
    title: str,
    event_type: str,
    fields: Mapping[str, object],
    *,
    time: datetime | None = None,
    once_at: int | None = None,
) -> Action:
    """With the entry `once_at`, the command has an id, so that running it twice books it once."""
    words = [f"{name}={value}" for name, value in fields.items()]
    query = {f"data.{name}": value for name, value in fields.items()}
    if time:
        query["time"] = times.typed(time)
        words += ["--time", times.typed(time)]
    if once_at is not None:
        digest = sha256(repr([event_type, *words]).encode()).hexdigest()
        words += ["--id", f"today-{once_at}-{digest[:8]}"]
    return look(title, f"/forms/{event_type}?{urlencode(query)}", "send", event_type, *words)


def acknowledgement(alert: StandingAlert) -> Action:
    fields = {"alert": alert.id, "times_grown": alert.times_grown, "remark": ""}
    return send("Acknowledge", "alert.acknowledged", fields)


def for_alert(alert: StandingAlert, *, can_step_in: bool) -> list[Action]:
    where = {
        "member": alert.member,
        "currency": alert.currency,
        "settlement_date": alert.settlement_date,
    }
    found = []
    match alert.type:
        case "settlement.failed" if can_step_in:
            found = _step_in(alert.member, alert.currency)
        case "payment.unexpected":
            fields = where | {"purpose": alert.subject, "reason": ""}
            found = [send("Give the reason", "payment.explained", fields)]
        case "prefunding.recalled":
            found = [send("Record repayment", "prefunding.repaid", where | {"amount": ""})]
    return [*found, _explanation(alert), *([] if alert.acknowledged else [acknowledgement(alert)])]


def _step_in(member: str, currency: str) -> list[Action]:
    gap = {"late_member": member, "currency": currency}
    pair = "GBP/USD" if currency == "GBP" else "EUR/USD"
    hedges = {"trade": "", "days": 1, f"rates.{pair}.spot": ""}
    other = {"paid_in": "", f"spot.{pair}": ""}
    draw = send("Draw swap lines", "swap_lines.exercised", gap | hedges)
    pay = send("Pay in another currency", "alternative_currency.paid", gap | other)
    return [draw, pay] if currency in LIMIT_CURRENCIES else [pay]


def _explanation(alert: AlertView) -> Action:
    if not alert.member:
        return look("Show", f"/journal/{alert.entry}", "journal", alert.entry)
    figure = addresses.of_alert(alert)
    link = f"/members/{quote(alert.member, safe='')}?{urlencode({'explain': figure})}"
    return look("Explain", link, "explain", alert.member, figure)
