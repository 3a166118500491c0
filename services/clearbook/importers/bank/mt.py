"""SWIFT MT900 and MT910 confirmations, MT940 and MT950 statements, and MT942 reports.

The library `mt940` reads a statement's fields. It holds a whole file in memory and knows no
confirmations, so the fields are handed to it one by one.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from mt940 import Options, models, processors, tags

from clearbook_schemas.events.reading import printable

from ...errors import ClearbookError
from ..source import Source
from . import fin, identifiers, narratives
from .entries import Balance, Entry, Message, Party, Read, Side, Unreadable, signed

_TYPES = ("MT900", "MT910", "MT940", "MT942", "MT950")
_TYPE = re.compile(r"\{2:[IO]([0-9]{3})")
# The date and time at which the network delivered it. A download may have zeros.
_DELIVERED = re.compile(r"\{2:O[0-9]{13}[A-Z0-9]{12}[0-9]{10}(?!0{6})([0-9]{10})")
_UETR = re.compile(r"\{121:([^}]+)\}")
_POSSIBLE_DUPLICATE = re.compile(r"\{PD[EM]:")
_DATED_AMOUNT = re.compile(r"([0-9]{6})([A-Z]{3})([0-9]{1,15}),([0-9]{0,5})")
_NUMBER = re.compile(r"([0-9]{1,9})(?:/([0-9]{1,5}))?")
_AMOUNT = re.compile(r"[0-9]+(,[0-9]*)?")
_SIDES: dict[str, Side] = {"C": "CRDT", "RD": "CRDT", "D": "DBIT", "RC": "DBIT"}
_ONCE = ("25", "25P", "32A", "60F", "60M")
_BANKS_OWN = ("CHG", "COM", "INT")

_CONTEXT = models.Transactions(options=Options.all())
_BALANCE = tags.OpeningBalance()
# The second takes a payer's reference of any length, if the bank's follows it.
_LINE, _LONG_LINE = tags.Statement(), tags.StatementGLS()


@dataclass(slots=True)
class _Text:
    """A message as far as it has been read, without its statement lines."""

    line: int
    header: str
    fields: dict[str, str] = field(default_factory=dict)

    def get(self, *names: str) -> str:
        return next((self.fields[name] for name in names if name in self.fields), "")

    def first_line(self, *names: str) -> str:
        return self.get(*names).partition("\n")[0].strip()

    @property
    def type(self) -> str | None:
        if stated := _TYPE.findall(self.header):
            return f"MT{stated[-1]}"
        # Banks' downloads leave out the header. Of the confirmations, only MT910 has these.
        marks = {"MT940": ("60F", "60M"), "MT942": ("34F",), "MT910": ("50A", "50F", "50K", "56A")}
        if "23B" in self.fields or not self.get("25", "25P"):
            return None
        return next((kind for kind, names in marks.items() if self.get(*names)), None)


def read(source: Source) -> Iterator[Read]:
    text, held = _Text(0, ""), list[fin.Field]()
    for found in fin.fields(source):
        if held and isinstance(found, fin.Field) and found.tag in ("86", "NS"):
            held.append(found)
            continue
        if held:
            yield _line_or_fault(text, held)
            held = []
        if isinstance(found, fin.Start):
            text = _Text(found.line, found.header)
        elif isinstance(found, fin.End):
            try:
                yield from _ended(text, found)
            except ValueError as error:
                raise ClearbookError(
                    f"{source.name}, line {text.line}: {printable(str(error))}."
                ) from error
        elif found.tag == "61":
            held = [found] if text.type in (None, *_TYPES) else []
        elif text.fields.setdefault(found.tag, found.text) != found.text and found.tag in _ONCE:
            raise ClearbookError(
                f"{source.name}, line {found.line}: a second field {found.tag} comes before the "
                "next message's field 20."
            )


def _ended(text: _Text, end: fin.End) -> Iterator[Read]:
    kind = text.type
    if kind is None:
        raise ValueError(
            "the message has no header {2:...} to say its type, and its fields do not tell. "
            "Without one, a credit (MT910) cannot be told from a debit (MT900)"
        )
    if kind not in _TYPES:
        yield Unreadable(text.line, f"It is an {kind}. Clearbook reads {', '.join(_TYPES)}.")
        yield Message(line=text.line, type=kind, account="", report="")
        return
    opening, closing = (_balance(text.first_line(f"{n}F", f"{n}M")) for n in ("60", "62"))
    if ("{4:" in text.header and not end.marked) or (kind in ("MT940", "MT950") and not closing):
        raise ValueError(f"this {kind} is cut short: it lacks its end mark or its closing balance")
    delivered = _DELIVERED.search(text.header)
    created = _moment(delivered[1], "%y%m%d%H%M") if delivered else None
    if kind in ("MT900", "MT910"):
        yield _confirmed(text, "CRDT" if kind == "MT910" else "DBIT")
    elif text.get("13D"):
        created = _moment(text.first_line("13D"), "%y%m%d%H%M%z")
    number = _NUMBER.match(text.get("28C", "28"))
    yield Message(
        line=text.line,
        type=kind,
        account=identifiers.account(text.first_line("25", "25P")),
        # Each page has a reference of its own.
        report=number[1] if number and int(number[1]) else text.first_line("20"),
        id=text.first_line("20"),
        created=created,
        marked_duplicate=bool(_POSSIBLE_DUPLICATE.search(end.trailer)),
        number=int(number[1]) or None if number else None,
        page=int(number[2]) if number and number[2] else None,
        first_page="60M" not in text.fields,
        last_page="62M" not in text.fields,
        opening=opening,
        closing=closing,
    )


def _confirmed(text: _Text, side: Side) -> Entry | Unreadable:
    reference = text.first_line("20")
    try:
        if not (found := _DATED_AMOUNT.fullmatch(text.get("32A"))):
            raise ValueError(f"field 32A, '{text.get('32A')[:40]}', is not like 200318EUR1250,50")
        value_date = _moment(found[1], "%y%m%d").date()
        booked_at = _moment(text.get("13D"), "%y%m%d%H%M%z") if text.get("13D") else None
    except ValueError as error:
        return Unreadable(text.line, f"{reference}: {error}.")
    told = narratives.transaction(text.get("72").replace("\n//", ""))
    uetr = _UETR.search(text.header)
    # Where a customer has ordered it, the institution is only that customer's bank. A debit is
    # ordered by the house itself.
    ordering = next((tag for tag in ("50A", "50F", "50K", "52A", "52D") if text.get(tag)), None)
    transaction = told._replace(
        uetr=uetr[1] if uetr else told.uetr,
        other_references=(*filter(None, [text.first_line("21")]), *told.other_references),
        debtor=_party(ordering, text.get(ordering)) if ordering and side == "CRDT" else told.debtor,
    )
    return Entry(
        line=text.line,
        amount=Decimal(f"{found[3]}.{found[4]}"),
        currency=found[2],
        side=side,
        reference=reference,
        booking_date=booked_at.date() if booked_at else None,
        booked_at=booked_at,
        value_date=value_date,
        transactions=(transaction,),
    )


def _party(tag: str, text: str) -> Party:
    """An account on a line that starts with a slash, and then a BIC or a name."""
    lines = [line.strip() for line in text.splitlines()]
    ids = [re.sub(r"^/([CD]/)?", "", lines.pop(0))] if lines[0].startswith("/") else []
    if tag.endswith("A"):
        return Party(ids=(*ids, *lines[:1]))
    return Party(name=lines[0].removeprefix("1/") if lines else None, ids=tuple(ids))


def _line_or_fault(text: _Text, held: list[fin.Field]) -> Entry | Unreadable:
    line, *more = held
    currency = text.get("60F", "60M")[7:10] or text.get("34F")[:3]
    try:
        return _line(line, currency, "\n".join(each.text for each in more if each.tag == "86"))
    except ValueError as error:
        return Unreadable(line.line, f"The statement line '{line.text[:60]}': {error}.")


def _line(line: fin.Field, currency: str, narrative: str) -> Entry:
    # A report marks what is only expected with an E.
    written, expected = re.subn(r"^([0-9]{6,10})E(?=[CD])", r"\1", line.text)
    tag = _LONG_LINE if "//" in written.partition("\n")[0] else _LINE
    found = tag.re.match(written)
    # Without its type after it, the amount may have ended early, as at a decimal point.
    if not (found and found["id"] and _AMOUNT.fullmatch(found["amount"])):
        raise ValueError("it is not like 2003180318C1250,50NTRFREFERENCE//BANKREFERENCE")
    if not re.fullmatch("[A-Z]{3}", currency):
        raise ValueError("no opening balance before it gives its currency")
    data = tag(_CONTEXT, processors.date_fixup_pre_processor(_CONTEXT, tag, found.groupdict()))
    mark, code = found["status"].upper(), found["id"][1:].upper()
    told = narratives.transaction(found["extra_details"] or "", narrative)
    payers = filter(None, [found["customer_reference"].strip()])
    return Entry(
        line=line.line,
        amount=Decimal(found["amount"].replace(",", ".")),
        currency=currency,
        side=_SIDES[mark],
        reference=(found["bank_reference"] or "").strip() or None,
        status="expected" if expected else "BOOK",
        booking_date=_plain(data.get("entry_date")),
        value_date=_plain(data["date"]),
        returned=mark.startswith("R") or code == "RTI",
        banks_own=code in _BANKS_OWN,
        transactions=(told._replace(other_references=(*payers, *told.other_references)),),
    )


def _plain(day: object) -> date | None:
    """The library has a class of its own."""
    return date(day.year, day.month, day.day) if isinstance(day, date) else None


def _balance(text: str) -> Balance | None:
    if not text:
        return None
    found = _BALANCE.re.fullmatch(text)
    if not (found and _AMOUNT.fullmatch(found["amount"])):
        raise ValueError(f"the balance '{text[:40]}' is not like C200318EUR1250,50")
    return Balance(
        amount=signed(Decimal(found["amount"].replace(",", ".")), _SIDES[found["status"].upper()]),
        currency=found["currency"],
        day=_moment(text[1:7], "%y%m%d").date(),
    )


def _moment(text: str, form: str) -> datetime:
    try:
        return datetime.strptime(text, form)  # noqa: DTZ007 (the user's zone is added later)
    except ValueError:
        raise ValueError(f"'{text[:40]}' is not a date or time as SWIFT writes it") from None
