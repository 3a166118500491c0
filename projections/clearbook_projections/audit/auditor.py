"""The checks that need only the journal, and what they must remember from one entry to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

from clearbook_schemas.facts.postings import imbalance
from clearbook_schemas.frankfurt import BEGINNING, day_of
from clearbook_schemas.journal import NO_HASH, Sealed, require_link

from .matched_book import SharesHeld
from .plain_fold import Fold
from .sense import Sense

# A state that is kept for the next check leaves out settlement dates that were settled before this.
SETTLED_REMEMBERED = timedelta(days=45)


class ForgottenError(Exception):
    """A date has been opened again, and only a state from before it was left out can say how."""

    def __init__(self, day: date) -> None:
        super().__init__(f"The settlement of {day} has been opened again.")
        self.day = day


def remembered_from(known: datetime) -> date:
    return day_of(known) - SETTLED_REMEMBERED


@dataclass(slots=True)
class Auditor:
    seq: int = 0
    head: str = NO_HASH
    format: int = 1
    known: datetime = BEGINNING
    shares: SharesHeld = field(default_factory=SharesHeld)
    sense: Sense = field(default_factory=Sense)
    fold: Fold = field(default_factory=Fold)
    # Of the dates before this one, the fold has only those that were open, by member.
    _forgotten_before: date = date.min
    _open_then: dict[str, set[date]] = field(default_factory=dict)

    def faults(self, sealed: Sealed) -> Iterator[tuple[str, str]]:
        """Takes the next entry, and gives each fault with the name of its check."""
        require_link(sealed, self.seq, self.head, last_format=self.format)
        entry = sealed.entry
        if entry.known < self.known or entry.effective > entry.known:
            yield "chain", f"The times of entry {entry.seq} are out of order."
        self.seq, self.head, self.known = entry.seq, sealed.hash, entry.known
        self.format = sealed.format
        for currency, amount in imbalance(entry.facts).items():
            yield "balance", f"Entry {entry.seq} is out by {currency} {amount}."
        for fault in self.shares.faults(entry):
            yield "matched book", fault

    def require_remembered(self) -> None:
        """That the fold has all that the members' states now show."""
        for member, holdings in self.fold.members.items():
            reopened = holdings.open_days() - self._open_then.get(member, set())
            if (oldest := min(reopened, default=date.max)) < self._forgotten_before:
                raise ForgottenError(oldest)

    def to_keep(self) -> "Auditor":
        """Without what grows with the book's age. It shares the rest, so store it at once."""
        self.require_remembered()
        members, before = self.fold.members.copy(), remembered_from(self.known)
        open_days = {member: holdings.open_days() for member, holdings in members.items()}
        for member, holdings in members.items():
            members[member] = holdings.since(before, open_days[member])
        fold = replace(self.fold, members=members)
        return replace(self, fold=fold, _forgotten_before=before, _open_then=open_days)
