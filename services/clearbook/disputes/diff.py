"""Compares a member's figures at two points, and names the entries that made the difference."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.balances import ladders
from clearbook_projections.views.history import excerpts
from clearbook_schemas.facts import Fact
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.views.addresses import FIGURES, KEYS, Address
from clearbook_schemas.views.disputes import (
    Contribution,
    Difference,
    FigureChange,
    ModelChange,
    Times,
)

from . import effects, labels, sources
from .effects import Running
from .term_trees import ZERO


async def diff(
    connection: Connection, before: Point, after: Point, member: str, *, viewer: str | None
) -> Difference:
    """A row that a state no longer shows, because its date has passed, has not changed by that."""
    await sources.require_member(connection, member, viewer)
    between = await excerpts.between(connection, member, before, after)
    was, now, made = await _compare(connection, member, before, after, between)
    changes = [
        change.model_copy(update={"entries": tuple(made[place])})
        for place, change in changed(was, now, made)
    ]
    models = [
        ModelChange(transaction=name, before=model, after=now.models[name])
        for name, model in sorted(was.models.items())
        if now.models.get(name, model) != model
    ]
    entries = {contribution.entry for change in changes for contribution in change.entries}
    entries.update(_electing(between, {change.transaction for change in models}))
    last = max(before.known_seq, after.known_seq)
    found, left_out = await sources.fetch(connection, entries, last, viewer)
    return Difference(
        member=member,
        before=Times(at=before.at, known_at=before.known_at),
        after=Times(at=after.at, known_at=after.known_at),
        changes=tuple(changes),
        models=tuple(models),
        sources=found,
        sources_left_out=left_out,
    )


async def _compare(
    connection: Connection, member: str, before: Point, after: Point, between: list[Excerpt]
) -> tuple[Running, Running, dict[Address, list[Contribution]]]:
    """The figures at both points, and what each entry adds to the difference.

    Only sums are ever back-dated. So a figure that an entry replaces can be followed in the
    journal's order from the point that has fewer entries, and a sum needs no order.
    """
    earlier, later, sign = (before, after, 1) if before.seq <= after.seq else (after, before, -1)
    # Each entry's facts, and whether they count at `after` rather than at `before`.
    steps: list[tuple[int, Sequence[Fact], bool]] = [
        (one.seq, one.part.facts, one.seq <= after.known_seq and one.effective <= after.at)
        for one in between
    ]
    derived, assessed = await ladders.changes(connection, member, earlier.seq, later.seq)
    steps += ((seq, uses, later is after) for seq, uses in assessed.items())
    facts = [fact for _, own, _ in steps for fact in own]
    first = await effects.at(connection, member, earlier, facts)
    first.record_all(derived.values())
    walk = Running(dict(first.figures), dict(first.models))
    second = Running(dict(first.figures), walk.models)
    made: dict[Address, list[Contribution]] = {}
    for seq, own, added in sorted(steps, key=lambda step: step[0]):
        for place, change in walk.record_all(own).items():
            amount = change if added else -change
            second.figures[place] = second.figures.get(place, ZERO) + sign * amount
            made.setdefault(place, []).append(Contribution(entry=seq, amount=amount))
    return (first, second, made) if earlier is before else (second, first, made)


def changed(
    was: Running, now: Running, places: Iterable[Address]
) -> list[tuple[Address, FigureChange]]:
    """In the order of a state."""
    found = []
    for place in sorted(places, key=_order):
        old, new = was.figures.get(place, ZERO), now.figures.get(place, ZERO)
        if old != new:
            found.append((place, _change(place, old, new)))
    return found


def _change(place: Address, old: Decimal, new: Decimal) -> FigureChange:
    return FigureChange(
        address=str(place), title=labels.title(place), before=old, after=new, change=new - old
    )


def _order(place: Address) -> tuple[int, str, tuple[str, ...], int]:
    section, day = place.section, place.get("settlement_date") or ""
    return list(KEYS).index(section), day, place.key, FIGURES[section].index(place.figure)


def _electing(between: Iterable[Excerpt], transactions: set[str]) -> set[int]:
    if not transactions:
        return set()
    subjects = set(map(excerpts.transaction, transactions))
    return {excerpt.seq for excerpt in between if subjects & excerpts.subjects(excerpt.part.facts)}
