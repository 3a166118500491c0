"""Books a new payment, reports a repeat, and lists what cannot be decided with how to settle it."""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from shlex import quote
from typing import NamedTuple

import orjson

from clearbook_schemas.events import Event, Payment, PaymentReversed
from clearbook_schemas.events.bank import BankEntry
from clearbook_schemas.events.reading import Invalid, Valid, read_event
from clearbook_schemas.frankfurt import day_of, local
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.scalars import Model
from clearbook_schemas.views import LoadedLine, OutcomeView, plain

from ...own_events import event
from ..bank.entries import is_swift
from ..items import Choices, Fault, Item, Note, Refused, reason
from . import likeness, remarks
from .allocation import Allocation
from .likeness import BY_BANK, BY_PAYER, ITSELF
from .matching import Matcher, Verdict
from .reading import Arrival
from .register import ROWS, Booked, first_attempt
from .sightings import Sighting

# One that awaits approval will be booked, so a second report of it must not be proposed as well.
_BOOKED = ("accepted", "pending")


class New(NamedTuple):
    item: Item
    arrival: Arrival
    # None for a row whose reference the book has, which the engine will answer.
    payment: Booked | None


class Repeat(NamedTuple):
    arrival: Arrival
    # Their numbers in the register. There are several for a batch that is given as one sum.
    payments: list[int]
    # The report, if the book must keep it to decide later ones.
    to_keep: Sighting | None


class Clerk:
    def __init__(self, matcher: Matcher, choices: Choices) -> None:
        self.matcher, self._register, self._choices = matcher, matcher.register, choices
        self._unused = {*choices.new, *choices.same}
        self._notes: list[Note] = []

    def take(self, item: Item) -> New | Repeat | Fault:
        assert item.arrival
        arrival = self.matcher.arrivals[item.arrival]
        try:
            return self._take(item, arrival)
        except Refused as refused:
            return Fault(item.file, item.line, refused.reasons)

    def _take(self, item: Item, arrival: Arrival) -> New | Repeat:
        seen, allocation = self.matcher.allocate(arrival)
        if seen.is_row:
            if self._register.is_used(ROWS, arrival.name):
                return New(item, arrival, None)
            data = orjson.loads(_bytes(item))["data"]
            allocation = Allocation(seen.member, data["purpose"], data.get("tag"), stated=True)
        handle = self.matcher.arrivals.handle(arrival)
        said = {handle, arrival.full_name} & {*self._choices.new, *self._choices.same}
        self._unused -= said
        is_new = not said.isdisjoint(self._choices.new)

        def differences(payment: Booked) -> list[str]:
            return remarks.differences(seen, allocation, payment)

        def is_outdated(payment: Booked) -> bool:
            split = seen.is_part and likeness.within(seen, payment.first)
            return is_new or split or bool(differences(payment))

        verdict = self.matcher.judge(arrival, seen, is_outdated)
        if verdict.same:
            if len(verdict.same) == 1 and (found := differences(verdict.same[0])):
                self.matcher.claim(arrival, verdict.same[0])
                raise Refused(remarks.booked_otherwise(arrival, verdict.same[0], found))
            if arrival.flaw and verdict.same[0].first.early_id and not verdict.same[0].reversed:
                raise Refused(remarks.booked_whole(arrival, verdict.same[0]))
            if complaint := remarks.lacking(seen, verdict.same):
                raise Refused(arrival.fault("batch_not_listed", complaint))
            return self._repeat(arrival, seen, verdict)
        if ids := [each for name in said for each in self._choices.same.get(name, ())]:
            chosen = [self._chosen(arrival, verdict, each) for each in dict.fromkeys(ids)]
            for each in chosen:
                found = remarks.allocated_otherwise(seen, allocation, each)
                if found and not each.reversed:
                    raise Refused(remarks.booked_otherwise(arrival, each, found))
            self._notes += remarks.unequal(arrival, chosen)
            return self._repeat(arrival, seen, Verdict(chosen, BY_PAYER))
        if verdict.undecided and not is_new:
            raise Refused(remarks.undecided(arrival, quote(handle), verdict))
        originals = self.matcher.taken_back(arrival)
        if originals and all(each.reversed for each in originals) and not is_new:
            raise Refused(remarks.undone_already(arrival, quote(handle), originals[0]))
        return self._new(item, arrival, seen, allocation)

    def _chosen(self, arrival: Arrival, verdict: Verdict, event_id: str) -> Booked:
        seen = arrival.sighting
        found = [each for each in verdict.candidates if each.id == event_id] or [
            each
            for each in self._register.with_id(event_id)
            if each.first.currency == seen.currency and each.first.amount * seen.amount > 0
        ]
        if not found:
            message = (
                f"--same names {event_id}, and the book has no such payment in this currency and "
                "direction within a week of it."
            )
            raise Refused(arrival.fault("unknown_payment", message))
        sightings = found[0].sightings
        # Several entries of one message can be in the sum that a statement gave.
        if (
            all(each.number != found[0].number for each in verdict.candidates)
            and any(likeness.is_beside(seen, old) for old in sightings)
            and not any(likeness.twins(seen, old) for old in sightings)
        ):
            message = f"--same names {event_id}, which is another entry of the same message."
            raise Refused(arrival.fault("ambiguous", message))
        return found[0]

    def _repeat(self, arrival: Arrival, seen: Sighting, verdict: Verdict) -> Repeat:
        keep = _is_news(seen, verdict)
        for payment in verdict.same:
            self.matcher.claim(arrival, payment)
            if keep:
                report = payment.reported_as(seen.bank, None if seen.bank else seen.reference)
                payment.sightings.append(report)
                self._register.save(payment, report)
        numbers = [payment.number for payment in verdict.same]
        return Repeat(arrival, numbers, seen if keep else None)

    def _new(self, item: Item, arrival: Arrival, seen: Sighting, allocation: Allocation) -> New:
        source, event_id, made = ROWS, arrival.name, arrival.made
        if seen.bank:
            if faults := remarks.obstacles(arrival, allocation):
                raise Refused(*faults)
            source = _source(seen.bank)
            if self._register.is_used(source, event_id):
                event_id = self._free_id(source, arrival.full_name)
            item = item._replace(event=_event(arrival, source, event_id, allocation))
        assert made and allocation.purpose
        payment = Booked(
            source=source,
            id=event_id,
            purpose=allocation.purpose,
            tag=allocation.tag,
            made=made,
            sightings=[replace(seen, early_id=None)],
        )
        return New(item, arrival, payment)

    def _free_id(self, source: str, name: str) -> str:
        """An entry that was booked and reversed has used its own."""
        found, number = name, 1
        while self._register.is_used(source, found):
            found = f"{name}.{(number := number + 1)}"
        return found

    def sent(self, new: New) -> int | None:
        """From now on others are compared with it. Gives its number in the register."""
        if new.payment is None:
            return None
        self._register.add(new.payment)
        self.matcher.claim(new.arrival, new.payment)
        return new.payment.number

    def answered(self, number: int, answer: OutcomeView) -> None:
        payment = self._register[number]
        payment.source, payment.entry = answer.source or payment.source, answer.entry
        # The book does not have it, so a duplicate is of an event that was rejected.
        payment.rejected = answer.status not in _BOOKED
        self._register.save(payment)
        if payment.rejected and payment.first.is_row:
            self._register.free_id(ROWS, payment.id)

    def published(self, raw: bytes, answer: OutcomeView) -> None:
        """Takes note of a payment event, or a reversal, that came as JSON."""
        if answer.status not in _BOOKED or not isinstance(read := read_event(raw), Valid):
            return
        given, data = read.event, read.event.data
        if isinstance(data, PaymentReversed):
            for payment in self._register.with_id(data.id):
                if payment.source == (data.source or given.source):
                    payment.reversed = True
                    self._register.save(payment)
        elif isinstance(data, Payment):
            self._register.add(_of_event(given, data, answer.entry))

    def matches(self, repeat: Repeat) -> Iterator[bytes]:
        """The events that keep its report. Their time moves no clock."""
        seen = repeat.to_keep
        for payment in (self._register[number] for number in repeat.payments if seen):
            if seen and not payment.rejected:
                report = (
                    {"bank": _dumped(seen.bank)} if seen.bank else {"reference": seen.reference}
                )
                data = {"source": payment.source, "id": payment.id, **report}
                name = sha256(orjson.dumps(data)).hexdigest()[:24]
                yield event("clearbook/matches", name, "payment.matched", local(payment.made), data)

    def line(self, repeat: Repeat) -> LoadedLine:
        payment, reasons = self._register[repeat.payments[0]], list[Reason]()
        if payment.rejected:
            message = f"It repeats {payment.id}, which was rejected in entry {payment.entry}."
            reasons.append(reason("was_rejected", message))
        elif payment.reversed:
            message = f"It repeats {payment.id}, which was reversed."
            if not repeat.arrival.sighting.is_row:
                handle = quote(self.matcher.arrivals.handle(repeat.arrival))
                message += f" If that was a mistake, give --new {handle}."
            reasons.append(reason("was_reversed", message))
        return LoadedLine(
            file=repeat.arrival.file,
            line=repeat.arrival.line,
            source=payment.source,
            id=payment.id,
            status="duplicate",
            reasons=tuple(reasons),
            entry=payment.entry,
        )

    def notes(self) -> Iterator[Note]:
        yield from self._notes
        for name in sorted(self._unused):
            yield Note(
                f"--new or --same names {name}, which is not a single payment of these files, so "
                "the option had no effect."
            )


def _bytes(item: Item) -> bytes:
    assert isinstance(item.event, bytes)
    return item.event


def _is_news(seen: Sighting, verdict: Verdict) -> bool:
    """A payer may use its reference again, so the book must know that it is spent."""
    if verdict.likeness is not BY_BANK:
        return verdict.likeness is not ITSELF
    # Another page may have an entry with the same reference.
    if seen.bank and seen.bank.page:
        return True
    # A statement may give the batch as one sum, and must then find all its payments.
    batch = seen.bank.entry_reference if seen.bank and seen.is_part else None
    known = {old.bank.entry_reference for old in verdict.same[0].sightings if old.bank}
    return bool(batch) and batch not in known


def _source(bank: BankEntry) -> str:
    return f"{'mt' if is_swift(bank.message_type) else 'camt'}/{bank.account}"


def _dumped(bank: BankEntry) -> dict[str, object]:
    return bank.model_dump(mode="json", exclude_defaults=True) | {"amount": plain(bank.amount)}


def _event(arrival: Arrival, source: str, event_id: str, allocation: Allocation) -> bytes:
    seen = arrival.sighting
    assert arrival.made and seen.bank
    data = {
        "member": allocation.member,
        "purpose": allocation.purpose,
        "currency": seen.currency,
        "settlement_date": seen.value_date,
        "amount": plain(abs(seen.amount)),
        "reference": arrival.name,
        **({"tag": allocation.tag} if allocation.tag else {}),
        "bank": _dumped(seen.bank),
    }
    kind = "payment.received" if seen.amount > 0 else "payment.sent"
    raw = event(source, event_id, kind, local(arrival.made), data, local(arrival.known))
    if isinstance(read := read_event(raw), Invalid):
        raise Refused(*(arrival.fault(each.code, each.message) for each in read.outcome.reasons))
    return raw


def _of_event(given: Event[Model], data: Payment, entry: int) -> Booked:
    made = given.time
    seen = Sighting(
        amount=data.amount if given.type == "payment.received" else -data.amount,
        currency=data.currency,
        value_date=data.settlement_date,
        made_on=day_of(made),
        member=data.member,
        reference=data.reference or given.id,
        bank=data.bank,
        is_row=first_attempt(given.source) == ROWS,
    )
    return Booked(
        source=given.source,
        id=given.id,
        purpose=data.purpose,
        tag=data.tag,
        made=made,
        sightings=[seen],
        entry=entry,
    )
