"""The trial balance: every account that has a balance, whatever it is called."""

from datetime import timedelta
from decimal import Decimal
from typing import ClassVar, Literal

from pydantic import Field

from clearbook_projections.views.balances import ledger_accounts
from clearbook_projections.views.history import journal
from clearbook_schemas.views import Amount, View

from .model import Report, Scope

ZERO = Decimal(0)


class AccountBalance(View):
    """In the house's books: a credit is owed to the account's holder."""

    currency: str
    member: str | None
    """Null for the house's own accounts."""
    account: str
    debit: Amount
    credit: Amount


class Total(View):
    currency: str
    debit: Amount
    credit: Amount
    net: Amount
    """Credit less debit: zero for the whole book, and for one member what it is owed in all."""


class AccountMovement(View):
    """Credit balances are positive."""

    currency: str
    member: str | None
    account: str
    opening: Amount
    """At the start of the first day."""
    change: Amount
    closing: Amount


class TrialBalance(Report):
    title: ClassVar[str] = "Trial balance"
    report: Literal["trial-balance"] = "trial-balance"
    accounts: list[AccountBalance]
    totals: list[Total]
    movements: list[AccountMovement] = Field(default_factory=list)
    """Only for a range of dates."""


async def build(scope: Scope) -> TrialBalance:
    found = await ledger_accounts.query(scope.connection, scope.member, scope.point)
    accounts = [
        AccountBalance(
            currency=row.currency,
            member=row.member,
            account=row.account,
            debit=max(-row.balance, ZERO),
            credit=max(row.balance, ZERO),
        )
        for row in sorted(found, key=lambda row: (row.currency, row.member or "", row.account))
    ]
    totals = []
    for currency in dict.fromkeys(row.currency for row in accounts):
        debit = sum((row.debit for row in accounts if row.currency == currency), ZERO)
        credit = sum((row.credit for row in accounts if row.currency == currency), ZERO)
        totals.append(Total(currency=currency, debit=debit, credit=credit, net=credit - debit))
    movements = await _movements(scope, found) if scope.since else []
    return TrialBalance(**scope.head(), accounts=accounts, totals=totals, movements=movements)


async def _movements(scope: Scope, closing: list[ledger_accounts.Balance]) -> list[AccountMovement]:
    eve, point = scope.start - timedelta(microseconds=1), scope.point
    before = await journal.locate(scope.connection, point.known_seq, eve, point.known_at)
    opening = await ledger_accounts.query(scope.connection, scope.member, before)
    first, last = (
        {(row.currency, row.member or "", row.account): row.balance for row in rows}
        for rows in (opening, closing)
    )
    return [
        AccountMovement(
            currency=key[0],
            member=key[1] or None,
            account=key[2],
            opening=first.get(key, ZERO),
            change=last.get(key, ZERO) - first.get(key, ZERO),
            closing=last.get(key, ZERO),
        )
        for key in sorted(first | last)
    ]
