"""The ECB's reference rates, and the tables of its data portal."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, partial
from itertools import groupby
from operator import itemgetter
from typing import get_args

from clearbook_schemas.scalars import Currency

from .....errors import ClearbookError
from ....items import Fault, Found, Refused
from ...drafts import Draft, each_row, item
from ...layout import Column, Layout
from ...record import Record
from ...sheet import Row
from ...table import Table
from .series import ESTR, ESTR_INDEX, NO_FIGURE, PassedOver, in_percent, published
from .side_by_side import DATE

_SERIES = "ecb-fx"
_CROSS = Decimal("0.0001")
# The krone is pegged to the euro at 7.46, so it shows what a table's rates are the price of.
_KRONER_LEAST, _KRONER_MOST = 7, 8


def key_of(currency: str) -> str:
    """The portal's name for a daily reference rate."""
    return f"EXR.D.{currency}.EUR.SP00.A"


_CURRENCIES = {key_of(each): each for each in get_args(Currency) if each != "EUR"}

HISTORY = Layout(
    _SERIES, (DATE, *(Column(currency, "rate") for currency in _CURRENCIES.values())), lenient=True
)
# A column for each series that was chosen, whose heading ends in its key.
PORTAL = Layout(
    name="reference rates",
    columns=(
        DATE,
        *(
            Column(key, "rate", required=False, also=".*" + key.replace(".", "").lower())
            for key in _CURRENCIES
        ),
    ),
    lenient=True,
    series=True,
    one_of=tuple(_CURRENCIES),
)
# SDMX: a row for each series and day.
OBSERVATIONS = Layout(
    "observations",
    (
        Column("key", also="serieskey"),
        Column("time_period", "date"),
        Column("obs_value", "rate"),
    ),
    lenient=True,
)


def _spots(rates: Mapping[str, Decimal]) -> dict[str, Decimal]:
    spots = {f"EUR/{name}": rates[name] for name in _CURRENCIES.values() if name in rates}
    # The book clears GBP/USD, which the ECB does not quote.
    if rates.get("GBP") and "USD" in rates:
        cross = rates["USD"] / rates["GBP"]
        spots["GBP/USD"] = (cross / _CROSS).to_integral_value(ROUND_HALF_UP) * _CROSS
    return spots


def _drafts(day: date, rates: Mapping[str, Decimal]) -> list[Draft]:
    """A choice of currencies gives an event for each pair, so as to conflict with no other."""
    spots = _spots(rates)
    if len(rates) == len(_CURRENCIES):
        return [published(_SERIES, day, {"spot": spots})]
    return [published(_SERIES, day, {"spot": {pair: spots[pair]}}, pair) for pair in spots]


def history_row(record: Record) -> Draft | None:
    day = record.day("date")
    rates = {
        currency: record.level(currency)
        for currency in _CURRENCIES.values()
        if record.cell(currency) not in NO_FIGURE
    }
    if "DKK" in rates and not _KRONER_LEAST < rates["DKK"] < _KRONER_MOST:
        raise record.refusal(
            "DKK",
            f"{rates['DKK']:f} is not the price of a euro, so these are not the ECB's reference "
            "rates. Load other rates as a table of fixings",
        )
    return published(_SERIES, day, {"spot": _spots(rates)}) if rates else None


def portal_row(record: Record) -> list[Draft]:
    rates = {
        currency: record.level(key)
        for key, currency in _CURRENCIES.items()
        if record.cell(key) not in NO_FIGURE
    }
    return _drafts(record.day("date"), rates)


def observations(table: Table) -> Iterator[Found]:
    """One series follows another, so a day's exchange rates are brought together on disk."""
    others = PassedOver()
    percentages = cache(partial(in_percent, table))

    def draft(record: Record) -> Draft | None:
        key = record.text("key").upper()
        if key == "EST.B.EU000A2X2A25.WT":
            return ESTR.draft(Record(percentages(), record.row), "obs_value", "time_period")
        if key == "EST.B.EU000A2QQF08.CI":
            return ESTR_INDEX.draft(record, "obs_value", "time_period")
        if key not in _CURRENCIES:
            others.add(key)
        elif record.cell("obs_value") not in NO_FIGURE:
            day, rate = record.day("time_period"), record.level("obs_value")
            _keep(spool, record, (str(day), _CURRENCIES[key], str(rate), record.row.number))
        return None

    with closing(sqlite3.connect("")) as spool:
        try:
            spool.execute("CREATE TABLE rates (day, currency, rate, line, UNIQUE (day, currency))")
            yield from each_row(draft, "feed")(table)
            yield from _days(table, spool)
        except sqlite3.OperationalError as error:
            raise ClearbookError(
                f"The rates cannot be sorted on disk: {error}. Set TMPDIR to a folder with more "
                "room."
            ) from error
    yield from others.notes(table)


def _keep(spool: sqlite3.Connection, record: Record, row: tuple[str, str, str, int]) -> None:
    if not spool.execute("INSERT OR IGNORE INTO rates VALUES (?, ?, ?, ?)", row).rowcount:
        query = "SELECT rate, line FROM rates WHERE day = ? AND currency = ?"
        first, line = spool.execute(query, row[:2]).fetchone()
        if Decimal(first) != Decimal(row[2]):
            raise record.refusal("obs_value", f"row {line} gives {first} for this rate and day")


def _days(table: Table, spool: sqlite3.Connection) -> Iterator[Found]:
    rows = spool.execute("SELECT day, currency, rate, line FROM rates ORDER BY day, currency")
    for day, group in groupby(rows, itemgetter(0)):
        _, currencies, rates, lines = zip(*group, strict=True)
        by_currency = dict(zip(currencies, map(Decimal, rates), strict=True))
        record = Record(table, Row(min(lines), []))
        for draft in _drafts(date.fromisoformat(day), by_currency):
            try:
                yield item(record, draft, "feed")
            except Refused as refused:
                yield Fault(table.name, record.row.number, refused.reasons)
