"""Whether the book is matched, from the journal alone."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from clearbook_schemas import facts as f
from clearbook_schemas.journal import Entry
from clearbook_schemas.trade_facts import Shares


@dataclass(slots=True)
class SharesHeld:
    """The book stays matched if no entry changes the sum of a trade's shares.

    That counts the shares that pass to the house, when netting or a compression offsets them.
    """

    held: dict[str, tuple[str, Shares]] = field(default_factory=dict)
    retired: defaultdict[str, Fraction] = field(default_factory=lambda: defaultdict(Fraction))

    def faults(self, entry: Entry) -> Iterator[str]:
        changes: defaultdict[str, Fraction] = defaultdict(Fraction)
        matured = set()
        for fact in entry.facts:
            shares: Shares = ()
            if isinstance(fact, f.SharesRetired):
                shares = fact.shares
                for name, share in shares:
                    self.retired[name] += share
            elif isinstance(fact, f.TransactionOpened):
                trade = fact.trade
            elif isinstance(fact, f.TransactionClosed | f.TransactionResized):
                trade, before = self.held.pop(fact.transaction)
                for name, share in before:
                    changes[name] -= share
                    if fact.cause == "matured":
                        matured.add(name)
            if isinstance(fact, f.TransactionOpened | f.TransactionResized):
                shares = ((trade, fact.share),) if fact.pricing is None else fact.pricing
                self.held[fact.transaction] = (trade, shares)
            for name, share in shares:
                changes[name] += share
        for name, change in changes.items():
            # The house's shares mature with the rest.
            if change := change - (self.retired.pop(name, 0) if name in matured else 0):
                yield f"Entry {entry.seq} leaves the shares of {name} out by {change}."
