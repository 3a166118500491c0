"""The book in memory with its hash chain. It turns events into what the logs must hold."""

import secrets
from base64 import b64encode
from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256
from typing import Any, NamedTuple

from clearbook_rulebook import incidents, ledger
from clearbook_rulebook.book import Book
from clearbook_rulebook.decision import Decision, accept
from clearbook_rulebook.ledger.duties import Duty
from clearbook_schemas.events.reading import Invalid, Valid, invalid, read_event
from clearbook_schemas.facts.alerts import Alert
from clearbook_schemas.journal import (
    NO_HASH,
    Entry,
    JournalError,
    Original,
    Sealed,
    require_link,
    seal,
    unseal,
)
from clearbook_schemas.outcomes import Outcome, Reason
from clearbook_schemas.views import OutcomeView
from clearbook_schemas.views.messages import alert_message, outcome_message

from ..storage.logs.interface import Output, Record
from .faults import Faults, refusal
from .history import History
from .history.archive import StoredArchive
from .state import BOOKS_ARCHIVES, State, archives_of

# So many events are read, then decided, then written. Each step's code then stays in the
# processor's caches, which saves a fifth of the time.
STRIDE = 64


class _Answer(NamedTuple):
    offset: int
    entries: list[Entry]
    outcome: Outcome
    seq: int  # of the entry that holds the outcome
    # Of the book, after all that the event has caused.
    head: int
    clock: datetime


class Decider:
    def __init__(
        self, name: str, salt_key: str | None = None, history: History | None = None
    ) -> None:
        self.name = name
        self.history = history or History()
        archives: dict[str, Any] = archives_of(self.history)
        self.book = Book(**{name: archives[name] for name in BOOKS_ARCHIVES})
        self.head = NO_HASH
        self._format = 1  # the latest among the entries that it has read
        # The offset after the last event decided.
        self.next_event = 0
        # The same for the last that made an entry. Repeats make none.
        self._next_journaled = 0
        self.last_valid: Original | None = None
        # What each stuck cut-off should have recorded, by this release's rules.
        self.measured: dict[Duty, tuple[Decision, ...]] = {}
        self.salt_key = salt_key or secrets.token_hex(32)
        self._seen: StoredArchive[tuple[str | None, str | None], tuple[str, int]] = archives["seen"]
        self._refused: StoredArchive[str, int] = archives["refused"]

    def state(self) -> State:
        """Only what the journal says. After a restore, the offset of a repeat is used anew."""
        return State(book=self.book, next_event=self._next_journaled, last_valid=self.last_valid)

    def take_up(self, state: State, head: str) -> None:
        """The state of a checkpoint, whose book must keep its closed history in this one's."""
        self.book, self.head, self.last_valid = state.book, head, state.last_valid
        self.next_event = self._next_journaled = state.next_event

    def restore(self, record: bytes) -> Entry:
        """Takes up the next entry of the journal, by its facts alone."""
        return self.follow(unseal(record))

    def follow(self, sealed: Sealed) -> Entry:
        """The same, for one that has been read already."""
        require_link(sealed, self.book.seq, self.head, self._format)
        self._format = sealed.format
        self.history.turn_to(sealed.entry.seq)
        ledger.replay(self.book, [sealed.entry])
        self.head = sealed.hash
        self.salt_key = sealed.salt_key or self.salt_key
        self._remember(sealed.entry)
        return sealed.entry

    def decide(
        self, records: Sequence[Record], answered: int = 0, faults: Faults | None = None
    ) -> Output:
        """The book runs ahead of the journal until the output is committed.

        A repeat is not journaled, so a restart meets trailing ones again; those before the offset
        `answered` have had their outcome. A rule's error is not caught, and spoils this decider.
        """
        output, faults = Output(answered), faults or Faults()
        faults.oversight.measured, faults.oversight.authors = self.measured, {}
        for first in range(0, len(records), STRIDE):
            some = records[first : first + STRIDE]
            events = [self._read(record, answered, faults) for record in some]
            answers = []
            for record, read in zip(some, events, strict=True):
                if record.offset < self.next_event:
                    continue
                faults.turn_to(record.offset)
                if record.offset < answered:
                    self._require_repeat(record)
                else:
                    answers.append(self._answer(record, read, faults))
                self.next_event = record.offset + 1
            for answer in answers:
                self._write(answer, output, faults)
        output.consumed = max(self.next_event, answered)
        return output

    def announce(self, decision: Decision, answered: int) -> Output:
        """An entry that no event has caused."""
        output = Output(answered)
        self.history.turn_to(self.book.seq + 1)
        for entry in ledger.announce(self.book, decision):
            self._seal(entry, output)
        return output

    def has_decided(self, record: Record) -> bool:
        # Release 0.1 knew only structured mode, and refused any other value as it stood.
        return self._knows(record.event) or self._knows(record.value)

    def _knows(self, event: bytes) -> bool:
        # Before it is read, since it may have been refused for a fault of the reader's.
        if sha256(event).hexdigest() in self._refused:
            return True
        if isinstance(read := read_event(event), Valid):
            return bool(self._seen.get((read.event.source, read.event.id), ("",))[0] == read.digest)
        return read.sha256 in self._refused

    def _read(self, record: Record, answered: int, faults: Faults) -> Valid | Invalid | None:
        """None for one that is not to be decided."""
        faults.turn_to(record.offset)
        if record.offset < max(self.next_event, answered) or faults.of_event():
            return None
        return read_event(record.event, record.actor)

    def _answer(self, record: Record, read: Valid | Invalid | None, faults: Faults) -> _Answer:
        self.history.turn_to(self.book.seq + 1)
        entries, outcome, seq = (
            self._decide(record, read, faults) if read else self._refuse_for_fault(record, faults)
        )
        for entry in entries:
            self._remember(entry)
        return _Answer(
            offset=record.offset,
            entries=entries,
            outcome=outcome,
            seq=seq,
            head=self.book.seq,
            clock=self.book.clock,
        )

    def _require_repeat(self, record: Record) -> None:
        if not self.has_decided(record):
            raise JournalError(
                f"The event at offset {record.offset} counts as decided, and the journal does not "
                "have it. Either the journal has lost its end, or the offset of the engine's "
                f"consumer group was moved and must be set back to {record.offset}."
            )

    def _decide(
        self, record: Record, read: Valid | Invalid, faults: Faults
    ) -> tuple[list[Entry], Outcome, int]:
        if isinstance(read, Valid):
            event = read.event
            digest, seq = self._seen.get((event.source, event.id), (None, 0))
            if digest == read.digest:
                return [], Outcome(event.source, event.id, "duplicate"), seq
            reason = (
                _conflict(seq) if digest else ledger.inadmissible(self.book, event, record.appended)
            )
            if reason is None:
                original = Original(record.offset, read.digest, read.text)
                entries = ledger.process(
                    self.book, event, record.appended, original, faults.oversight
                )
                return next(
                    (entries, e.outcome, e.seq) for e in entries if e.original and e.outcome
                )
            read = invalid(record.event, event.source, event.id, reason)
        return self._refuse(read, record)

    def _refuse_for_fault(self, record: Record, faults: Faults) -> tuple[list[Entry], Outcome, int]:
        read, found = refusal(self.book, record, faults.of_event() or "")
        entries, outcome, seq = self._refuse(read, record)
        if alerts := incidents.raised(self.book, *found):
            entries += ledger.announce(self.book, accept(alerts, "rule.failed"))
        return entries, outcome, seq

    def _refuse(self, read: Invalid, record: Record) -> tuple[list[Entry], Outcome, int]:
        if seq := self._refused.get(read.sha256):
            return [], read.outcome, seq
        original = Original(
            record.offset, read.sha256, base64=b64encode(read.kept).decode(), size=read.size
        )
        entry = ledger.refuse(self.book, read.outcome, original, record.actor)
        return [entry], read.outcome, entry.seq

    def _write(self, answer: _Answer, output: Output, faults: Faults) -> None:
        faults.turn_to(answer.offset)
        self._tell(answer, answer.outcome, answer.seq, answer.offset, output)
        for entry in answer.entries:
            faults.turn_to(answer.offset, entry.seq)
            self._seal(entry, output)
            # A pending event that was decided along the way.
            if entry.outcome and not entry.original:
                self._tell(answer, entry.outcome, entry.seq, None, output)

    def _seal(self, entry: Entry, output: Output) -> None:
        sealed = seal(entry, self.head, self.salt_key)
        self.head = sealed.hash
        output.records["journal"].append(sealed.record)
        output.records["alerts"] += (
            alert_message(self.name, fact, entry.known)
            for fact in entry.facts
            if type(fact) is Alert
        )

    def _tell(
        self, answer: _Answer, outcome: Outcome, seq: int, offset: int | None, output: Output
    ) -> None:
        view = OutcomeView(
            source=outcome.source,
            id=outcome.id,
            status=outcome.status,
            reasons=outcome.reasons,
            entry=seq,
            head=answer.head,
            offset=offset,
        )
        output.statuses[outcome.status] += 1
        output.records["outcomes"].append(outcome_message(self.name, view, answer.clock))

    def _remember(self, entry: Entry) -> None:
        if entry.original and entry.outcome:
            self.next_event = self._next_journaled = entry.original.offset + 1
            # An invalid event does not use up its id: the corrected one may have the same.
            if entry.outcome.status == "invalid":
                self._refused[entry.original.digest] = entry.seq
            else:
                self.last_valid = entry.original
                self._seen[entry.outcome.source, entry.outcome.id] = (
                    entry.original.digest,
                    entry.seq,
                )


def _conflict(seq: int) -> Reason:
    message = (
        f"This source and id were used for other content in entry {seq}. Give the event a new id."
    )
    return Reason("id_conflict", message, field="id")
