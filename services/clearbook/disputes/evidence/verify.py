"""Checks a file of evidence with no book: only with published heads and the house's public keys."""

from collections.abc import Callable, Iterator, Sequence
from hashlib import sha256
from io import BytesIO
from tempfile import TemporaryFile
from typing import IO

import orjson
from pydantic import TypeAdapter

from clearbook_projections.audit.plain_fold import Holdings
from clearbook_projections.core.point import Point
from clearbook_schemas.events.reading import printable
from clearbook_schemas.journal import Excerpt, JournalError, commitments, read_part
from clearbook_schemas.views import MemberState
from clearbook_schemas.views.disputes import Bundle, BundleVerification, Item
from clearbook_schemas.views.evidence import Consistency, HeadVerification, SignedHead

from ...errors import ClearbookError
from . import format_1
from .findings import Findings, continuity_faults, figure_faults, statement_faults
from .format_2 import checking, consistency
from .reading import Stream, Unreadable, read_exactly
from .trust import Faults, Trust, checks

_SIGNED_HEAD, _CONSISTENCY = "clearbook-signed-head-1", "clearbook-consistency-1"


def verify_file(
    file: IO[bytes],
    trust: Trust,
    *,
    follows: IO[bytes] | None = None,
    on_line: Callable[[str], None] | None = None,
) -> BundleVerification | HeadVerification:
    """A bundle, a signed head or a consistency proof.

    `follows` is the bundle of the period before. `on_line` gets the statement, if it is true.
    """
    stream = Stream(file)
    if trust.earlier and stream.format != _CONSISTENCY:
        raise ClearbookError("--earlier is for a consistency proof, but this file is not one.")
    if stream.format not in (_SIGNED_HEAD, _CONSISTENCY):
        return _bundle(stream, trust, follows, on_line)
    if follows or on_line:
        raise ClearbookError("--follows and --statement are for a bundle, but this file is not.")
    try:
        return (_signed_head if stream.format == _SIGNED_HEAD else _consistency)(stream, trust)
    except Unreadable as error:
        found = checks({"form": list(error.args)})
        return HeadVerification(
            ok=False, head=None, anchored=False, signing="unchecked", checks=found
        )


def verify_bundle(file: bytes, published: str | None = None) -> BundleVerification:
    """Without `published`, it shows only that a bundle fits its own head."""
    return _bundle(Stream(BytesIO(file)), Trust(head=published), None, None)


def _signed_head(stream: Stream, trust: Trust) -> HeadVerification:
    signed = read_exactly(stream.whole(), TypeAdapter(SignedHead))
    faults: Faults = {"form": [], **trust.faults(signed.head, signed.signature)}
    ok = not any(faults.values())
    return HeadVerification(
        ok=ok,
        head=printable(signed.head.published),
        anchored=ok and trust.head is not None,
        signing=trust.signing(signed.signature, ok=ok),
        checks=checks(faults),
    )


def _consistency(stream: Stream, trust: Trust) -> HeadVerification:
    proof = read_exactly(stream.whole(), TypeAdapter(Consistency))
    faults: Faults = {"form": [], **consistency.faults(proof, trust)}
    ok = not any(faults.values())
    return HeadVerification(
        ok=ok,
        head=printable(proof.later.published),
        anchored=ok and None not in (trust.head, trust.earlier),
        signing=trust.signing(proof.signature, ok=ok),
        checks=checks(faults),
        earlier=printable(proof.earlier.published),
        member=printable(proof.member),
        earliest_addition=consistency.earliest_addition(proof) if ok else None,
    )


def _bundle(
    stream: Stream, trust: Trust, follows: IO[bytes] | None, on_line: Callable[[str], None] | None
) -> BundleVerification:
    with TemporaryFile() as lines:
        found = _findings(stream, trust, lines)
        if follows:
            found.faults["follows"] = list(continuity_faults(_earlier(follows), found))
        if on_line and found.ok:
            lines.seek(0)
            for line in lines:
                on_line(printable(orjson.loads(line)))
    return BundleVerification(
        ok=found.ok,
        member=printable(found.member) if found.member is not None else None,
        items=found.items,
        head=printable(found.head.published) if found.head else None,
        anchored=found.ok and trust.head is not None,
        checks=checks(found.faults),
        closing=found.state if found.ok else None,
        signing=trust.signing(found.signature, ok=found.ok),
    )


def _earlier(file: IO[bytes]) -> Findings:
    """It may be under another head, or older than any signature, so it need only fit its own."""
    with TemporaryFile() as lines:
        return _findings(Stream(file), Trust(), lines)


def _findings(stream: Stream, trust: Trust, lines: IO[bytes]) -> Findings:
    found = Findings()
    try:
        if stream.format == "clearbook-evidence-2":
            checking.check(stream, trust, found, lines)
        elif stream.format in (None, "clearbook-evidence-1"):
            _check_format_1(stream, trust, found, lines)
        else:
            raise Unreadable(
                f"The format {stream.format!r} is not that of a bundle which this release reads."
            )
    except Unreadable as error:
        found.faults["form"] += error.args
    return found


def _check_format_1(stream: Stream, trust: Trust, found: Findings, lines: IO[bytes]) -> None:
    bundle, faults = read_exactly(stream.whole(), TypeAdapter(Bundle)), found.faults
    found.member, found.head, found.items = bundle.member, bundle.head, len(bundle.items)
    found.since, found.until = since, _ = bundle.since, bundle.until
    found.opening, found.closing = bundle.opening, bundle.closing
    before = (item.effective for item in bundle.items if since and item.effective < since)
    found.quiet_since = max(before, default=found.quiet_since)
    faults["items"] = list(_items(bundle))
    # The proof is about the chain that the items should form, so it says nothing of others.
    if not faults["items"]:
        faults["completeness"] = list(_completeness(bundle))
    faults |= trust.faults(bundle.head, None)
    # Figures from items that are not proved would only repeat the fault.
    if not faults["items"] and not faults["completeness"]:
        statement, found.state = _draw_up(bundle)
        faults["states"] = [
            *figure_faults("opening", bundle.opening, statement.opening),
            *figure_faults("closing", bundle.closing, statement.closing),
        ]
        faults["statement"] = list(statement_faults(bundle.statement, statement.lines))
        lines.writelines(orjson.dumps(line) + b"\n" for line in statement.lines)


def _where(index: int, item: Item) -> str:
    return f"Item {index + 1} (entry {item.entry})"


def _items(bundle: Bundle) -> Iterator[str]:
    """Each is judged by the link that the one before states, so a fault is named only once."""
    previous, last = commitments.first_link(bundle.member), f"the start of {bundle.member}'s chain"
    for index, item in enumerate(bundle.items):
        where = _where(index, item)
        if item.part is not None and sha256(item.part.encode()).hexdigest() != item.hash:
            yield f"{where} has been changed: its part does not match its hash."
        if (item.part is None) != (item.effective > bundle.until):
            yield f"{where} must have its part if, and only if, it is effective by `until`."
        if item.link != commitments.link(
            previous, item.entry, item.known, item.effective, item.hash
        ):
            yield (
                f"{where} does not follow {last}: it has been changed or moved, or an item "
                "between them is missing."
            )
        previous, last = item.link, f"entry {item.entry}"


def _completeness(bundle: Bundle) -> Iterator[str]:
    proof, head = bundle.proof, bundle.head
    if not bundle.items:
        yield "There are no items, and every member's chain has at least its admission."
    elif len(proof.path) != commitments.DEPTH:
        yield f"proof.path has {len(proof.path)} hashes, not {commitments.DEPTH}."
    elif head.members != commitments.root_from(
        bundle.member, bundle.items[-1].link, proof.nonce, proof.path
    ):
        yield (
            f"The chain that ends with entry {bundle.items[-1].entry} does not lead to "
            "head.members: later items are missing, or the chain or the proof has been rewritten."
        )
    if bundle.until > head.known or (bundle.since and bundle.since > bundle.until):
        yield "The period from `since` to `until` does not lie before the head."


def _draw_up(bundle: Bundle) -> tuple[format_1.Statement, MemberState]:
    try:
        found = [
            Excerpt(item.entry, item.known, item.effective, read_part(item.entry, part.encode()))
            for item in bundle.items
            if (part := item.part) is not None
        ]
        if other := next((e for e in found if e.part.member != bundle.member), None):
            raise Unreadable(f"The part of entry {other.seq} is not {bundle.member}'s.")
        statement = format_1.draw_up(bundle.member, bundle.since, bundle.until, bundle.head, found)
        return statement, _closing_state(bundle, found)
    except (JournalError, KeyError, ValueError, ArithmeticError) as error:
        raise Unreadable(f"The items do not add up to a state: {error!r}") from error


def _closing_state(bundle: Bundle, found: Sequence[Excerpt]) -> MemberState:
    """As `state` shows it today. It is handed to the reader, and compared with nothing."""
    holdings = Holdings()
    for excerpt in found:
        for fact in excerpt.part.facts:
            holdings.add(fact)
    known, last = bundle.head.known, found[-1].seq if found else 0
    point = Point(
        at=bundle.until, known_at=known, clock=known, seq=0, known_seq=0, last_reflected=last
    )
    return holdings.state(bundle.member, point)
