"""Reads a member's own tables of positions or balances, for comparison with the book."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from clearbook_schemas.facts.postings import COMPONENTS

from ..errors import ClearbookError
from .items import Choices, Fault, Note, Refused
from .source import Source
from .tables.kinds.bookings import CURRENCY, SETTLEMENT_DATE
from .tables.layout import Column, Layout, listed
from .tables.record import Record
from .tables.table import Table, tables

Key = tuple[str | date, ...]


def _optional(*names: str) -> Iterator[Column]:
    return (Column(name, required=False) for name in names)


_TRANSACTION = Column("transaction", also="transactionid")
_NOTIONAL = Column("notional", "amount", also="baseamount|position")
_HELD = (*_optional("member", "account", "tag"), _NOTIONAL)
LAYOUTS = (
    Layout("positions", (_TRANSACTION, *_optional("trade"), *_HELD), lenient=True),
    Layout("positions", (Column("trade", also="tradeid"), *_HELD), lenient=True),
    Layout(
        "balances",
        (
            SETTLEMENT_DATE,
            CURRENCY,
            *_optional("member", "channel", "tag"),
            Column("net", "amount", required=False, also="due|amount|balance|netamount"),
            *(Column(name, "amount", required=False) for name in ("open", *COMPONENTS)),
        ),
        lenient=True,
    ),
)


@dataclass(slots=True)
class Held:
    """Rows with one key add up."""

    rows: list[int] = field(default_factory=list)
    figures: dict[str, Decimal] = field(default_factory=dict)


@dataclass(slots=True)
class Statement:
    """The columns that a table has decide what is compared, and how finely."""

    name: str
    kind: str
    keys: list[str]
    figures: list[str]
    held: dict[Key, Held] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    # Keys with a figure that could not be read: they are neither equal nor different.
    unsure: set[Key] = field(default_factory=set)
    rows_of_others: int = 0


def read(source: Source, choices: Choices, member: str) -> tuple[list[Statement], list[Note]]:
    if source.kind not in ("csv", "xlsx"):
        raise ClearbookError(f"{source.name} is not a table. Give CSV or xlsx.")
    statements, notes = [], []
    for table in tables(source, LAYOUTS, choices):
        if isinstance(table, Note):
            notes.append(table)
            continue
        statements.append(statement := _statement(table, member))
        if count := statement.rows_of_others:
            notes.append(
                Note(
                    f"{table.name}: only the rows of {member} were compared, which leaves out "
                    f"{count:,}."
                )
            )
        if unknown := table.header.unknown:
            notes.append(
                Note(
                    f"{table.name}: these unknown columns were not compared: {listed(unknown)}. To "
                    "compare one, give --column HEADING=NAME."
                )
            )
    if not statements:
        raise ClearbookError(f"{source.name} is empty. It needs at least a header.")
    return statements, notes


def _statement(table: Table, member: str) -> Statement:
    """Where the table names members, of that member's rows alone."""
    present = [column for column in table.layout.columns if column.name in table.header.places]
    keys = [
        column.name for column in present if column.holds != "amount" and column.name != "member"
    ]
    figures = [column.name for column in present if column.holds == "amount"]
    if not figures:
        raise ClearbookError(f"{table.name} has no column net or open. Give --column HEADING=net.")
    if "open" in figures and "tag" in keys:
        raise ClearbookError(
            f"{table.name} has both the columns open and tag, but the book keeps what is open for "
            "a whole member, not for a TAG. Give --ignore for one of the two."
        )
    statement = Statement(table.name, table.layout.name, keys, figures)
    for row in table.rows():
        record, key = Record(table, row), None
        try:
            record.require_whole()
            if "member" in table.header.places and record.text("member") != member:
                statement.rows_of_others += 1
                continue
            key = tuple(_part(record, name) for name in keys)
            # Among several figures an empty cell is a zero, as statements are commonly printed.
            given = [name for name in figures if record.has(name)] or figures
            amounts = {name: record.amount(name) for name in given}
        except Refused as refused:
            statement.faults.append(Fault(table.name, row.number, refused.reasons))
            statement.unsure.update([key] if key else [])
            continue
        held = statement.held.setdefault(key, Held())
        held.rows.append(row.number)
        for name, amount in amounts.items():
            held.figures[name] = held.figures.get(name, 0) + amount
    return statement


def _part(record: Record, name: str) -> str | date:
    if name == "settlement_date":
        return record.day(name)
    text = record.text(name)
    return {"currency": text.upper(), "channel": text.lower()}.get(name, text)
