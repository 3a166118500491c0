"""How each query's answer is laid out for people."""

import sys
from base64 import b64decode
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from pydantic import BaseModel

from clearbook_schemas import views as v
from clearbook_schemas.events.reading import printable
from clearbook_schemas.facts.alerts import severity
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.facts.valuations import Valuations
from clearbook_schemas.frankfurt import local
from clearbook_schemas.journal import Sealed, spelled_out
from clearbook_schemas.views.alerts import GrowthNotice, StandingAlert
from clearbook_schemas.views.default import CloseOut

from ...formatting.alerts import growth, since_raised
from ...formatting.cells import shown
from ...formatting.summaries import foremost
from ..options import Format
from . import brief, screen
from .reasons import explained
from .screen import say

if TYPE_CHECKING:
    from ...webhooks.subscriptions import Lag

# Of an entry. A close has a figure for every open transaction.
MOST_POSTINGS, MOST_FACTS, MOST_LETTERS = 60, 25, 400


def zoned(moment: datetime) -> str:
    return f"{shown(moment)} {local(moment):%Z}"


def close_outs(member: str, found: Sequence[CloseOut]) -> None:
    if not found:
        say(f"{member} has not been terminated.")
    for statement in found:
        stage = (
            f"Difference claim, payable on {statement.payable}"
            if statement.payable
            else "Close-out"
        )
        screen.views(f"{stage} ({zoned(statement.time)}, entry {statement.entry})", statement.items)
        for claim in statement.claims:
            say(f"{claim.tag or member} {claim.currency} {shown(claim.amount)}", "bold")
        for currency, amount in statement.net.items():
            say(f"Net {currency} {shown(amount)}")
        if statement.securities:
            screen.views("Securities not sold, which are in no sum", statement.securities)


def _told(alert: v.AlertView | GrowthNotice) -> str:
    if isinstance(alert, GrowthNotice):
        return growth(alert)
    later = since_raised(alert) if isinstance(alert, StandingAlert) else ()
    return " ".join([_message(alert), *later])


def _message(alert: v.AlertView) -> str:
    """A notice need not name its member, and what it says stays true when it is cleared."""
    if alert.type != "notice.given":
        return alert.message if alert.status == "raised" else f"No longer: {alert.message}"
    if alert.status == "raised":
        return f"To {alert.member}: {alert.message}"
    return f"Given earlier to {alert.member}: {alert.message}"


def alerts(found: Sequence[v.AlertView | GrowthNotice], *, following: bool) -> None:
    if following:
        for alert in found:
            kind = f"{alert.status:<7}  {severity(alert.type):<8}  {alert.type:<22}"
            say(f"{shown(alert.time)}  {kind}  {_told(alert)}")
    elif found:
        # The id of an open alert is what `acknowledge` takes.
        third = "id" if isinstance(found[0], StandingAlert) else "status"
        rows = [
            (one.time, one.entry, getattr(one, third), severity(one.type), one.type, _told(one))
            for one in found
        ]
        headings = ("time", "entry", third, "severity", "type", "message")
        screen.table("", headings, rows, prose=True)
    else:
        say("No alerts.")


def webhooks(found: Sequence["Lag"]) -> None:
    rows = [(w.number, w.name, w.waiting, round(w.lag_seconds), w.last_fault or "") for w in found]
    headings = ("number", "webhook", "alerts waiting", "for seconds", "last fault")
    screen.table("", headings, rows, prose=True)


def earlier_left_out(what: str, option: str = "--all") -> None:
    say(f"These are the last {brief.MOST_ROWS} {what}; {option} shows earlier ones.", "dim")


def needs(day: date, found: Sequence[v.Need], *, everything: bool) -> None:
    """A large book needs thousands of prices, which must not hide a missing rate."""
    kept = foremost(
        found, None if everything else brief.MOST_ROWS, lambda need: need.kind == "price"
    )
    rows = [(n.kind, n.name, n.date, "published" if n.published else "missing") for n in kept]
    if rows:
        screen.table(f"To close {day}", ("kind", "name", "date", "status"), rows)
    else:
        say(f"Nothing is missing for the close of {day}.")
    brief.left_out(len(found) - len(kept), "more that are missing")


def journal(found: Sequence[v.JournalLine]) -> None:
    rows = [
        (
            line.seq,
            line.known,
            line.effective if line.effective != line.known else None,
            line.kind,
            line.actor,
            line.id,
            line.status,
            " ".join(
                [
                    shown(line.members),
                    *(f"[{code}]" for code in dict.fromkeys(r.code for r in line.reasons)),
                ]
            ).strip(),
        )
        for line in found
    ]
    if rows:
        screen.table(
            "",
            ("entry", "known", "effective earlier", "kind", "actor", "id", "status", "members"),
            rows,
            prose=True,
        )
    else:
        say("No entries.")


def entry(sealed: Sealed, output: Format, *, everything: bool) -> None:
    if output is Format.JSON:
        sys.stdout.buffer.write(spelled_out(sealed) + b"\n")
        return
    found = sealed.entry
    say(
        f"Entry {found.seq}: {found.kind}"
        + (f", following from entry {found.cause}" if found.cause else ""),
        "bold",
    )
    say(
        f"known      {zoned(found.known)}\neffective  "
        f"{zoned(found.effective)}\nhash       {sealed.hash}"
    )
    if found.actor:
        say(f"actor      {found.actor}")
    if outcome := found.outcome:
        say(
            f"outcome    {outcome.id or 'an event'} from "
            f"{outcome.source or 'no source'} {outcome.status}"
        )
        for reason in outcome.reasons:
            say(f"           {explained(reason)}")
    if original := found.original:
        text = original.text or b64decode(original.base64 or "").decode(errors="backslashreplace")
        say(f"event      {_abridged(printable(text), everything=everything)}")
    columns = ("member", "account", "tag", "channel", "settlement_date", "currency", "amount")
    postings = [
        [getattr(fact, name) for name in columns] for fact in found.facts if type(fact) is Posting
    ]
    if postings:
        kept = postings[: None if everything else MOST_POSTINGS]
        screen.table("Postings", columns, [[row[0] or "(house)", *row[1:]] for row in kept])
        brief.left_out(len(postings) - len(kept), "more postings")
    if others := [fact for fact in found.facts if type(fact) is not Posting]:
        some = others[: None if everything else MOST_FACTS]
        rows = [(fact.fact, _abridged(_figures(fact), everything=everything)) for fact in some]
        screen.table("Facts", ("fact", "figures"), rows, prose=True)
        brief.left_out(len(others) - len(some), "more facts")


def _abridged(text: str, *, everything: bool) -> str:
    """Cut between words, so that no figure is."""
    if everything or len(text) <= 4 * MOST_LETTERS:
        return text
    return f"{text[:MOST_LETTERS].rpartition(' ')[0]} ... (--all shows the rest)"


def _figures(value: object) -> str:
    if is_dataclass(value):
        value = {
            field.name: getattr(value, field.name)
            for field in fields(value)
            if field.name != "fact"
        }
    elif isinstance(value, BaseModel):
        value = value.model_dump(exclude_defaults=True)
    if isinstance(value, dict):
        return " ".join(
            f"{name}={_nested(part)}" for name, part in value.items() if part is not None
        )
    if isinstance(value, list | tuple | Valuations):
        return " ".join(map(_nested, value))
    return f"{value:f}" if isinstance(value, Decimal) else shown(value)


def _nested(value: object) -> str:
    whole = is_dataclass(value) or isinstance(value, BaseModel | dict | list | tuple | Valuations)
    return f"({_figures(value)})" if whole else _figures(value)


def members(found: Sequence[v.MemberView]) -> None:
    rows = [
        (
            member.member,
            member.name,
            member.clearing_currency,
            member.standing,
            member.licences,
            [f"{family} from {since}" for family, since in member.stm_elections.items()],
            "\n".join(f"{tag.tag} ({tag.kind}): {shown(tag.accounts)}" for tag in member.tags),
        )
        for member in found
    ]
    if rows:
        screen.table(
            "",
            ("member", "name", "ccy", "standing", "licences", "STM", "TAGs and accounts"),
            rows,
            prose=True,
        )
    else:
        say("No members.")
