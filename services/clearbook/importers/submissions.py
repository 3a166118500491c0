"""Turns the trades of an FpML document into `trade.submitted` events."""

import codecs
import io
from collections.abc import Iterable, Mapping
from datetime import datetime, time
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import orjson

from clearbook_schemas.frankfurt import local, moment_on
from clearbook_schemas.views import MemberView

from ..own_events import event
from . import text
from .fpml import MAX_BYTES, Confirmation, Counterparty, FpmlError, read_trades

SOURCE = "fpml"
# For a document that does not say when it was made. The real present would send the clock of
# imported history there.
DEFAULT_TIME = time(12)


class UnknownPartyError(ValueError):
    code = "unknown_party"


class Submission(NamedTuple):
    time: datetime
    event: bytes


def is_xml(start: bytes) -> bool:
    """In any encoding that XML allows."""
    return start.lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16 + b"\x00 \t\r\n").startswith(b"<")


def confirmations(path: Path, encoding: str | None = None) -> list[Confirmation]:
    with path.open("rb") as file:
        return confirmations_in(file.read(MAX_BYTES + 1), str(path), encoding)


def confirmations_in(content: bytes, name: str, encoding: str | None = None) -> list[Confirmation]:
    if len(content) > MAX_BYTES:
        return read_trades(content)
    file = io.BytesIO(content)
    try:
        xml = text.opened(file, text.detect(file, name, encoding)).read()
    except UnicodeError as error:
        raise FpmlError("malformed_xml", f"the file is not XML: {error}") from error
    if complaint := text.undecoded(xml):
        raise FpmlError("malformed_xml", complaint)
    return read_trades(text.declaration_removed(xml).encode())


def submitted_at(trade: Confirmation, given: datetime | None) -> datetime:
    return trade.created or given or moment_on(trade.trade_date, DEFAULT_TIME)


def registered(members: Iterable[MemberView]) -> dict[str, str]:
    return {party: account for member in members for party, account in member.parties.items()}


def submission(
    trade: Confirmation,
    given: Mapping[str, str],
    known: Mapping[str, str],
    at: datetime | None = None,
) -> Submission:
    """The id comes from the content, so that a document loaded twice is a duplicate.

    `at` is the time of a document that states none. It is in the id even where it is not used:
    books hold such ids, and another `at` tries a rejected document again.
    """
    made = submitted_at(trade, at)
    data = {
        "trade": trade.trade_id,
        "a": _account(trade.a, given, known),
        "b": _account(trade.b, given, known),
        "trade_date": trade.trade_date,
        "product": trade.product.model_dump(mode="json", exclude_defaults=True),
    }
    content = orjson.dumps([local(at or made), data], option=orjson.OPT_SORT_KEYS)
    name = f"{trade.trade_id[:180]}/{sha256(content).hexdigest()[:12]}"
    return Submission(made, event(SOURCE, name, "trade.submitted", local(made), data))


def _account(party: Counterparty, given: Mapping[str, str], known: Mapping[str, str]) -> str:
    """Options come before the book, and an account's id before the party's own."""
    own = (*party.leis, *party.bics, *party.party_ids)
    # The XML id means nothing outside its document, so only an option can name it.
    for table, names in (
        (given, party.account_ids),
        (given, (*own, party.xml_id)),
        (known, party.account_ids),
        (known, own),
    ):
        accounts = sorted({table[name] for name in names if name in table})
        if len(accounts) == 1:
            return accounts[0]
        if accounts:
            raise UnknownPartyError(
                f"The ids of the party {party.xml_id} lead to several accounts: "
                f"{', '.join(accounts)}. "
                f"Choose one with --party {party.xml_id}=ACCOUNT."
            )
    raise UnknownPartyError(
        f"No account is known for the party {party.xml_id} "
        f"({', '.join((*party.account_ids, *own)) or 'no ids'}). "
        f"Register one of its ids with parties.registered, or give --party {party.xml_id}=ACCOUNT."
    )
