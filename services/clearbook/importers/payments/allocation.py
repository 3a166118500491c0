"""Whose payment an entry is, and what it is for. Options fill what the file leaves open."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from shlex import quote
from typing import NamedTuple, get_args

from clearbook_schemas.events import Purpose
from clearbook_schemas.outcomes import Reason

from ..bank.entries import Party, Transaction
from ..bank.identifiers import account, normal, real
from ..items import Choices, Directory, Holder
from .reading import Arrival
from .register import Booked

PURPOSES: tuple[str, ...] = get_args(Purpose)
# ISO's codes for margin that is held. Variation margin, CCPM, is paid with a day's settlement.
_CODES = dict.fromkeys(("MARG", "MGCC", "MGSC", "CCPC", "CCSM"), "margin")


class Allocation(NamedTuple):
    member: str | None
    purpose: str | None
    tag: str | None
    # The file itself gives the purpose.
    stated: bool = False
    # Why it cannot be booked so.
    faults: tuple[Reason, ...] = ()


def _by_normal_name(table: Mapping[str, str]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for name, value in table.items():
        found.setdefault(normal(name), set()).add(value)
    return found


def _look_up(names: Iterable[str], *tables: Mapping[str, set[str]]) -> set[str]:
    """In the first table that has any of them."""
    keys = [normal(name) for name in names]
    found = ({value for key in keys for value in table.get(key, ())} for table in tables)
    return next(filter(None, found), set())


class Allocator:
    def __init__(self, choices: Choices, directory: Directory) -> None:
        self.directory = directory
        self.choices = choices
        self.given = _by_normal_name(choices.parties)
        self.known = _by_normal_name(directory.parties)
        self.purposes = {account(name): each for name, each in choices.purposes.items()}

    def allocate(self, arrival: Arrival, handle: str, original: Booked | None) -> Allocation:
        """`original` is the payment that a reversal or a return takes back."""
        entry = _Entry(self, arrival, handle, original)
        purpose, stated = entry.purpose()
        holders = entry.holders()
        # Only margin belongs to a TAG.
        if purpose != "margin":
            holders = {holder and holder._replace(tag="") for holder in holders}
        members = {holder and holder.member for holder in holders}
        holder = next(iter(holders)) if len(holders) == 1 else None
        faults = [] if holder else [entry.unplaced(holders)]
        if purpose is None:
            faults.append(entry.without_purpose(stated))
        return Allocation(
            member=members.pop() if len(members) == 1 else None,
            purpose=purpose,
            tag=(holder and holder.tag) or None,
            stated=stated,
            faults=tuple(faults),
        )


@dataclass(frozen=True, slots=True)
class _Entry:
    by: Allocator
    arrival: Arrival
    handle: str
    original: Booked | None

    @property
    def account(self) -> str:
        assert self.arrival.sighting.bank
        return self.arrival.sighting.bank.account

    @property
    def transactions(self) -> tuple[Transaction, ...]:
        return self.arrival.transactions or (Transaction(),)

    def purpose(self) -> tuple[str | None, bool]:
        stated = {_stated_purpose(each) for each in self.transactions}
        if stated != {None}:
            return stated.pop() if len(stated) == 1 else None, True
        given = self.by.choices.purposes
        found = (
            given.get(self.arrival.full_name),
            given.get(self.arrival.name),
            self.original.purpose if self.original else None,
            self.by.purposes.get(self.account),
            given.get(""),
        )
        return next(filter(None, found), None), False

    def holders(self) -> set[Holder | None]:
        return {holder for each in self.transactions for holder in self._holders(each)}

    def _parties(self, transaction: Transaction) -> list[Party]:
        # Some banks name the parties of a return as the first payment did, and some turn them.
        if self.arrival.returned:
            return [transaction.debtor, transaction.creditor]
        return [transaction.debtor if self.arrival.sighting.amount > 0 else transaction.creditor]

    def _holders(self, transaction: Transaction) -> set[Holder | None]:
        """The counterparty comes before an account that the house keeps for one member."""
        by, arrival, original = self.by, self.arrival, self.original
        ids = [name for party in self._parties(transaction) for name in party.ids]
        named = self._held(
            _look_up((n for n in ids if normal(n) != self.account), by.given, by.known)
        )
        members = {holder and holder.member for holder in named}
        alone = len(self.transactions) == 1
        if chosen := self._held(_look_up([arrival.full_name, self.handle], by.given)):
            return chosen if alone or not named else named
        # Other entries may have these references too, so they never outweigh a known party.
        references = (transaction.reference, transaction.uetr, transaction.end_to_end_id)
        names = [arrival.name, *(name for name in references if alone and name and real(name))]
        if chosen := self._held(_look_up(names, by.given)):
            return (
                chosen if members <= {each and each.member for each in chosen} else chosen | named
            )
        if original and original.first.member and members <= {original.first.member}:
            return {Holder(original.first.member, original.tag or "")}
        return named or self._held(_look_up([self.account], by.given, by.known)) or {None}

    def _held(self, accounts: set[str]) -> set[Holder | None]:
        return {self.by.directory.holders.get(name) for name in accounts}

    def unplaced(self, holders: set[Holder | None]) -> Reason:
        arrival = self.arrival
        if arrival.unlisted_batch and holders == {None}:
            return arrival.fault(
                "batch_not_listed",
                "it is a batch, and does not list its payments. Load the bank's notification "
                "that does.",
            )
        parties = [party for each in self.transactions for party in self._parties(each)]
        named = dict.fromkeys(
            name for party in parties for name in (party.name, *party.ids) if name
        )
        found = (
            f"it matches {'no member' if len(holders) == 1 else 'no single account'} "
            f"({', '.join(list(named)[:8]) or 'it names no counterparty'})."
        )
        if len(self.transactions) > 1:
            advice = "It lists several payments without their amounts, so all must be one member's."
        else:
            advice = (
                "Register an IBAN, BIC or LEI with parties.registered. Or, if all of it is one "
                f"member's, give --party {quote(self.handle)}=ACCOUNT."
            )
        return arrival.fault("unknown_party", f"{found} {advice}")

    def without_purpose(self, stated: bool) -> Reason:
        if stated:
            message = (
                "it lists payments for different purposes without their amounts. Ask the bank "
                "for a notification that gives each amount."
            )
        else:
            message = (
                f"its purpose is not stated. Give --purpose with one of {', '.join(PURPOSES)}, or "
                f"--purpose {quote(self.handle)}=PURPOSE for this entry alone."
            )
        return self.arrival.fault("ambiguous", message)


def _stated_purpose(transaction: Transaction) -> str | None:
    own = transaction.purpose or ""
    code = transaction.purpose_code or own
    return own.lower() if own.lower() in PURPOSES else _CODES.get(code.upper())
