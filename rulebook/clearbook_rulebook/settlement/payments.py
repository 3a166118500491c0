"""Payments to and from the house, and the correction of a wrong one."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from clearbook_schemas.events import Event, Payment, PaymentReversed
from clearbook_schemas.events.bank import BANK_SOURCES, PaymentMatched
from clearbook_schemas.events.failure import CLS_CURRENCIES
from clearbook_schemas.facts import Fact, PaymentIdentified, PaymentRecorded, PaymentUndone
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.frankfurt import local
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.scalars import LIMIT_CURRENCIES

from ..basics.money import money, round_money
from ..book import Book, Member, Tag
from ..decision import Decision, Rejected, accept, known_member
from ..margin import initial
from ..notices import notice
from .dates import settles_on

CURRENCIES = {"cls": CLS_CURRENCIES, "prefunding": LIMIT_CURRENCIES}


def record(book: Book, event: Event[Payment]) -> Decision:
    payment = event.data
    member = known_member(book, payment.member)
    allowed = CURRENCIES.get(payment.purpose)
    if allowed and payment.currency not in allowed:
        message = (
            f"The purpose {payment.purpose} takes {', '.join(allowed)}, not {payment.currency}."
        )
        raise Rejected(Reason("currency", message))
    if payment.purpose != "margin":
        _require_settlement_day(book, payment)
    if payment.tag is not None and payment.tag not in member.tags:
        raise Rejected(Reason("unknown_tag", f"{member.id} has no TAG {payment.tag}."))
    received = event.type == "payment.received"
    fact = PaymentRecorded(
        member=member.id,
        source=event.source,
        id=event.id,
        direction="received" if received else "sent",
        payment=payment.model_copy(update={"bank": None}) if payment.bank else payment,
    )
    # What comes from a bank's file has been compared with the book as it was loaded.
    if not event.source.startswith(BANK_SOURCES):
        _require_not_booked(book, fact)
    postings = _postings(book, member, payment, payment.amount if received else -payment.amount)
    facts: list[Fact] = [fact, *postings]
    if bank := payment.bank:
        facts.append(
            PaymentIdentified(source=event.source, id=event.id, at_booking=True, bank=bank)
        )
    return accept(facts, effective=min(event.time, book.clock))


def _require_not_booked(book: Book, new: PaymentRecorded) -> None:
    reference = new.payment.reference or new.id
    if reference.upper() not in book.bank_references:
        return
    for source, name in book.bank_references[reference.upper()]:
        _, booked = book.payments[source, name]
        if _looks(booked) == _looks(new) and (source, name) not in book.reversed_payments:
            message = (
                f"The bank has reported this payment with the reference {reference}, and it is "
                f"booked as {name} from the source {source}. If it is a further payment, send it "
                "with a new id and a reference of its own."
            )
            raise Rejected(Reason("already_booked", message, member=new.member))


def _looks(fact: PaymentRecorded) -> tuple[str, str, str, Decimal, date]:
    payment = fact.payment
    return fact.member, fact.direction, payment.currency, payment.amount, payment.settlement_date


def match(book: Book, event: Event[PaymentMatched]) -> Decision:
    data, source = event.data, event.data.source or event.source
    _require_accepted(book, source, data.id)
    fact = PaymentIdentified(
        source=source, id=data.id, at_booking=False, bank=data.bank, reference=data.reference
    )
    return accept([fact])


def _require_accepted(book: Book, source: str, name: str) -> None:
    if (source, name) not in book.payments:
        message = (
            f"No payment with the id {name} has been accepted from the source {source}. If it came "
            "from a file or another publisher, give that as source."
        )
        raise Rejected(Reason("unknown_payment", message))


def send(book: Book, event: Event[Payment]) -> Iterator[Decision]:
    """Money that has left cannot be refused, so a shortfall of margin is announced instead."""
    yield record(book, event)
    payment = event.data
    if payment.purpose != "margin":
        return
    tag = _secured(book.members[payment.member], payment)
    if (position := tag.margin_position) and position.shortfall:
        text = (
            f"After the return of {money(payment.amount, payment.currency)}, {tag.id} is "
            f"{money(position.shortfall, position.currency)} short of margin."
        )
        told = notice(
            book,
            tag.member,
            "margin_returned",
            initial.CLAUSE,
            text,
            currency=position.currency,
            figures={"shortfall": position.shortfall},
        )
        yield accept([told], "margin.fell_short")


def _secured(member: Member, payment: Payment) -> Tag:
    return member.tags[payment.tag] if payment.tag else member.own_tag


def _require_settlement_day(book: Book, payment: Payment) -> None:
    """A date that has been declared a holiday since still counts: the payment moves with it."""
    day = payment.settlement_date
    days = (
        book.calendars.target
        if payment.purpose == "cash"
        else book.calendars.settling(payment.currency)
    )
    if not days.is_open(day) and day not in book.holidays:
        message = (
            f"{payment.currency} does not settle on {day}; the next day is {days.following(day)}."
        )
        raise Rejected(Reason("settlement_day", message))


def reverse(book: Book, event: Event[PaymentReversed]) -> Decision:
    source, name = event.data.source or event.source, event.data.id
    _require_accepted(book, source, name)
    if (source, name) in book.reversed_payments:
        raise Rejected(Reason("already_reversed", f"The payment {name} has already been reversed."))
    made, recorded = book.payments[source, name]
    if event.time < made:
        message = (
            f"The payment {name} was made at {local(made).isoformat()}; its reversal "
            "cannot be earlier."
        )
        raise Rejected(Reason("before_payment", message))
    payment = recorded.payment
    amount = -payment.amount if recorded.direction == "received" else payment.amount
    postings = _postings(book, book.members[payment.member], payment, amount)
    return accept(
        [PaymentUndone(payment.member, source, name), *postings],
        effective=min(event.time, book.clock),
    )


def _postings(book: Book, member: Member, payment: Payment, amount: Decimal) -> list[Posting]:
    currency, day = payment.currency, payment.settlement_date
    amount = round_money(amount, currency)
    if payment.purpose == "margin":
        tag = _secured(member, payment)
        _require_held(payment, amount, tag.margin_delivered[currency])
        posting = Posting(member.id, "margin_claim", currency, amount, tag=tag.id)
    elif payment.purpose == "prefunding":
        settlement = member.settlement("cls", settles_on(book, currency, day))
        claimed = member.own_tag.prefunding_claims[currency]
        _require_held(payment, amount, settlement.prefunded(currency, book.clock) + claimed)
        posting = Posting(
            member=member.id,
            account="prefunding",
            currency=currency,
            amount=amount,
            channel="cls",
            settlement_date=day,
        )
    else:
        posting = Posting(
            member=member.id,
            account="payments",
            currency=currency,
            amount=amount,
            channel=payment.purpose,
            settlement_date=day,
        )
    return [posting, Posting(None, "bank", currency, -amount)]


def _require_held(payment: Payment, change: Decimal, held: Decimal) -> None:
    if held + change < 0:
        message = (
            f"It takes back {money(-change, payment.currency)} of {payment.purpose}, "
            f"and the house has {held:,.2f} of it from {payment.member}. Report the receipt, or "
            "reverse the return, first."
        )
        raise Rejected(Reason("exceeds_held", message, member=payment.member))


def prefunding_claims(member: Member, day: date) -> Iterator[Posting]:
    """What is held at a termination becomes a redelivery claim (Chapter VIII 3.2.1(2)(d))."""
    for currency, held in sorted(member.settlement("cls", day).prefunding_held.items()):
        if held.now:
            yield Posting(
                member=member.id,
                account="prefunding",
                currency=currency,
                amount=-held.now,
                channel="cls",
                settlement_date=day,
            )
            yield Posting(member.id, "prefunding_claim", currency, held.now, tag=member.own_tag.id)


def claim_prefunding(member: Member, day: date) -> Decision | None:
    """What is reported, reversed or sent back after the termination changes the claim."""
    if member.standing != "terminated":
        return None
    facts = list(prefunding_claims(member, day))
    return accept(facts, "prefunding.claimed") if facts else None
