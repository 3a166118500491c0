"""A table of members, with a row for each account. A member's rows are one event."""

import re
from collections.abc import Callable, Iterator
from typing import TypeVar, get_args

from clearbook.errors import ClearbookError
from clearbook_schemas.scalars import MemberKind

from ...bank import identifiers
from ...items import Fault, Found, Refused, reason
from ..drafts import TIME, Draft, item, moment
from ..layout import Column, Layout
from ..record import Record
from ..table import Table

T = TypeVar("T")

# This is the one table that is held in memory.
MAX_ACCOUNTS = 100_000

MEMBERS = Layout(
    "members",
    (
        TIME,
        Column("member", also="memberid"),
        Column("name", also="membername"),
        Column("clearing_currency"),
        Column("licences", also="licenses|licen[cs]e"),
        Column("tag"),
        Column("tag_kind", also="tagtype"),
        Column("account"),
        Column("parties", required=False),
        Column("member_kind", required=False, also="membertype"),
        Column("rates_currencies", required=False),
        Column("us_person", required=False),
    ),
)

_TAG_KINDS = {"proprietary": "proprietary", "client": "client"}
_MEMBER_KINDS = {kind: kind for kind in get_args(MemberKind)}
ANSWERS = {"yes": True, "true": True, "no": False, "false": False}


def read(table: Table) -> Iterator[Found]:
    """One bad row keeps its member out, who could not be admitted again with the row put right."""
    members: dict[str, list[Record]] = {}
    for count, row in enumerate(table.rows(), 1):
        if count > MAX_ACCOUNTS:
            raise ClearbookError(f"{table.name} has over {MAX_ACCOUNTS:,} accounts. Split it.")
        record = Record(table, row)
        try:
            if not record.has("member"):
                record.require_whole()
            members.setdefault(record.text("member"), []).append(record)
        except Refused as refused:
            yield Fault(table.name, row.number, refused.reasons)
    for member, records in members.items():
        try:
            yield item(records[0], _admission(member, records))
        except Refused as refused:
            rest = reason("incomplete", f"None of the {len(records)} rows of {member} was loaded.")
            reasons = (*refused.reasons, rest) if len(records) > 1 else refused.reasons
            yield Fault(table.name, records[0].row.number, reasons)


def _words(record: Record, column: str) -> list[str]:
    return sorted(set(re.findall(r"[^\s,;|+]+", record.text(column))))


def _parties(record: Record) -> list[str]:
    try:
        return sorted(set(identifiers.listed(record.text("parties"))))
    except ValueError as error:
        raise record.refusal("parties", str(error)) from error


def _agreed(records: list[Record], column: str, read: Callable[[Record, str], T]) -> T | None:
    """What is said of the member need stand in only one of its rows."""
    said = [(record, read(record, column)) for record in records if record.has(column)]
    for record, value in said:
        if value != said[0][1]:
            raise record.refusal(
                column,
                f"it differs from row {said[0][0].row.number}, and a member's rows must agree",
            )
    return said[0][1] if said else None


def _admission(member: str, records: list[Record]) -> Draft:
    tags: dict[str, list[Record]] = {}
    parties: dict[str, str] = {}
    for record in records:
        record.require_whole()
        tags.setdefault(record.text("tag"), []).append(record)
        account = record.text("account")
        for party in _parties(record) if record.has("parties") else ():
            if parties.setdefault(party, account) != account:
                raise record.refusal(
                    "parties",
                    f"{party} already stands for {parties[party]}, and an id can name only one "
                    "account",
                )
    data = {
        "member": member,
        "name": _agreed(records, "name", Record.text),
        "clearing_currency": _agreed(records, "clearing_currency", lambda r, c: r.text(c).upper()),
        "licences": _agreed(records, "licences", lambda r, c: _cased(r, c, str.lower)),
        "rates_currencies": _agreed(
            records, "rates_currencies", lambda r, c: _cased(r, c, str.upper)
        ),
        "kind": _agreed(records, "member_kind", lambda r, c: r.choice(c, _MEMBER_KINDS)),
        "us_person": _agreed(records, "us_person", lambda r, c: r.choice(c, ANSWERS)),
        "tags": [
            {
                "tag": tag,
                "kind": _agreed(rows, "tag_kind", lambda r, c: r.choice(c, _TAG_KINDS))
                or rows[0].text("tag_kind"),
                "accounts": sorted(row.text("account") for row in rows),
            }
            for tag, rows in tags.items()
        ],
        "parties": parties or None,
    }
    at = _agreed(records, "time", Record.moment) or moment(records[0])
    return Draft(
        id=member,
        type="member.admitted",
        time=at,
        data=data,
        columns={"id": "member", "tags": "tag_kind"},
    )


def _cased(record: Record, column: str, case: Callable[[str], str]) -> list[str]:
    return sorted(map(case, _words(record, column)))
