"""How a bank has reported a payment, so that a later report of it is known for the same."""

from typing import Self

from pydantic import StrictBool, StrictInt, model_validator

from ..scalars import Day, Exact, Id, Instant, Model, Text

# How the sources of payments from banks' files begin.
BANK_SOURCES = ("camt/", "mt/")


class BankEntry(Model):
    account: Text
    """The house's."""
    message_type: Id
    """Such as `camt.054` or `MT940`."""
    message: Id
    """A digest of the message's content."""
    position: StrictInt
    """Of the entry in its message."""
    amount: Exact
    """Of the whole entry, with its charges. A debit is negative."""
    report: Text | None = None
    """The bank's id of the notification or statement, which all its pages share."""
    page: StrictInt | None = None
    part: StrictInt | None = None
    """The payment's place in an entry that is a batch."""
    parts: StrictInt | None = None
    """How many payments that batch holds."""
    collective: StrictBool = False
    """The entry names nobody, and may stand for several payments."""
    marked_duplicate: StrictBool = False
    booking_date: Day | None = None
    booked_at: Instant | None = None
    entry_reference: Text | None = None
    """The bank's own, as is `transaction_reference`."""
    transaction_reference: Text | None = None
    uetr: Text | None = None
    end_to_end_id: Text | None = None
    other_references: tuple[Text, ...] = ()

    @property
    def references(self) -> list[str]:
        own = (self.entry_reference, self.transaction_reference, self.uetr, self.end_to_end_id)
        return [*filter(None, own), *self.other_references]


class PaymentMatched(Model):
    """A further report of a payment that is booked. It moves no money."""

    id: Id
    source: Text | None = None
    """That of this event by default."""
    bank: BankEntry | None = None
    reference: Text | None = None
    """Of a row in a table of payments."""

    @model_validator(mode="after")
    def _one_report(self) -> Self:
        if (self.bank is None) == (self.reference is None):
            raise ValueError("give either bank or reference")
        return self
