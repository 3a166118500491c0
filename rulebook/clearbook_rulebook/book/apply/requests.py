"""Events that wait to be decided."""

from datetime import datetime

from clearbook_schemas import facts as f
from clearbook_schemas.facts.requests import ApprovalAwaited, ApprovalEnded, ControlsChanged

from .. import Book, Proposal
from .registry import records


@records
def _held(book: Book, fact: f.TradeHeld, at: datetime) -> None:
    book.held[fact.submission.trade] = fact
    book.arrivals.setdefault((fact.source, fact.id), book.seq)


@records
def _released(book: Book, fact: f.TradeReleased, at: datetime) -> None:
    held = book.held.pop(fact.trade)
    del book.arrivals[held.source, held.id]


@records
def _pending(book: Book, fact: f.RequestPending, at: datetime) -> None:
    book.members[fact.member].requests[fact.entry] = fact


@records
def _ended(book: Book, fact: f.RequestEnded, at: datetime) -> None:
    del book.members[fact.member].requests[fact.entry]


@records
def _queued(book: Book, fact: f.RequestQueued, at: datetime) -> None:
    book.queue[fact.source, fact.id] = fact
    book.arrivals[fact.source, fact.id] = book.seq


@records
def _request_released(book: Book, fact: f.RequestReleased, at: datetime) -> None:
    del book.arrivals[fact.source, fact.id]
    if book.queue.pop((fact.source, fact.id), None):
        return
    name = next(
        name
        for name, open_ in book.proposals.items()
        if (open_.source, open_.id) == (fact.source, fact.id)
    )
    for part in book.proposals.pop(name).parts:
        for transaction in part.end:
            del book.locks[transaction]
    book.ended_proposals[name] = book.seq


@records
def _netting(book: Book, fact: f.NettingAgreed, at: datetime) -> None:
    netting = book.members[fact.member].netting
    # A new agreement overtakes a notice that has not yet run out.
    netting.steps = [step for step in netting.steps if step[0] <= fact.since]
    netting.set(fact.since, fact)


@records
def _part(book: Book, fact: f.CompressionPartRecorded, at: datetime) -> None:
    name = fact.part.proposal
    book.arrivals.setdefault((fact.source, fact.id), book.seq)
    book.proposals.setdefault(name, Proposal(fact.source, fact.id, fact.expires)).parts.append(
        fact.part
    )
    book.locks.update(dict.fromkeys(fact.part.end, name))


@records
def _accepted(book: Book, fact: f.CompressionAccepted, at: datetime) -> None:
    book.proposals[fact.proposal].accepted.add(fact.by)


@records
def _confirmed(book: Book, fact: f.CompressionConfirmed, at: datetime) -> None:
    book.proposals[fact.proposal].confirmed = True


@records
def _controls(book: Book, fact: ControlsChanged, at: datetime) -> None:
    book.controls.terms = fact.controls


@records
def _awaited(book: Book, fact: ApprovalAwaited, at: datetime) -> None:
    book.controls.waiting[fact.source, fact.id] = fact


@records
def _answered(book: Book, fact: ApprovalEnded, at: datetime) -> None:
    del book.controls.waiting[fact.source, fact.id]
