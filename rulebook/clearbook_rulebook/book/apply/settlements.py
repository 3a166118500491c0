"""Amounts due, payments, calls and penalties."""

from datetime import date, datetime

from clearbook_schemas import facts as f
from clearbook_schemas.events.bank import BANK_SOURCES
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.scalars import Channel

from .. import Book, Booked, MarginKey, RequestKey, Settlement, Tag, TagShare
from .registry import records

# A member may give all its payments one reference, and the work for each must have a bound.
KEPT_PER_REFERENCE = 50


def settlement_of(book: Book, member: str, channel: Channel, day: date) -> Settlement:
    return book.members[member].settlements.to_change((channel, day))


@records
def _posting(book: Book, fact: Posting, at: datetime) -> None:
    if fact.member is None:
        if fact.account == "default_management" and fact.tag:
            channel, day = fact.settles
            book.failures.stood_in.add((fact.tag, channel, fact.currency, day), fact.amount)
        elif fact.account == "default_loss" and fact.tag:
            default = book.defaults[book.tags[fact.tag].member]
            default.written_off.add((fact.currency, fact.tag), -fact.amount)
        return
    currency, amount, tag = fact.currency, fact.amount, fact.tag
    match fact.account:
        case "variation_margin_claim" if tag and fact.family:
            book.tags[tag].variation_margin_claims.add((fact.family, currency), amount)
        case "margin_claim" if tag:
            book.tags[tag].margin_delivered.add(currency, amount)
        case "prefunding_claim" if tag:
            book.tags[tag].prefunding_claims.add(currency, amount)
        case "payments":
            settlement = settlement_of(book, fact.member, *fact.settles)
            settlement.paid.add(currency, at, amount)
            _lapse_explanation(settlement, fact.settles[0], fact)
            if tag:
                settlement.by_tag.add(TagShare(tag, currency, True), amount)
        case "prefunding":
            settlement = settlement_of(book, fact.member, *fact.settles)
            settlement.prefunding_held.add(currency, at, amount)
            _lapse_explanation(settlement, "prefunding", fact)
        case "prefunding_applied":
            settlement_of(book, fact.member, *fact.settles).prefunding_applied.add(
                currency, at, amount
            )
        case _ if tag:
            _amount_due(book, book.tags[tag], fact, at)
        case _:
            raise ValueError(f"No account takes {fact}.")


def _lapse_explanation(settlement: Settlement, purpose: str, payment: Posting) -> None:
    if settlement.explained.get((purpose, payment.currency), 0) * payment.amount > 0:
        del settlement.explained[purpose, payment.currency]


@records
def _explained(book: Book, fact: f.SurplusExplained, at: datetime) -> None:
    settlement = settlement_of(book, fact.member, fact.channel, fact.settlement_date)
    settlement.explained[fact.purpose, fact.currency] = fact.amount


def _amount_due(book: Book, tag: Tag, posting: Posting, at: datetime) -> None:
    channel, day = posting.settles
    currency, amount = posting.currency, posting.amount
    settlement = settlement_of(book, tag.member, channel, day)
    # Only the order of what comes after finality matters, so all before it shares one moment.
    final = (channel, day) in book.confirmed
    moment = at if final else BEGINNING
    settlement.due.add(currency, moment, amount)
    late = final or book.members[tag.member].standing == "terminated"
    settlement.by_tag.add(TagShare(tag.id, currency, late), amount)
    if posting.counts_towards_limits:
        tag.ladder.flows.add((currency, day), amount)
    # A transaction's own flows move off a holiday with its trade.
    if posting.account == "flows" and posting.transaction:
        return
    settlement.booked.add(Booked(tag.id, posting.account, posting.family, currency), amount)
    if posting.account == "variation_margin" and posting.family:
        settlement.margin_due.add(MarginKey(tag.id, posting.family, currency), moment, amount)


@records
def _payment(book: Book, fact: f.PaymentRecorded, at: datetime) -> None:
    book.payments[fact.source, fact.id] = (at, fact)
    if fact.source.startswith(BANK_SOURCES):
        _note_reference(book, fact.payment.reference or fact.id, (fact.source, fact.id))
    default = book.defaults.get(fact.member)
    if default and at > default.since and fact.direction == "sent":
        default.sent.add(_paid_for(fact), fact.payment.amount)


def _paid_for(fact: f.PaymentRecorded) -> tuple[str, date, str]:
    return fact.payment.purpose, fact.payment.settlement_date, fact.payment.currency


@records
def _payment_identified(book: Book, fact: f.PaymentIdentified, at: datetime) -> None:
    if fact.bank and fact.source.startswith(BANK_SOURCES):
        for reference in fact.bank.references:
            _note_reference(book, reference, (fact.source, fact.id))


def _note_reference(book: Book, reference: str, payment: RequestKey) -> None:
    name = reference.upper()
    earlier = book.bank_references[name] if name in book.bank_references else ()  # noqa: SIM401
    if payment not in earlier:
        book.bank_references[name] = (payment, *earlier)[:KEPT_PER_REFERENCE]


@records
def _payment_undone(book: Book, fact: f.PaymentUndone, at: datetime) -> None:
    book.reversed_payments[fact.source, fact.id] = book.seq
    made, recorded = book.payments[fact.source, fact.id]
    default, amount = book.defaults.get(fact.member), recorded.payment.amount
    if default and made <= default.since < at:
        default.reversed.add(
            _paid_for(recorded), amount if recorded.direction == "sent" else -amount
        )
    elif default and made > default.since and recorded.direction == "sent":
        default.sent.add(_paid_for(recorded), -amount)


@records
def _finality(book: Book, fact: f.SettlementFinal, at: datetime) -> None:
    book.confirmed[fact.channel, fact.day] = at


@records
def _delivered(book: Book, fact: f.MarginDelivered, at: datetime) -> None:
    settlement = settlement_of(book, fact.member, fact.channel, fact.settlement_date)
    settlement.margin_delivered.add(
        MarginKey(fact.tag, fact.family, fact.currency), at, fact.amount
    )


@records
def _call(book: Book, fact: f.PrefundingCalled, at: datetime) -> None:
    settlement = settlement_of(book, fact.member, "cls", fact.settlement_date)
    settlement.calls.add((fact.currency, fact.called_on), fact.amount)
    settlement.last_called[fact.currency] = at
    if (seen := book.as_seen.get(fact.called_on)) and (fact.currency, at) == ("USD", seen.moment):
        seen.calls.setdefault((fact.member, fact.settlement_date), fact.amount)


@records
def _cut_off(book: Book, fact: f.CutOff, at: datetime) -> None:
    settlement_of(book, fact.member, "cls", fact.settlement_date).cut_offs[fact.key] = (at, fact)
    if (fact.kind, fact.currency) == ("late_payment", "USD") and fact.day in book.as_seen:
        book.as_seen[fact.day].pay_ins.setdefault(fact.member, fact)
    if fact.penalty is None:
        book.unpriced[fact.member, fact.key] = fact.settlement_date
    else:
        book.unpriced.pop((fact.member, fact.key), None)


@records
def _penalty(book: Book, fact: f.PenaltyBooked, at: datetime) -> None:
    penalties = book.members[fact.member].penalties
    if penalties.pop(fact.cut_off, None) is None:
        penalties[fact.cut_off] = fact
