"""From a bank's entries and a table's rows to the payments that they report."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from hashlib import sha256
from typing import NamedTuple

import orjson
from pydantic import ValidationError

from clearbook_schemas.events.bank import BankEntry
from clearbook_schemas.events.reading import field_reasons, printable
from clearbook_schemas.frankfurt import day_of, moment_on
from clearbook_schemas.outcomes import Reason

from ..bank import amounts
from ..bank.entries import NOTIFICATIONS, Entry, Message, Transaction, Unreadable, is_swift
from ..bank.identifiers import real
from ..items import Choices, Fault, Item, Note, reason
from ..tables import dates
from .sightings import Sighting

# Leaves room in an event's id for what tells it from others of the same name.
_MAX_NAME = 180


@dataclass(frozen=True, kw_only=True)
class Arrival:
    """A payment as a file reports it, before it is known whose it is and whether it is new."""

    file: str
    line: int | None
    sighting: Sighting
    # Those with the same are entries of one report, and so different payments.
    report: str
    made: datetime | None
    # When the house learnt of it.
    known: datetime
    transactions: tuple[Transaction, ...] = ()
    returned: bool = False
    # The bank says that it is several payments, and does not list them.
    unlisted_batch: bool = False
    # Why it cannot be booked, though it may be known as a repeat.
    flaw: str | None = None

    @property
    def name(self) -> str:
        return self.sighting.reference or ""

    @property
    def full_name(self) -> str:
        """For where several have one name."""
        return f"{self.name}@{sha256(self.sighting.place.encode()).hexdigest()[:8]}"

    def fault(self, code: str, message: str) -> Reason:
        seen = self.sighting
        return reason(code, f"{_label(self.name, seen.amount, seen.currency)}: {message}")


class BanksOwn(NamedTuple):
    """A fee or interest, alone or within an entry."""

    file: str
    line: int | None
    reference: str
    amount: Decimal
    currency: str
    alone: bool

    def note(self) -> Note:
        what = "charge" if self.amount < 0 else "interest or refund"
        return Note(
            f"{self.file}, line {self.line}: {printable(self.reference)} "
            f"{'is' if self.alone else 'includes'} the bank's own {what} of {self.currency} "
            f"{abs(self.amount):,f}, which is no member's payment and is not booked."
        )


def _label(name: str, amount: Decimal, currency: str) -> str:
    return f"{name} ({'DBIT' if amount < 0 else 'CRDT'} {currency} {abs(amount):f})"


def of_row(item: Item) -> Arrival:
    assert isinstance(item.event, bytes)
    # This is our own event, which holds no JSON number that a float could spoil.
    event = orjson.loads(item.event)
    data, made = event["data"], datetime.fromisoformat(event["time"])
    sighting = Sighting(
        amount=Decimal(data["amount"]) * (1 if item.type == "payment.received" else -1),
        currency=data["currency"],
        value_date=date.fromisoformat(data["settlement_date"]),
        made_on=day_of(made),
        member=data["member"],
        reference=event["id"],
        is_row=True,
    )
    return Arrival(
        file=item.file, line=item.line, sighting=sighting, report="rows", made=made, known=item.time
    )


def of_message(
    file: str, message: Message, entries: Iterable[Entry | Unreadable], choices: Choices
) -> Iterator[Arrival | BanksOwn | Fault]:
    for position, entry in enumerate(entries, 1):
        if isinstance(entry, Unreadable):
            yield Fault(file, entry.line, (reason("bad_value", entry.complaint),))
            continue
        reader = _EntryReader(file, message, entry, position, choices)
        try:
            yield from list(reader.read())
        except ValidationError as error:
            yield reader.fault("bad_value", next(field_reasons(error, None)).message)


@dataclass(frozen=True, slots=True)
class _EntryReader:
    file: str
    message: Message
    entry: Entry
    position: int
    choices: Choices

    def read(self) -> Iterator[Arrival | BanksOwn | Fault]:
        entry = self.entry
        if entry.status != "BOOK":
            yield self.fault(
                "not_booked",
                f"its status is {entry.status}, not BOOK. It counts once the bank reports it as "
                "booked.",
            )
            return
        if entry.value_date is None:
            yield self.fault("missing_field", "it has neither a value date nor a booking date.")
            return
        try:
            payments, own = amounts.split(entry)
        except amounts.DoesNotAddUp as error:
            whole = amounts.Part(entry.total, entry.transactions)
            yield self._arrival(whole, self._name(), flaw=str(error))
            return
        name = self._name()
        if own or not payments:
            yield BanksOwn(
                file=self.file,
                line=entry.line,
                reference=name,
                amount=own,
                currency=entry.currency,
                alone=not payments,
            )
        early_id = self._early_id()
        for part in payments:
            yield self._arrival(part, name, early_id, parts=len(payments) if part.number else None)

    def fault(self, code: str, message: str) -> Fault:
        label = _label(self._name(), self.entry.total, self.entry.currency)
        return Fault(self.file, self.entry.line, (reason(code, f"{label}: {message}"),))

    def _references(self) -> list[str]:
        listed = self.entry.transactions
        found = (self.entry.reference, *(t.reference for t in listed), *(t.uetr for t in listed))
        return [*filter(None, found), f"{self.message.report}/{self.position}"]

    def _name(self) -> str:
        *given, place = self._references()
        return next(filter(real, given), place)[:_MAX_NAME].strip()

    def _early_id(self) -> str | None:
        return self._references()[0] if self.message.type == "camt.054" else None

    def _instant(self, moment: datetime | None) -> datetime | None:
        """None unless it is one certain moment."""
        try:
            return moment and dates.instant(moment, self.choices.zone)
        except ValueError:
            return None

    def _arrival(
        self,
        part: amounts.Part,
        name: str,
        early_id: str | None = None,
        *,
        parts: int | None = None,
        flaw: str | None = None,
    ) -> Arrival:
        entry, message, clock = self.entry, self.message, self.choices.time_of_day
        assert entry.value_date
        day, suffix = entry.booking_date or entry.value_date, f"/{part.number}" * bool(part.number)
        booked_at, notified = self._instant(entry.booked_at), self._instant(message.created)
        bank = self._bank_entry(part, parts, booked_at)
        made = booked_at or (moment_on(day, clock) if clock is not None else None)
        times = [each for each in (made, notified) if each]
        sighting = Sighting(
            amount=part.amount,
            currency=entry.currency,
            value_date=entry.value_date,
            made_on=day_of(booked_at) if booked_at else day,
            reference=name + suffix,
            bank=bank,
            early_id=early_id and early_id + suffix,
            reported=notified,
        )
        paged = f"{message.account} {message.type} {message.report} {message.marked_duplicate}"
        if not is_swift(message.type):
            # Sent again at another time, it may be broken into pages elsewhere.
            paged += f" {notified}"
        return Arrival(
            file=self.file,
            line=entry.line,
            sighting=sighting,
            report=paged if bank.page else message.digest,
            made=made,
            known=max(times, default=moment_on(day, time.max)),
            transactions=part.transactions,
            returned=entry.returned or any(each.returned for each in part.transactions),
            unlisted_batch=not part.number and entry.batch_size > max(len(part.transactions), 1),
            flaw=flaw,
        )

    def _bank_entry(
        self, part: amounts.Part, parts: int | None, booked_at: datetime | None
    ) -> BankEntry:
        entry, message, listed = self.entry, self.message, part.transactions
        # The references of one transaction among several say nothing of the whole.
        one = len(listed) == 1 and (part.number or entry.batch_size < 2)
        only = listed[0] if one else Transaction()
        nameless = not any(only.debtor + only.creditor) and message.type not in NOTIFICATIONS
        page = None if message.first_page and message.last_page else message.page
        # Without a number, all of a bank's statements may have one reference.
        report = message.report if message.number or not is_swift(message.type) else None
        several = len(listed) > 1 or entry.batch_size > 1
        # Midnight is how some banks write a date alone.
        timed = entry.booked_at is not None and entry.booked_at.time() != time.min
        return BankEntry(
            account=message.account or "unnamed",
            message_type=message.type,
            message=message.digest,
            position=self.position,
            amount=entry.total,
            report=report or None,
            page=page,
            part=part.number,
            parts=parts,
            collective=not part.number and (nameless or several),
            marked_duplicate=message.marked_duplicate,
            booking_date=entry.booking_date,
            booked_at=booked_at if timed else None,
            entry_reference=real(entry.reference),
            transaction_reference=real(only.reference),
            uetr=real(only.uetr),
            end_to_end_id=real(only.end_to_end_id),
            other_references=tuple(filter(real, only.other_references)),
        )
