"""Tables of trades and payments. A row's own reference is its event's id."""

import re
from typing import get_args

from clearbook_schemas.events import Purpose

from ..drafts import EXCEPTIONAL, RECORDED, TIME, Draft, exceptional, moment
from ..layout import Column, Layout
from ..record import Record

SETTLEMENT_DATE = Column("settlement_date", "date", also="valuedate|settledate")
CURRENCY = Column("currency", also="ccy")
_FAR = (
    Column("far_base_amount", "amount", required=False),
    Column("far_quote_amount", "amount", required=False),
    Column("far_settlement_date", "date", required=False, also="farvaluedate|fardate"),
)
TRADES = Layout(
    "trades",
    (
        Column("trade", also="tradeid"),
        TIME,
        Column("a", also="buyer|partya"),
        Column("b", also="seller|partyb"),
        Column("kind", also="product|type"),
        Column("pair", also="currencypair|ccypair"),
        Column("base_amount", "amount"),
        Column("quote_amount", "amount"),
        SETTLEMENT_DATE,
        *_FAR,
        Column("trade_date", "date", required=False),
        RECORDED,
        EXCEPTIONAL,
    ),
)
PAYMENTS = Layout(
    "payments",
    (
        Column("reference", also="ref|id|paymentid"),
        TIME,
        Column("direction"),
        Column("member"),
        Column("purpose"),
        CURRENCY,
        SETTLEMENT_DATE,
        Column("amount", "amount"),
        Column("tag", required=False),
        RECORDED,
    ),
)

_KINDS = {
    f"{prefix}{kind}": f"fx_{kind}" for prefix in ("", "fx") for kind in ("spot", "forward", "swap")
}
# Not debit and credit, nor in and out: those depend on whose books the table comes from.
_DIRECTIONS = {"received": "payment.received", "sent": "payment.sent"}
MAX_DAYS_EARLY = 90

_PAIR = re.compile(r"([A-Z]{3}) ?[-/. ]? ?([A-Z]{3})")


def pair(text: str) -> str | None:
    found = _PAIR.fullmatch(text.upper())
    return found and f"{found[1]}/{found[2]}"


def _exchange(record: Record, prefix: str = "") -> dict[str, object]:
    return {
        "base_amount": record.amount(f"{prefix}base_amount"),
        "quote_amount": record.amount(f"{prefix}quote_amount"),
        "settlement_date": record.day(f"{prefix}settlement_date"),
    }


def trade(record: Record) -> Draft:
    kind, currencies = record.choice("kind", _KINDS), record.text("pair")
    terms = _exchange(record)
    if kind == "fx_swap":
        terms = {"near": terms, "far": _exchange(record, "far_")}
    elif far := [column.name for column in _FAR if record.has(column.name)]:
        raise record.refusal(
            far[0], "only a swap has a far leg. Empty this cell, or correct the kind"
        )
    data = {
        "trade": record.text("trade"),
        "a": record.text("a"),
        "b": record.text("b"),
        "product": {"kind": kind, "pair": pair(currencies) or currencies, **terms},
        "trade_date": record.day("trade_date") if record.has("trade_date") else None,
        "exceptional": exceptional(record),
    }
    near = {f"near.{name}": name for name in ("base_amount", "quote_amount")}
    return Draft(
        id=record.text("trade"),
        type="trade.submitted",
        time=moment(record),
        data=data,
        columns={"id": "trade", **near},
    )


def payment(record: Record) -> Draft:
    reference = record.text("reference")
    data = {
        "member": record.text("member"),
        "purpose": record.choice("purpose", {name: name for name in get_args(Purpose)}),
        "currency": record.text("currency").upper(),
        "settlement_date": record.day("settlement_date"),
        "amount": record.amount("amount"),
        "tag": record.text("tag") if record.has("tag") else None,
        "reference": reference,
    }
    kind, made = record.choice("direction", _DIRECTIONS), moment(record)
    # A payment counts from its own time, so a mistyped year could undo a penalty.
    if (early := (record.day("settlement_date") - made.date()).days) > MAX_DAYS_EARLY:
        complaint = f"it is {early:,} days after the payment's time. Check the year of both"
        raise record.refusal("settlement_date", complaint)
    return Draft(id=reference, type=kind, time=made, data=data, columns={"id": "reference"})
