"""Initial margin: the house's risk system assesses it, and the ledger checks that it is covered."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from clearbook_schemas.outcomes import Reason

from .book import Book, Tag
from .money import money, round_money
from .spots import conversion


def delivered(book: Book, tag: Tag) -> Decimal:
    """In the member's clearing currency. Cash that no spot values counts for nothing."""
    currency = book.members[tag.member].clearing_currency
    value = Fraction(0)
    for held, amount in tag.margin_delivered.items():
        if converted := conversion(book.market, held, currency):
            value += Fraction(amount) * converted.rate
    return round_money(value, currency)


def cover(book: Book, tag: Tag, impact: Decimal) -> Iterator[Reason]:
    required = tag.margin_requirement + impact
    if required > 0 and (has := delivered(book, tag)) < required:
        currency = book.members[tag.member].clearing_currency
        message = (
            f"{tag.id} would need {money(required, currency)} of margin and has delivered "
            f"{has:,.2f}, which is {required - has:,.2f} short."
        )
        yield Reason("margin", message, "Chapter VIII 1.2.3(1) no. 9", tag.member)
