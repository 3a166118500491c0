"""Answers "why?" for any figure of a state, or for the decision on an event."""

from collections.abc import Sequence
from decimal import Decimal
from urllib.parse import unquote

from clearbook_projections import member_state
from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection, NotFoundError
from clearbook_projections.views.history import excerpts, journal
from clearbook_projections.views.holdings import members
from clearbook_schemas.facts import PenaltyBooked
from clearbook_schemas.views import addresses
from clearbook_schemas.views.addresses import Address, AddressError
from clearbook_schemas.views.disputes import Explanation, Figure, Source

from ...errors import ClearbookError
from ...formatting import times
from .. import labels, sources
from ..history import History, facts_in
from . import decisions, dispatch


async def explain(
    connection: Connection, point: Point, member: str, address: str, *, viewer: str | None
) -> Explanation:
    """`address` comes from `clearbook_schemas.addresses`."""
    await sources.require_member(connection, member, viewer)
    section, _, rest = address.partition("/")
    if section in (addresses.DECISIONS, addresses.EVENTS):
        decided = await _decided(connection, point, member, section, rest, viewer)
        term, currency = decisions.explain(decided, member), decisions.currency(decided, member)
        address, title = addresses.of_decision(decided.entry), term.label
    else:
        place = await _place(connection, member, address)
        term = await dispatch.explain(History(connection, member, point), place)
        address, title, currency = str(place), labels.title(place), place.get("currency")
    found, left_out = await sources.fetch(
        connection, dispatch.entries(term), point.known_seq, viewer
    )
    only = term.parts[0] if len(term.parts) == 1 else None
    return Explanation(
        member=member,
        at=point.at,
        known_at=point.known_at,
        address=address,
        title=title,
        currency=currency,
        amount=term.amount,
        formula=term.formula or (only.formula or only.label if only else "Nothing is booked"),
        clause=term.clause,
        steps=term.steps,
        parts=term.parts,
        sources=found,
        sources_left_out=left_out,
    )


async def _place(connection: Connection, member: str, text: str) -> Address:
    try:
        place = addresses.parse(text)
    except AddressError as error:
        raise ClearbookError(str(error)) from error
    if tag := place.get("tag"):
        everyone = await members.query(connection, await sources.locate(connection, None, None))
        own = [found.tag for view in everyone if view.member == member for found in view.tags]
        if tag not in own:
            raise NotFoundError(f"{member} has no TAG {tag}. It has {', '.join(own[:20])}.")
    return place


async def _decided(
    connection: Connection, point: Point, member: str, section: str, name: str, viewer: str | None
) -> Source:
    if not name.isprintable() or len(name) > addresses.MAX_LENGTH:
        raise ClearbookError(f"The address of a decision has two parts, as in {section}/42.")
    if section == addresses.EVENTS:
        name = unquote(name).replace("\0", "")
        lines = await journal.query(connection, point, event_id=name)
        entries, missing = [line.seq for line in lines], f"No event {name}"
    elif name.isascii() and name.isdigit() and len(name) < 19:
        entries, missing = [int(name)], f"No entry {name}"
    else:
        raise ClearbookError(f"{name!r} is not the number of an entry.")
    party = await sources.viewer_for(connection, member)
    # The last one, since a pending event is decided later.
    for told in reversed(await journal.told(connection, entries, point.known_seq)):
        if party.is_party(told):
            return await sources.source(connection, point, told.line.seq, viewer=viewer)
    raise NotFoundError(f"{missing} concerned {member} by then.")


async def find(
    connection: Connection, point: Point, member: str, wanted: Sequence[str]
) -> list[Figure]:
    """The figures whose address or title has all the words.

    They are those of the state that are not zero, and penalties that have been reversed.
    """
    amounts = {
        place: amount
        for place, amount in addresses.figures(await member_state.query(connection, member, point))
        if amount
    }
    for excerpt in await History(connection, member, point).about(excerpts.PENALTIES):
        for booked in facts_in(excerpt, PenaltyBooked):
            key = (booked.kind, booked.charged_on, booked.currency)
            amounts.setdefault(addresses.address("penalties", *key, "amount"), Decimal(0))
    found = [
        Figure(address=str(place), title=labels.title(place), amount=amount)
        for place, amount in amounts.items()
        if all(word.lower() in f"{place} {labels.title(place)}".lower() for word in wanted)
    ]
    if not found:
        matching = f" that matches {' '.join(wanted)!r}" if wanted else ""
        raise NotFoundError(
            f"At {times.in_a_sentence(point.at)}, {member} has no figure{matching}. With no "
            "words, all its figures are listed. For a date that is past and settled, give --at."
        )
    return found
