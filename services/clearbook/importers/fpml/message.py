"""The messages that bring new trades, and what Clearbook takes from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from clearbook.importers.fpml import trade
from clearbook.importers.fpml.document import messages
from clearbook.importers.fpml.errors import quoted
from clearbook.importers.fpml.node import Node
from clearbook.importers.fpml.parties import Counterparty, Directory
from clearbook.importers.fpml.plugin import Product, Trade
from clearbook_schemas.scalars import FIRST_YEAR, LAST_YEAR

# Retractions, refusals and disputes hold a <trade> too, which must not be booked.
MESSAGES = (
    "dataDocument",
    "requestClearing",
    "clearingConfirmed",
    "requestConfirmation",
    "confirmationAgreed",
    "executionNotification",
    "executionAdvice",
    "nonpublicExecutionReport",
)
_NO_NEW_TRADE = {
    "amendment": "an amendment",
    "increase": "an increase",
    "novation": "a novation between parties",
    "termination": "a termination",
    "terminatingEvent": "a termination",
    "withdrawal": "a withdrawal",
    "deClear": "a de-clearing",
    "optionExercise": "an exercise",
    "optionExpiry": "an expiry",
    "change": "a change to a trade",
    "tradePackage": "a package, whose trades must clear together",
    "payment": "a payment outside the trade",
    "paymentDetails": "a payment outside the trade",
}
_CME_STATUS = "{http://www.cmegroup.com/otc-clearing/confirmation}status"


@dataclass(frozen=True, slots=True)
class Confirmation:
    trade_id: str
    trade_date: date
    a: Counterparty
    """Buys the base currency of an FX trade, buys an FRA, or pays a swap's first stream."""
    b: Counterparty
    product: Product
    message_id: str | None
    sender: str | None
    created: datetime | None
    """When the message was made. None if it does not say, or gives no offset from UTC."""


def read_trades(data: bytes) -> list[Confirmation]:
    """Every trade of a document, in order and at least one. Raises `FpmlError` if any fails."""
    return [found for message in messages(data) for found in _confirmations(message)]


def _confirmations(message: Node) -> Iterator[Confirmation]:
    trades = _new_trades(message)
    directory = Directory(message)
    message_id, sender, created = (
        next(iter(message.peek("header", name)), None)
        for name in ("messageId", "sentBy", "creationTimestamp")
    )
    for node in trades:
        header = node.one("tradeHeader")
        for status in header.children():
            if status.name == _CME_STATUS and status.text() != "CLEARED":
                cause = f"only new trades are read, and this one is {quoted(status.text())}"
                raise status.error("unsupported_message", cause)
        trade_date = header.one("tradeDate").day()
        sides, product = trade.product(Trade(node, trade_date))
        yield Confirmation(
            trade_id=trade.trade_id(header, sides),
            trade_date=trade_date,
            a=directory.counterparty(sides, "a", header),
            b=directory.counterparty(sides, "b", header),
            product=product,
            message_id=message_id.identifier() if message_id else None,
            sender=sender.identifier() if sender else None,
            created=_instant(created) if created else None,
        )


def _new_trades(message: Node) -> list[Node]:
    if message.name not in MESSAGES:
        raise message.error(
            "unsupported_message",
            f"this message is not read. Trades are read from {', '.join(MESSAGES)}",
        )
    # A <clearing> tells of one trade: as it was submitted, and as the two that replaced it.
    holders = [message, *message.peek("clearing", "submitted")]
    for holder in holders:
        _require_no_other_event(holder)
    if trades := [node for holder in holders for node in holder.all("trade")]:
        return trades
    raise holders[-1].error("no_trade", "it holds no <trade>")


def _require_no_other_event(holder: Node) -> None:
    for child in holder.children():
        what = _NO_NEW_TRADE.get(child.name)
        if child.name in ("isCorrection", "isCancellation") and child.boolean():
            what = f"a {child.name.removeprefix('is').lower()} of an earlier message"
        if not what and child.name != "trade" and child.peek("trade"):
            what = "one that is part of another event"
        if what:
            raise child.error("unsupported_message", f"only new trades are read, not {what}")


def _instant(node: Node) -> datetime | None:
    text = node.text()
    try:
        instant = datetime.fromisoformat(text)
    except ValueError as error:
        cause = f"{quoted(text)} is not a time such as 2020-03-18T13:10:00+01:00"
        raise node.error("invalid_value", cause) from error
    if not FIRST_YEAR <= instant.year <= LAST_YEAR:
        raise node.error("invalid_value", f"it must lie in the years {FIRST_YEAR} to {LAST_YEAR}")
    return instant if instant.tzinfo else None
