"""How a bank has reported a payment, so that a later report of it is known for the same."""

from typing import Self

from pydantic import StrictBool, StrictInt, model_validator

from ..scalars import Day, Exact, Id, Instant, Model, Text

# How the sources of payments from banks' files begin.
BANK_SOURCES = ("camt/", "mt/")


class BankEntry(Model):
    """An entry of a bank's notification or statement."""

    account: Text
    """The house's account at the bank."""
    message_type: Id
    """The type of the bank's message, such as `camt.054` or `MT940`."""
    message: Id
    """A digest of the message's content."""
    position: StrictInt
    """The place of the entry in its message."""
    amount: Exact
    """The amount of the whole entry, with its charges. A debit is negative."""
    report: Text | None = None
    """The bank's id of the notification or statement, which all its pages share."""
    page: StrictInt | None = None
    """The number of the statement's page."""
    part: StrictInt | None = None
    """The payment's place in an entry that is a batch."""
    parts: StrictInt | None = None
    """The number of payments in that batch."""
    collective: StrictBool = False
    """The entry names nobody, and may stand for several payments."""
    marked_duplicate: StrictBool = False
    """The bank has marked the message as a copy of an earlier one."""
    booking_date: Day | None = None
    """The day on which the bank booked the entry."""
    booked_at: Instant | None = None
    """The time at which the bank booked the entry, if it states one."""
    entry_reference: Text | None = None
    """The bank's own reference for the entry."""
    transaction_reference: Text | None = None
    """The bank's own reference for the payment."""
    uetr: Text | None = None
    """The unique end-to-end transaction reference that SWIFT gives a payment."""
    end_to_end_id: Text | None = None
    """The reference that the payer gave the payment."""
    other_references: tuple[Text, ...] = ()
    """Any further references that the entry carries."""

    @property
    def references(self) -> list[str]:
        own = (self.entry_reference, self.transaction_reference, self.uetr, self.end_to_end_id)
        return [*filter(None, own), *self.other_references]


class PaymentMatched(Model):
    """Records a further report of a payment that is already booked. It moves no money. `clearbook
    load` publishes it, with either `bank` or `reference`.
    """

    id: Id
    """The id of the payment event."""
    source: Text | None = None
    """The source of that event. By default it is the source of this one."""
    bank: BankEntry | None = None
    """The bank's entry that reports the payment again."""
    reference: Text | None = None
    """The reference of the row, in a table of payments, that reports it again."""

    @model_validator(mode="after")
    def _one_report(self) -> Self:
        if (self.bank is None) == (self.reference is None):
            raise ValueError("give either bank or reference")
        return self
