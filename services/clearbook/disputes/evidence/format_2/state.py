"""A member's state as the house commits to it: a fold of the member's own parts. It is frozen.

It holds what is open, so it does not grow with the book's age, and it is enough to fold on from.
Its canonical form is a sorted list of rows, each a JSON array without spaces.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from hashlib import sha256
from typing import Any, NamedTuple

import orjson

from clearbook_schemas import facts as f
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.facts.securities import SecurityMoved, SecurityValued
from clearbook_schemas.formulas.ladders import Ladders
from clearbook_schemas.frankfurt import day_of
from clearbook_schemas.journal import Excerpt

from ..format_1 import COMPONENTS, LIMITS, MARGIN, PREFUNDING, plain

ZERO = "0.00"

# The table's name, its key and its values. Dates, numbers and amounts are text.
Row = tuple[Any, ...]


class Table(NamedTuple):
    key: tuple[str, ...]
    values: tuple[str, ...]


TABLES = {
    "positions": Table(
        ("transaction",),
        ("trade", "account", "tag", "family", "model", "notional", "reference", "master_agreement"),
    ),
    "tag_balances": Table(("settlement_date", "channel", "currency", "tag"), COMPONENTS),
    "settlements": Table(("settlement_date", "channel", "currency"), ("due", "open")),
    "limits": Table(("settlement_date", "currency"), LIMITS),
    "prefunding": Table(("settlement_date", "currency"), PREFUNDING),
    "redelivery_claims": Table(("kind", "tag", "family", "currency"), ("amount",)),
    "penalties": Table(("date", "kind", "currency"), ("amount",)),
    "margin": Table(("tag",), ("currency", *MARGIN)),
    "requests": Table(("entry",), ("kind", "day", "waits_for", "transactions")),
    "claims_in_kind": Table(("tag", "isin", "currency"), ("nominal",)),
    "security_cover": Table(
        ("tag", "isin"),
        (
            *("status", "maturity", "priced_on", "security_currency", "nominal"),
            *("price_percent", "haircut", "currency", "cover"),
        ),
    ),
}
_COLUMNS = {name: (*table.key, *table.values) for name, table in TABLES.items()}
_PLACES = {
    name: {column: place for place, column in enumerate(columns, 1)}
    for name, columns in _COLUMNS.items()
}


class Retired(NamedTuple):
    """The rows that left a state at a close, and the first and last of their dates."""

    rows: list[bytes]
    first: date | None
    last: date | None


def digest(rows: Sequence[bytes]) -> str:
    return sha256(b"\n".join(rows)).hexdigest()


def _text(value: object) -> object:
    if value is None or type(value) is str or type(value) is tuple:
        return value
    return plain(value) if isinstance(value, Decimal) else str(value)


def _key(row: Row) -> Row:
    return row[1 : 1 + len(TABLES[row[0]].key)]


class State:
    def __init__(self, rows: Iterable[bytes] = ()) -> None:
        self._tables: dict[str, dict[Row, Row]] = {name: {} for name in TABLES}
        self._ladders = Ladders()
        for row in map(tuple, map(orjson.loads, rows)):
            if row[0] == "ladders":
                self._ladders = Ladders.from_plain(row[1])
            else:
                self._tables[row[0]][_key(row)] = row

    def rows(self) -> list[bytes]:
        rows = [orjson.dumps(row) for table in self._tables.values() for row in table.values()]
        return sorted([*rows, orjson.dumps(("ladders", self._ladders.plain()))])

    def add(self, excerpt: Excerpt, *, known: bool = True) -> None:
        """Limit figures have one axis of time, so they count only a part that is `known`."""
        for fact in excerpt.part.facts:
            self._add(fact)
            if known:
                self._ladders.add(fact)

    def _add(self, fact: f.Fact) -> None:
        match fact:
            case Posting():
                self._post(fact)
            case f.TransactionOpened():
                self._record("positions", fact)
            case f.ModelChanged():
                self._amend(fact.transaction, "model", fact.model)
            case f.TransactionResized():
                self._amend(fact.transaction, "notional", plain(fact.notional))
            case f.TransactionClosed():
                del self._tables["positions"][fact.transaction,]
            case f.Exposure():
                self._expose(fact)
            case f.PrefundingCalled():
                dated = str(fact.settlement_date), fact.currency
                self._sum("prefunding", dated, "called", fact.amount)
            case f.PenaltyBooked():
                charge = str(fact.charged_on), fact.kind, fact.currency
                self._sum("penalties", charge, "amount", fact.amount)
            case f.MarginPosition():
                self._record("margin", fact, kept=any(getattr(fact, name) for name in MARGIN))
            case f.RequestPending():
                self._record("requests", fact)
            case f.RequestEnded():
                del self._tables["requests"][str(fact.entry),]
            case SecurityMoved():
                holding = fact.tag, fact.isin, fact.currency
                self._sum("claims_in_kind", holding, "nominal", fact.nominal)
            case SecurityValued():
                self._record("security_cover", fact, kept=bool(fact.nominal))

    def _post(self, posting: Posting) -> None:
        account, currency, amount = posting.account, posting.currency, posting.amount
        day, channel, tag = posting.settlement_date, posting.channel, posting.tag or "-"
        if account.endswith("_claim"):
            claim = account.removesuffix("_claim"), tag, posting.family or "", currency
            self._sum("redelivery_claims", claim, "amount", amount)
        elif day and account == "prefunding":
            self._sum("prefunding", (str(day), currency), "held", amount)
        elif day and channel:
            settlement = str(day), channel, currency
            self._sum("settlements", settlement, "open", amount)
            if account == "prefunding_applied":
                self._sum("prefunding", (str(day), currency), "applied", amount)
            elif account != "payments":
                self._sum("settlements", settlement, "due", amount)
                self._sum("tag_balances", (*settlement, tag), account, amount)

    def _expose(self, exposure: f.Exposure) -> None:
        self._record("limits", exposure, kept=any(getattr(exposure, name) for name in LIMITS))
        dated = str(exposure.settlement_date), exposure.currency
        self._set("prefunding", dated, "required", exposure.prefunding_required)

    def _record(self, table: str, fact: f.Fact, *, kept: bool = True) -> None:
        row = (table, *[_text(getattr(fact, column)) for column in _COLUMNS[table]])
        if kept:
            self._tables[table][_key(row)] = row
        else:
            self._tables[table].pop(_key(row), None)

    def _amend(self, transaction: str, column: str, value: str) -> None:
        positions, place = self._tables["positions"], _PLACES["positions"][column]
        row = positions[transaction,]
        positions[transaction,] = (*row[:place], value, *row[place + 1 :])

    def _amount(self, table: str, key: Row, column: str) -> str:
        row = self._tables[table].get(key)
        return row[_PLACES[table][column]] if row else ZERO

    def _sum(self, table: str, key: Row, column: str, amount: Decimal) -> None:
        self._set(table, key, column, Decimal(self._amount(table, key, column)) + amount)

    def _set(self, table: str, key: Row, column: str, amount: Decimal) -> None:
        """A row of nothing but zeros is no row."""
        rows, width = self._tables[table], len(TABLES[table].values)
        row = list(rows.pop(key) if key in rows else (table, *key, *[ZERO] * width))
        row[_PLACES[table][column]] = plain(amount)
        if row[-width:].count(ZERO) < width:
            rows[key] = tuple(row)

    def close(self, known: datetime) -> Retired:
        """At a close, what is over leaves the state."""
        rows = self._retire(day_of(known))
        days = [date.fromisoformat(row[1]) for row in rows]
        encoded = sorted(map(orjson.dumps, rows))
        return Retired(encoded, min(days, default=None), max(days, default=None))

    def _retire(self, today: date) -> list[Row]:
        """Takes out earlier dates, unless money is outstanding. Their limits are of no more use."""
        past = {
            name: [key for key in self._tables[name] if key[0] < str(today)]
            for name in ("limits", "tag_balances", "settlements", "prefunding")
        }
        for key in past["limits"]:
            del self._tables["limits"][key]
        over = [
            (name, key)
            for name in ("tag_balances", "settlements")
            for key in past[name]
            if self._amount("settlements", key[:3], "open") == ZERO
        ]
        over += [
            ("prefunding", key)
            for key in past["prefunding"]
            if self._amount("prefunding", key, "held") == ZERO
        ]
        return [self._tables[name].pop(key) for name, key in over]

    def outstanding(self) -> set[date]:
        """The dates for which money is open or held, and which are so shown however old."""
        return {
            date.fromisoformat(key[0])
            for name, column in (("settlements", "open"), ("prefunding", "held"))
            for key in self._tables[name]
            if self._amount(name, key, column) != ZERO
        }

    def shown(self, today: date, settled: Sequence[bytes]) -> Mapping[str, list[dict[str, Any]]]:
        """The lists that `clearbook state` has on that day. It ends the fold.

        `settled` are rows that left at closes, the latest first. With them a date that is open
        again has all its amounts, and not only those booked since.
        """
        for exposure in self._ladders.exposures().values():
            self._expose(exposure)
        for row in map(tuple, map(orjson.loads, settled)):
            name, key = row[0], _key(row)
            for column, amount in zip(TABLES[name].values, row[1 + len(key) :], strict=True):
                # The prefunding required is a level and no sum, so the latest stands.
                if column != "required" or self._amount(name, key, column) == ZERO:
                    self._sum(name, key, column, Decimal(amount))
        self._retire(today)
        return {
            name: [dict(zip(_COLUMNS[name], rows[key][1:], strict=True)) for key in sorted(rows)]
            for name, rows in self._tables.items()
        }
