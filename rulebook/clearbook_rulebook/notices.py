"""Notices, and the amounts that the house books with them."""

from datetime import date
from decimal import Decimal

from clearbook_schemas.facts.alerts import Notice
from clearbook_schemas.facts.postings import Account, HouseAccount, Posting
from clearbook_schemas.scalars import Channel

from .book import Book, Tag


def notice(
    book: Book,
    member: str,
    kind: str,
    clause: str,
    message: str,
    *,
    currency: str,
    figures: dict[str, Decimal],
    channel: Channel = "cash",
    transaction: str | None = None,
) -> Notice:
    return Notice(
        member=member,
        day=book.today,
        kind=kind,
        clause=clause,
        message=message,
        channel=channel,
        currency=currency,
        figures=figures,
        transaction=transaction,
    )


def next_cash_run(book: Book, earliest: date | None = None) -> date:
    """An amount due today is collected today, unless today's cash settlement is already final."""
    days = book.calendars.target
    day = days.following(earliest or book.today)
    while ("cash", day) in book.confirmed or day <= book.last_close:
        day = days.add(day, 1)
    return day


def owed(
    tag: Tag, amount: Decimal, currency: str, channel: Channel, day: date, against: HouseAccount
) -> tuple[Posting, Posting]:
    """To the TAG, or by it if negative.

    On `cls` it is a flow of no transaction, which does not count towards a limit.
    """
    account: Account = "flows" if channel == "cls" else "cash_settlement"
    return (
        Posting(
            member=tag.member,
            account=account,
            currency=currency,
            amount=amount,
            channel=channel,
            settlement_date=day,
            tag=tag.id,
        ),
        Posting(None, against, currency, -amount),
    )
