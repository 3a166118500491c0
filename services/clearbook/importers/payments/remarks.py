"""What the user is told of a payment that is not booked. No advice may lead to a wrong booking."""

from collections.abc import Sequence

from clearbook_schemas.outcomes import Reason

from ...formatting.cells import shown
from ..items import Note
from . import likeness
from .allocation import Allocation
from .matching import Verdict
from .reading import Arrival
from .register import Booked
from .sightings import Sighting

MAX_NAMED = 5


def described(payment: Booked) -> str:
    first = payment.first
    return (
        f"{payment.id} of {payment.source} ({first.currency} {shown(abs(first.amount))} "
        f"{'from' if first.amount > 0 else 'to'} {first.member}, {shown(payment.made)})"
    )


def candidates(verdict: Verdict) -> str:
    named = [described(each) for each in verdict.candidates[:MAX_NAMED]]
    if verdict.crowded or len(verdict.candidates) > MAX_NAMED:
        named.append("one of many payments of this amount and day")
    return " or ".join(named)


def undecided(arrival: Arrival, handle: str, verdict: Verdict) -> Reason:
    seen, together = arrival.sighting, sum(each.first.amount for each in verdict.candidates)
    is_sum = len(verdict.candidates) > 1 and together in seen.amounts
    holds = is_sum or (seen.bank and seen.bank.collective)
    several = ", once for each payment that it holds" if holds else ""
    return arrival.fault(
        "possible_duplicate",
        f"the book may have it as {candidates(verdict)}, and no reference decides. Ask the bank. "
        f"If it is booked, give --same {handle}=ID{several}. If it is a further payment, give "
        f"--new {handle}.",
    )


def undone_already(arrival: Arrival, handle: str, original: Booked) -> Reason:
    return arrival.fault(
        "possible_duplicate",
        f"it takes back {described(original)}, which payment.reversed has undone already. If the "
        f"member's balance still lacks it, give --new {handle}.",
    )


def unequal(arrival: Arrival, chosen: Sequence[Booked]) -> list[Note]:
    """If the payments that the user says it is come to another amount."""
    seen, booked = arrival.sighting, sum(each.first.amount for each in chosen)
    if booked in seen.amounts or sum(each.first.total for each in chosen) in seen.amounts:
        return []
    told = f"it is taken as booked, with {shown(abs(booked))}. The difference is not booked."
    return [Note(arrival.fault("", told).message)]


def obstacles(arrival: Arrival, allocation: Allocation) -> list[Reason]:
    """To booking a new payment."""
    if arrival.flaw:
        message = (
            f"{arrival.flaw}, so nothing of it is booked. Ask the bank for a notification whose "
            "parts add up to the entry."
        )
        return [arrival.fault("does_not_add_up", message)]
    found = list(allocation.faults)
    if arrival.made is None:
        message = (
            "it has no certain time of booking, and that time decides whether the member paid in "
            "time. Give --time with a time of day, such as --time 10:00."
        )
        found.append(arrival.fault("ambiguous", message))
    return found


def differences(seen: Sighting, allocation: Allocation, payment: Booked) -> list[str]:
    """In what a report contradicts the payment that was booked for it."""
    found = allocated_otherwise(seen, allocation, payment)
    if _has_another_amount(seen, payment):
        found.append(f"the amount {shown(abs(seen.amount))}")
    return found


def allocated_otherwise(seen: Sighting, allocation: Allocation, payment: Booked) -> list[str]:
    first, found = payment.first, []
    if allocation.member and allocation.member != first.member:
        found.append(f"the member {allocation.member}")
    # An option is a guess for all that a file leaves open, and may not be meant for a repeat.
    same_entry = seen.place == first.place
    if (allocation.stated or same_entry) and allocation.purpose not in (None, payment.purpose):
        found.append(f"the purpose {allocation.purpose}")
    elif same_entry and allocation.tag and payment.tag and allocation.tag != payment.tag:
        found.append(f"the TAG {allocation.tag}")
    return found


def _has_another_amount(seen: Sighting, payment: Booked) -> bool:
    if seen.is_row:
        return not any(seen.amount in (old.amount, old.total) for old in payment.sightings)
    # Only a report that names the bank's charges tells the payment from what was booked.
    return not seen.is_part and seen.total != seen.amount != payment.first.amount


def covers(seen: Sighting, payment: Booked) -> bool:
    """Whether the payment, with any charges that were named, is for the whole of an entry."""
    return payment.first.is_part or bool(seen.amounts & payment.first.amounts)


def booked_otherwise(arrival: Arrival, payment: Booked, found: Sequence[str]) -> Reason:
    return arrival.fault(
        "id_conflict",
        f"it is booked as {described(payment)} for {payment.purpose}, and that stands. It now has "
        f"{' and '.join(found)}. If the booking is wrong, undo it with payment.reversed and load "
        "the file again.",
    )


def booked_whole(arrival: Arrival, payment: Booked) -> Reason:
    return arrival.fault(
        "id_conflict",
        f"all of it is booked as {described(payment)}, and that stands, though {arrival.flaw}. Ask "
        "the bank whose it is. If the booking is wrong, undo it with payment.reversed.",
    )


def lacking(whole: Sighting, payments: Sequence[Booked]) -> str | None:
    """If a sum stands for a batch of which the book has only some payments."""
    parts = [
        old.bank
        for payment in payments
        for old in payment.sightings
        if old.bank and old.is_part and likeness.within(whole, old)
    ]
    booked, listed = {each.part for each in parts}, max((e.parts or 0 for e in parts), default=0)
    if len(booked) >= listed:
        return None
    return (
        f"it is a batch of {listed} payments, of which the book has {len(booked)}. Load the "
        "notification that lists them again, to see what keeps the others out."
    )
