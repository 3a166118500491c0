"""Each transaction's daily margin and price alignment, which is what members reconcile."""

from typing import ClassVar, Literal

from clearbook_schemas.facts import TagValued
from clearbook_schemas.facts.futures import HoldingSettled
from clearbook_schemas.views.trade import FuturesMargin, TransactionMargin

from ..errors import ClearbookError
from . import day
from .model import Report, Scope

# A report is built in memory, where a row takes about 2 kB.
MAX_ROWS = 500_000
# Nearly all entries are of these kinds, and none of them values anything.
_NO_TRADES_OR_PAYMENTS = r"^(?!trade\.|payment\.)"


class MarginReport(Report):
    title: ClassVar[str] = "Margin and price alignment"
    report: Literal["margin"] = "margin"
    transactions: list[TransactionMargin]
    futures: list[FuturesMargin]


async def build(scope: Scope) -> MarginReport:
    rows: list[TransactionMargin] = []
    futures: list[FuturesMargin] = []
    async for entry in day.entries(scope, _NO_TRADES_OR_PAYMENTS):
        for fact in entry.facts:
            if type(fact) is TagValued and scope.covers(fact.member):
                if len(rows) + len(fact.transactions) > MAX_ROWS:
                    raise ClearbookError(
                        f"The report would have more than {MAX_ROWS:,} rows. Ask for one member, "
                        "or for fewer days."
                    )
                rows += (TransactionMargin.of(fact, row, entry.seq) for row in fact.transactions)
            elif type(fact) is HoldingSettled and scope.covers(fact.member):
                futures.append(FuturesMargin.of(fact, entry.seq))
    rows.sort(key=lambda row: (row.entry, row.member, row.tag))
    return MarginReport(**scope.head(), transactions=rows, futures=futures)
