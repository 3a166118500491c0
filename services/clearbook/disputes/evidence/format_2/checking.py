"""Checks a bundle of format 2 as it streams by. Only the member's open state is held in memory."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from hashlib import sha256
from itertools import pairwise
from tempfile import TemporaryFile
from typing import IO, Any

import orjson
from pydantic import TypeAdapter

from clearbook_schemas.journal import Excerpt, JournalError, commitments, read_part
from clearbook_schemas.views import MemberState, Moment
from clearbook_schemas.views.disputes import Head, Item
from clearbook_schemas.views.evidence import HistoryProof, Segment, Settled, Signature, Span

from ..findings import Findings, figure_faults, statement_faults
from ..format_1 import COMPONENTS
from ..reading import Stream, Unreadable, compact
from ..trust import Trust
from . import tree
from .state import State, digest
from .statement import Lists, Statement, Subject

_TEXT = TypeAdapter(str)
_MOMENT = TypeAdapter[datetime](Moment)
_START = TypeAdapter[datetime | None](Moment | None)
_ENTRY = TypeAdapter[int | None](int | None)
_SIGNATURE = TypeAdapter[Signature | None](Signature | None)
# What folding raises where a forged head commits to nonsense.
_NONSENSE = (JournalError, LookupError, ValueError, TypeError, AttributeError, ArithmeticError)

History = Sequence[Segment | Span]


def check(stream: Stream, trust: Trust, found: Findings, lines: IO[bytes]) -> None:
    """Fills `found`, and the scratch file `lines` with the statement, each line in JSON."""
    subject = _subject(stream, found)
    lines.writelines(line + b"\n" for line in stream.compacted("statement"))
    found.opening, found.closing = stream.texts("opening"), stream.texts("closing")
    proof = stream.field("proof", TypeAdapter(HistoryProof))
    opens_after = stream.field("opens_after", _ENTRY)
    state = list(stream.compacted("state"))
    settled = [
        (each.close, [compact(row, "settled") for row in each.rows])
        for each in stream.models("settled", TypeAdapter(Settled))
    ]
    found.faults |= {"items": [], "completeness": list(proof_faults(subject, proof))}
    found.faults |= trust.faults(subject.head, subject.signature)
    start = _start(proof.history, opens_after)
    before, after = proof.history[:start], proof.history[start:]
    found.faults["opening"] = list(_opening_faults(subject, before, state))
    found.faults["completeness"] += _hidden_faults(subject, after)
    # Figures from what is not proved would only repeat the fault.
    if found.faults["completeness"] or found.faults["opening"]:
        del found.faults["items"]
        return
    try:
        with TemporaryFile() as spool:
            statement = Statement(subject, state, spool)
            period = _Period(subject, statement, State(state), found)
            period.begin(before)
            period.read(after, stream.models("items", TypeAdapter(Item)))
            if found.faults["items"]:
                return
            stream.end()
            found.faults["opening"] += _settled_faults(before, settled, statement.outstanding())
            if found.faults["opening"]:
                return
            drawn = statement.draw_up([rows for _, rows in settled])
            found.faults["states"] = [
                *period.false_commitments,
                *figure_faults("opening", found.opening, drawn.opening),
                *figure_faults("closing", found.closing, drawn.closing),
            ]
            lines.seek(0)
            found.faults["statement"] = [*statement_faults(map(orjson.loads, lines), drawn.lines)]
        found.state = _member_state(subject, drawn.closing_lists, period.last_reflected)
    except _NONSENSE as error:
        raise Unreadable(f"The items do not add up to a state: {error!r}") from error


def _subject(stream: Stream, found: Findings) -> Subject:
    stream.field("format", _TEXT)
    found.member = member = stream.field("member", _TEXT)
    found.since, found.until = stream.field("since", _START), stream.field("until", _MOMENT)
    found.head = head = stream.field("head", TypeAdapter(Head))
    found.signature = stream.field("signature", _SIGNATURE)
    return Subject(
        member=member, since=found.since, until=found.until, head=head, signature=found.signature
    )


def history_faults(member: str, head: Head, proof: HistoryProof) -> Iterator[str]:
    history = proof.history
    if len(proof.path) != commitments.DEPTH or not history:
        yield f"proof.path must have {commitments.DEPTH} hashes, and proof.history some nodes."
    elif head.members != tree.root_by_proof(member, history, proof, proof.entries):
        yield (
            f"The proof does not lead from the history of {member} to head.members: one of them "
            "has been changed."
        )
    elif isinstance(first := history[0], Segment) and first.after != commitments.first_link(member):
        yield f"The first segment is not the start of {member}'s chain."
    for one, other in pairwise(history):
        if isinstance(one, Segment) and isinstance(other, Segment) and one.link != other.after:
            yield "Two segments of proof.history do not follow each other."


def proof_faults(subject: Subject, proof: HistoryProof) -> Iterator[str]:
    yield from history_faults(subject.member, subject.head, proof)
    if subject.until > subject.head.known or (subject.since and subject.since > subject.until):
        yield "The period from `since` to `until` does not lie before the head."


def _start(history: History, opens_after: int | None) -> int:
    """The place of the first node whose items are not in the opening state."""
    if opens_after is None:
        return 0
    for place, node in enumerate(history, 1):
        if isinstance(node, Segment) and node.close and node.close.entry == opens_after:
            return place
    raise Unreadable(f"opens_after names entry {opens_after}, and the proof shows no such close.")


def _opening_faults(subject: Subject, before: History, state: list[bytes]) -> Iterator[str]:
    close = last.close if before and isinstance(last := before[-1], Segment) else None
    if close is None:
        if state:
            yield "The bundle has a state, and opens_after names no close."
    elif subject.since is None or close.known >= subject.since:
        yield f"opens_after names the close in entry {close.entry}, which is not before `since`."
    elif digest(state) != close.state:
        yield f"The state is not that to which the house committed in entry {close.entry}."


def _hidden_faults(subject: Subject, after: History) -> Iterator[str]:
    for node in after:
        if isinstance(node, Span) and node.earliest and node.earliest <= subject.until:
            yield "The proof passes over an entry that is effective by `until`."


def _settled_faults(
    before: History, settled: Sequence[tuple[int, list[bytes]]], outstanding: list[date]
) -> Iterator[str]:
    needed = []
    for node in before:
        if tree.has_settled(tree.span_of(node), outstanding):
            if isinstance(node, Span) or not node.close:
                yield "The proof passes over the settled rows of a date that is open."
            else:
                needed.append((node.close.entry, node.close.settled))
    if needed != [(close, digest(rows)) for close, rows in settled]:
        closes = ", ".join(str(close) for close, _ in needed) or "none"
        yield f"settled must hold the rows that left the state at these closes: {closes}."


def link_fault(previous: str, item: Item) -> str | None:
    if item.link == commitments.link(previous, item.entry, item.known, item.effective, item.hash):
        return None
    return (
        "does not follow the one before it in the member's chain: it has been changed or moved, "
        "or an item before it is missing."
    )


class _Period:
    """Reads the items, segment by segment, into the statement. It stops at the first fault."""

    def __init__(
        self, subject: Subject, statement: Statement, state: State, found: Findings
    ) -> None:
        self._subject, self._statement, self._found = subject, statement, found
        # While every item has been seen, it must give the states that the house committed to.
        self._state: State | None = state
        self.false_commitments: list[str] = []
        self.last_reflected = 0

    def begin(self, before: History) -> None:
        if before and isinstance(last := before[-1], Segment) and last.close:
            self.last_reflected, self._found.quiet_since = last.close.entry, last.close.known

    def read(self, history: Iterable[Segment | Span], items: Iterator[Item]) -> None:
        for node in history:
            if isinstance(node, Span):
                self._state = None
            elif fault := self._segment(node, items):
                self._found.faults["items"].append(fault)
                return
        if extra := next(items, None):
            where = f"Item {self._found.items + 1} (entry {extra.entry})"
            self._found.faults["items"].append(f"{where} is in no segment of the proof.")

    def _segment(self, segment: Segment, items: Iterator[Item]) -> str | None:
        link, earliest = segment.after, None
        while link != segment.link:
            if (item := next(items, None)) is None:
                return f"After item {self._found.items}, later items are missing."
            self._found.items += 1
            if fault := link_fault(link, item) or self._take(item):
                return f"Item {self._found.items} (entry {item.entry}) {fault}"
            link, earliest = item.link, tree.least(earliest, item.effective)
        if earliest != segment.earliest:
            return f"The segment that ends with item {self._found.items} misstates `earliest`."
        if self._state and (close := segment.close):
            retired = self._state.close(close.known)
            folded = digest(self._state.rows()), digest(retired.rows), retired.first, retired.last
            if folded != (close.state, close.settled, close.settled_from, close.settled_to):
                self.false_commitments.append(
                    f"The items do not give the state that the house committed to in entry "
                    f"{close.entry}."
                )
        return None

    def _take(self, item: Item) -> str | None:
        subject = self._subject
        if (item.part is None) != (item.effective > subject.until):
            return "must have its part if, and only if, it is effective by `until`."
        if item.part is None:
            self._state = None
            return None
        line = item.part.encode()
        if sha256(line).hexdigest() != item.hash:
            return "has been changed: its part does not match its hash."
        excerpt = Excerpt(item.entry, item.known, item.effective, read_part(item.entry, line))
        if excerpt.part.member != subject.member:
            return f"is not {subject.member}'s."
        self._statement.add(excerpt)
        if self._state:
            self._state.add(excerpt)
        self.last_reflected = item.entry
        if subject.since and item.effective < subject.since:
            self._found.quiet_since = max(self._found.quiet_since, item.effective)
        return None


def _member_state(subject: Subject, lists: Lists, entry: int) -> MemberState:
    """As `state` shows it today. It is handed to the reader, and compared with nothing."""
    net: defaultdict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for row in lists["redelivery_claims"]:
        net[row["kind"], row["tag"], row["currency"]] += Decimal(row["amount"])
    derived: dict[str, list[dict[str, Any]]] = {
        "positions": sorted(lists["positions"], key=lambda row: row["account"]),
        "tag_balances": [
            row | {"net": sum(Decimal(row[name]) for name in COMPONENTS)}
            for row in lists["tag_balances"]
        ],
        "redelivery_claims": [
            row | {"family": row["family"] or None} for row in lists["redelivery_claims"]
        ],
        "net_redelivery_claims": [
            {"kind": kind, "tag": tag, "currency": currency, "amount": amount}
            for (kind, tag, currency), amount in sorted(net.items())
        ],
        "requests": sorted(lists["requests"], key=lambda row: (row["day"], int(row["entry"]))),
    }
    times = {"at": subject.until, "known_at": subject.head.known, "entry": entry}
    flags = {"final": False, "beyond_clock": False}
    return MemberState.model_validate(
        {"member": subject.member, **times, **flags, **lists, **derived}
    )
