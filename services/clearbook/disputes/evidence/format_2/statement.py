"""A period's opening and closing figures, and its readable statement. They are frozen.

The figures have the addresses of format 1, so bundles of the two formats can be compared.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from typing import IO, Any

import orjson

from clearbook_schemas.frankfurt import day_of
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.views.disputes import Head
from clearbook_schemas.views.evidence import Signature

from .. import format_1 as wording
from ..format_1 import Figure, address_of, label
from .state import ZERO, State

# Of one account. More would bury the rest, so they are counted, and stand among the figures alone.
MAX_LISTED_POSITIONS = 100

Lists = Mapping[str, list[dict[str, Any]]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Subject:
    member: str
    since: datetime | None
    until: datetime
    head: Head
    signature: Signature | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Drawn:
    opening: dict[str, str]
    closing: dict[str, str]
    closing_lists: Lists
    lines: Iterator[str]


class Statement:
    """Drawn up by the house to issue a bundle, and again by whoever verifies it."""

    def __init__(self, subject: Subject, state: Sequence[bytes], spool: IO[bytes]) -> None:
        """`state` is that at a close before the period. `spool` is an empty scratch file."""
        self._subject, self._spool = subject, spool
        self._opening, self._closing = State(state), State(state)

    def add(self, excerpt: Excerpt) -> None:
        """Each later part that is effective by the period's end, in the journal's order."""
        since = self._subject.since
        self._closing.add(excerpt, known=excerpt.known <= self._subject.until)
        if since and excerpt.effective < since:
            self._opening.add(excerpt, known=excerpt.known < since)
        else:
            self._spool.writelines(
                orjson.dumps(line) + b"\n" for line in wording.entry_lines([excerpt])
            )

    def outstanding(self) -> list[date]:
        return sorted(self._opening.outstanding() | self._closing.outstanding())

    def draw_up(self, settled: Sequence[Sequence[bytes]]) -> Drawn:
        """`settled` holds what left the state at each close that may bear on `outstanding`."""
        since, until = self._subject.since, self._subject.until
        eve = since - timedelta(microseconds=1) if since else until
        rows = [row for close in reversed(settled) for row in close]
        lists = self._closing.shown(day_of(until), rows)
        opening, closing = _figures(self._opening.shown(day_of(eve), rows)), _figures(lists)
        return Drawn(
            opening=wording.by_address(opening),
            closing=wording.by_address(closing),
            closing_lists=lists,
            lines=self._lines(opening, closing),
        )

    def _lines(self, opening: list[Figure], closing: list[Figure]) -> Iterator[str]:
        yield from heading(self._subject)
        yield from wording.section("Opening state", _printed(opening))
        *title, none = wording.section("Entries, in the order in which they were journaled", ())
        yield from title
        if not self._spool.tell():
            yield none
        self._spool.seek(0)
        yield from map(orjson.loads, self._spool)
        yield from wording.section("Closing state", _printed(closing))


def heading(subject: Subject) -> list[str]:
    head, signature = subject.head, subject.signature
    start = wording.exactly(subject.since) if subject.since else "its admission"
    signer = "The head is not signed."
    if signature:
        signer = f"Signed with key {len(signature.successions) + 1}, {signature.key}"
    return [
        f"Statement for {subject.member} in the book {head.book}",
        f"From {start} to {wording.exactly(subject.until)}",
        f"As known at {wording.exactly(head.known)}, under the head {head.entry}:{head.digest}",
        signer,
        "Times are Frankfurt time. A positive balance is owed to the member.",
    ]


def _printed(figures: list[Figure]) -> Iterator[str]:
    unlisted = sum(not each.title and each.address.startswith("positions/") for each in figures)
    if unlisted:
        yield f"{unlisted:,} open transactions of large accounts are among the figures alone."
    yield from wording.titled(figures)


def _figures(lists: Lists) -> list[Figure]:
    every = (
        *_positions(lists["positions"]),
        *_payments(lists["tag_balances"], lists["settlements"]),
        *_limits(lists["limits"], lists["prefunding"]),
        *_claims(lists["redelivery_claims"]),
        *_others(lists),
    )
    return [figure for figure in every if figure.amount]


def _of_row(
    row: Mapping[str, Any], steps: Sequence[str], titles: Mapping[str, str | None]
) -> Iterator[Figure]:
    address = address_of(*steps)
    for name, title in titles.items():
        if row[name] != ZERO:
            yield Figure(f"{address}/{name}", Decimal(row[name]), title)


def _positions(rows: Iterable[Mapping[str, Any]]) -> Iterator[Figure]:
    for account, group in groupby(sorted(rows, key=itemgetter("account")), itemgetter("account")):
        held = list(group)
        for row in held:
            name, title = row["transaction"], None
            if len(held) <= MAX_LISTED_POSITIONS:
                title = f"Notional of {name} in {account}, {row['model'].upper()}"
            yield Figure(f"positions/{address_of(name)}/notional", Decimal(row["notional"]), title)


def _payments(
    balances: Iterable[Mapping[str, Any]], settlements: Iterable[Mapping[str, Any]]
) -> Iterator[Figure]:
    dated = itemgetter("channel", "currency", "settlement_date")
    for row in balances:
        channel, currency, day = dated(row)
        steps = "tag_balances", row["tag"], channel, currency, day
        where = f"of {row['tag']} in {currency} on {channel} for {day}"
        booked = [name for name in wording.COMPONENTS if row[name] != ZERO]
        titles = {name: f"{label(name)} {where}" for name in booked}
        net = wording.plain(sum((Decimal(row[name]) for name in booked), Decimal(0)))
        yield from _of_row({**row, "net": net}, steps, {**titles, "net": None})
    for row in settlements:
        channel, currency, day = dated(row)
        where = f"in {currency} on {channel} for {day}"
        titles = {name: f"{label(name)} {where}" for name in ("due", "open")}
        yield from _of_row(row, ("settlements", channel, currency, day), titles)


def _limits(
    limits: Iterable[Mapping[str, Any]], prefunding: Iterable[Mapping[str, Any]]
) -> Iterator[Figure]:
    dated = itemgetter("currency", "settlement_date")
    for row in limits:
        currency, day = dated(row)
        printed = {"pay_out_excess": f"Pay-out excess in {currency} for {day}"}
        titles = {name: printed.get(name) for name in wording.LIMITS}
        yield from _of_row(row, ("limits", currency, day), titles)
    for row in prefunding:
        currency, day = dated(row)
        titles = {name: f"Prefunding {name} in {currency} for {day}" for name in wording.PREFUNDING}
        yield from _of_row(row, ("prefunding", currency, day), titles)


def _claims(rows: Iterable[Mapping[str, Any]]) -> Iterator[Figure]:
    net: defaultdict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for row in rows:
        kind, tag, family, currency = itemgetter("kind", "tag", "family", "currency")(row)
        net[kind, tag, currency] += Decimal(row["amount"])
        what = ", ".join(filter(None, (label(kind).lower(), family)))
        steps = "redelivery_claims", kind, tag, family or "-", currency
        title = f"Redelivery claim of {tag} in {currency} ({what})"
        yield from _of_row(row, steps, {"amount": title})
    for key, amount in sorted(net.items()):
        yield Figure(address_of("net_redelivery_claims", *key, "amount"), amount, None)


def _others(lists: Lists) -> Iterator[Figure]:
    for row in lists["penalties"]:
        kind, day, currency = row["kind"], row["date"], row["currency"]
        title = f"{label(kind)} penalty of {day} in {currency}"
        yield from _of_row(row, ("penalties", kind, day, currency), {"amount": title})
    for row in lists["margin"]:
        tag, currency = row["tag"], row["currency"]
        titles = {name: f"Initial margin of {tag} in {currency}: {name}" for name in wording.MARGIN}
        yield from _of_row(row, ("margin", tag, currency), titles)
    held = itemgetter("tag", "isin", "currency")
    for row in lists["claims_in_kind"]:
        tag, isin, currency = held(row)
        title = f"Redelivery claim in kind of {tag} to {isin} (nominal in {currency})"
        yield from _of_row(row, ("claims_in_kind", tag, isin, currency), {"nominal": title})
    for row in lists["security_cover"]:
        tag, isin, currency = held(row)
        title = f"Cover of {tag} from {isin} in {currency}"
        yield from _of_row(row, ("security_cover", tag, isin, currency), {"cover": title})
