"""ISO 20022 camt.052, camt.053 and camt.054. Versions differ in little but the paths read here."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

from lxml import etree

from clearbook_schemas.events.reading import printable
from clearbook_schemas.scalars import FIRST_YEAR, LAST_YEAR

from ...errors import ClearbookError
from ..source import Source
from . import identifiers
from .entries import (
    Balance,
    Charge,
    Entry,
    Message,
    Money,
    Party,
    Read,
    Side,
    Transaction,
    Unreadable,
    signed,
)
from .iso20022 import Node, closed, name_of

_TYPES = {"Rpt": "camt.052", "Stmt": "camt.053", "Ntfctn": "camt.054"}
_AMOUNT = re.compile(r"\+?([0-9]{1,18}(\.[0-9]{0,5})?|\.[0-9]{1,5})")
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
# The ids of a party's bank say nothing of the party, and are not read.
_PARTY_IDS = (
    *(
        f"{choice}Id/{kind}/{name}"
        for choice in ("", "Pty/")
        for kind in ("OrgId", "PrvtId")
        for name in ("AnyBIC", "BICOrBEI", "BIC", "LEI", "Othr/Id")
    ),
    *(f"Agt/FinInstnId/{name}" for name in ("BICFI", "LEI", "Othr/Id")),
)
_ID_PATHS = {
    role: (
        f"RltdPties/{role}Acct/Id/IBAN",
        f"RltdPties/{role}Acct/Id/Othr/Id",
        *(f"RltdPties/{role}/{path}" for path in _PARTY_IDS),
    )
    for role in ("Dbtr", "Cdtr")
}
# Families and sub-families of ISO's bank transaction codes.
_CODES = ("BkTxCd/Domn/Fmly/Cd", "BkTxCd/Domn/Fmly/SubFmlyCd")
_BANKS_OWN = frozenset(("CHRG", "FEES", "COMM", "COME", "COMI", "COMT", "INTR", "TAXE"))
_RETURNS = frozenset(("RRTN", "ARET", "AREV", "RPCR", "UPDD", "PRDD", "RCDD"))
# Several banks give SWIFT's type as their own code, as in NCHG+808.
_SWIFT_OWN = re.compile(r"[NF](CHG|COM|INT)\b")


def read(source: Source) -> Iterator[Read]:
    group: Node | None = None
    duplicate = found = False
    for element in closed(source, frozenset(("AppHdr", "GrpHdr", "Ntry", "Document", *_TYPES))):
        name = name_of(element)
        if name == "Ntry":
            yield _entry_or_fault(Node(element, "NtryDtls/TxDtls"))
        elif name == "AppHdr":
            header = Node(element)
            duplicate = bool(header.text("CpyDplct") or _flag(header, "PssblDplct"))
        elif name == "GrpHdr":
            group = Node(element)
        elif name == "Document":
            duplicate = False
        else:
            found, node = True, Node(element)
            try:
                yield _message(_TYPES[name], node, group or node, duplicate)
            except ValueError as error:
                raise ClearbookError(
                    f"{source.name}, line {node.line}: {printable(str(error))}."
                ) from error
    if not found:
        raise ClearbookError(
            f"{source.name} is not a camt.052, camt.053 or camt.054: it holds no report (Rpt), "
            "statement (Stmt) or notification (Ntfctn)."
        )


def _message(kind: str, node: Node, group: Node, duplicate: bool) -> Message:
    pages = node.nodes("RptPgntn", "StmtPgntn", "NtfctnPgntn") or group.nodes("MsgPgntn")
    balances: dict[str | None, list[Node]] = {}
    for each in node.nodes("Bal"):
        balances.setdefault(each.text("Tp/CdOrPrtry/Cd", "Tp/Cd"), []).append(each)
    page = _number(pages[0], "PgNb") if pages else None
    opening = balances.get("OPBD") or balances.get("PRCD")
    closing = balances.get("CLBD")
    # Between pages, and during the day, the booked balance is an interim one.
    interim = balances.get("ITBD", [])
    if interim and not opening and (closing or len(interim) > 1):
        opening, interim = interim[:1], interim[1:]
    closing = closing or interim
    return Message(
        line=node.line,
        type=kind,
        account=identifiers.account(node.text("Acct/Id/IBAN", "Acct/Id/Othr/Id") or ""),
        report=node.text("Id") or "",
        id=group.text("MsgId"),
        created=_moment(node.text("CreDtTm") or group.text("CreDtTm")),
        marked_duplicate=duplicate or bool(node.text("CpyDplctInd")),
        number=_number(node, "ElctrncSeqNb", "LglSeqNb"),
        page=page,
        first_page=(page or 1) == 1,
        last_page=not pages or _flag(pages[0], "LastPgInd") is not False,
        opening=_balance(opening[0]) if opening else None,
        closing=_balance(closing[-1]) if closing else None,
        first_day=_day(node.text("FrToDt/FrDtTm")),
    )


def _balance(node: Node) -> Balance:
    money, side, day = _money(node, "Amt"), _side(node), _day(node.text("Dt/Dt", "Dt/DtTm"))
    if not (money and side and day):
        raise ValueError("a balance lacks its amount, its date, or whether it is a credit")
    return Balance(amount=signed(money.amount, side), currency=money.currency, day=day)


def _entry_or_fault(node: Node) -> Entry | Unreadable:
    try:
        return _entry(node)
    except ValueError as error:
        return Unreadable(node.line, f"{node.text('AcctSvcrRef') or 'An entry'}: {error}.")


def _entry(node: Node) -> Entry:
    money, side = _money(node, "Amt"), _side(node)
    if not (money and side):
        raise ValueError(
            "it lacks its amount (Amt), or whether it is a credit or a debit (CdtDbtInd)"
        )
    booking_date = _day(node.text("BookgDt/Dt", "BookgDt/DtTm"))
    sizes = (_number(batch, "NbOfTxs") or 0 for batch in node.nodes("NtryDtls/Btch"))
    return Entry(
        line=node.line,
        amount=money.amount,
        currency=money.currency,
        side=side,
        reference=node.text("AcctSvcrRef"),
        status=node.text("Sts/Cd", "Sts/Prtry", "Sts"),
        booking_date=booking_date,
        booked_at=_moment(node.text("BookgDt/DtTm")),
        value_date=_day(node.text("ValDt/Dt", "ValDt/DtTm")) or booking_date,
        returned=bool(_flag(node, "RvslInd")) or not _RETURNS.isdisjoint(node.texts(*_CODES)),
        banks_own=_is_banks_own(node),
        instructed=_money(node, "AmtDtls/InstdAmt/Amt"),
        charges=_charges(node),
        transactions=tuple(map(_transaction, node.nodes("NtryDtls/TxDtls"))),
        batch_size=sum(sizes),
    )


def _transaction(node: Node) -> Transaction:
    paths = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt")
    return Transaction(
        amounts=tuple(map(_amount, node.elements(*paths))),
        instructed=_money(node, "AmtDtls/InstdAmt/Amt"),
        side=_side(node),
        charges=_charges(node),
        reference=node.text("Refs/AcctSvcrRef"),
        uetr=node.text("Refs/UETR"),
        end_to_end_id=node.text("Refs/EndToEndId"),
        other_references=tuple(node.texts("Refs/InstrId", "Refs/TxId", "Refs/ClrSysRef")),
        purpose=node.text("Purp/Prtry"),
        purpose_code=node.text("Purp/Cd"),
        debtor=_party(node, "Dbtr"),
        creditor=_party(node, "Cdtr"),
        returned=bool(node.elements("RtrInf")) or not _RETURNS.isdisjoint(node.texts(*_CODES)),
        banks_own=_is_banks_own(node),
    )


def _party(node: Node, role: str) -> Party:
    names = (f"RltdPties/{role}/{path}" for path in ("Nm", "Pty/Nm", "Agt/FinInstnId/Nm"))
    return Party(name=node.text(*names), ids=tuple(node.texts(*_ID_PATHS[role])))


def _is_banks_own(node: Node) -> bool:
    if codes := node.texts(*_CODES):
        return not _BANKS_OWN.isdisjoint(codes)
    return bool(_SWIFT_OWN.match(node.text("BkTxCd/Prtry/Cd") or ""))


def _charges(node: Node) -> tuple[Charge, ...]:
    found = []
    # Early versions repeat the element. Later ones hold records, or only their total.
    for group in node.nodes("Chrgs", "Intrst"):
        for each in group.nodes("Rcrd") or [group]:
            money = _money(each, "Amt", "TtlChrgsAndTaxAmt", "TtlIntrstAndTaxAmt")
            if money and money.amount:
                amount = signed(money.amount, _side(each) or "DBIT")
                found.append(Charge(amount, money.currency, included=_flag(each, "ChrgInclInd")))
    return tuple(found)


def _money(node: Node, *paths: str) -> Money | None:
    found = node.elements(*paths)
    return _amount(found[0]) if found else None


def _amount(element: etree._Element) -> Money:
    text, currency = (element.text or "").strip(), element.get("Ccy", "").strip()
    if not (_AMOUNT.fullmatch(text) and re.fullmatch("[A-Z]{3}", currency)):
        raise ValueError(f"'{currency[:9]} {text[:40]}' is not an amount such as EUR 1250.50")
    return Money(Decimal(text), currency)


def _side(node: Node) -> Side | None:
    match node.text("CdtDbtInd"):
        case None:
            return None
        case "CRDT":
            return "CRDT"
        case "DBIT":
            return "DBIT"
        case other:
            raise ValueError(f"'{other[:40]}' is neither CRDT nor DBIT")


def _flag(node: Node, path: str) -> bool | None:
    return _TRUTH.get((node.text(path) or "").lower())


def _number(node: Node, *paths: str) -> int | None:
    if (text := node.text(*paths)) and not re.fullmatch("[0-9]{1,18}", text):
        raise ValueError(f"'{text[:40]}' is not a whole number")
    return int(text) if text else None


def _day(text: str | None) -> date | None:
    if text is None:
        return None
    with suppress(ValueError):
        if FIRST_YEAR <= (day := date.fromisoformat(text[:10])).year <= LAST_YEAR:
            return day
    raise ValueError(f"'{text[:40]}' is not a date such as 2020-03-18")


def _moment(text: str | None) -> datetime | None:
    """None for a date alone."""
    if not (text and _day(text) and ":" in text[10:14]):
        return None
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"'{text[:40]}' is not a time such as 2020-03-18T13:10:00+01:00") from None
