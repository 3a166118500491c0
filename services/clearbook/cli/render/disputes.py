"""Explanations, comparisons and trials, laid out for a terminal."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import count

from clearbook_schemas.events.reading import printable
from clearbook_schemas.views import disputes as d

from ...disputes.labels import money
from ...formatting.amounts import number
from ...formatting.summaries import foremost, tightest
from ...formatting.times import in_a_sentence as moment
from . import brief, screen
from .reasons import explained

MOST_PARTS = 12
MOST_CHANGES = 40
MOST_ENTRIES = 6
MOST_SOURCES = 40
TEXT_WIDTH = 72

Row = tuple[str, str, int | None, str]  # text, amount, entry, style


def figures(found: Sequence[d.Figure], *, everything: bool) -> None:
    """Each list has its turn, so that thousands of positions do not hide a penalty."""
    turns: defaultdict[str, Iterator[int]] = defaultdict(count)
    turn = {row.address: next(turns[row.address.partition("/")[0]]) for row in found}
    most = None if everything else brief.MOST_ROWS
    kept = foremost(found, most, lambda row: turn[row.address])
    screen.table("", ["amount", "address"], [(row.amount, row.address) for row in kept])
    brief.left_out(len(found) - len(kept), "more figures")
    screen.say("\nGive one of these addresses to have it explained.", "dim")


def explanation(found: d.Explanation, *, everything: bool, events: bool) -> None:
    amount = money(found.amount, found.currency) if found.currency else number(found.amount)
    screen.say(found.title + (f": {amount}" if found.parts or found.currency else ""), "bold")
    clause = f", {found.clause}" if found.clause else ""
    screen.say(
        f"{found.member} at {moment(found.at)}, as known at {moment(found.known_at)}{clause}",
        "dim",
    )
    rows = [row for step in found.steps for row in _step(step, "")]
    if rows:
        rows.append(("", "", None, ""))
    rows += _terms(found.parts, "", None if everything else MOST_PARTS)
    rows += _wrapped(f"= {found.formula}", "", amount, None, "bold")
    screen.say()
    width = max(len(row[1]) for row in rows)
    for text, figure, entry, style in rows:
        cited = f"  #{entry}" if entry else ""
        screen.say(f"{text:<{TEXT_WIDTH}}  {figure:>{width}}{cited}".rstrip(), style)
    _sources(found.sources, found.sources_left_out, everything=everything, events=events)


def _wrapped(text: str, indent: str, amount: str, entry: int | None, style: str) -> Iterator[Row]:
    first, *rest = textwrap.wrap(
        text,
        TEXT_WIDTH,
        initial_indent=indent,
        subsequent_indent=f"{indent}  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    yield first, amount, entry, style
    yield from ((line, "", None, style) for line in rest)


def _step(step: d.Step, indent: str) -> Iterator[Row]:
    result = "" if step.result is None else f"{step.currency} {number(step.result)}"
    return _wrapped(f"{step.label}: {step.formula}", indent, result, step.entry, "cyan")


def _terms(terms: Sequence[d.Term], indent: str, most: int | None) -> Iterator[Row]:
    hidden: list[d.Term] = []
    if most and len(terms) > most:
        by_size = sorted(terms, key=lambda term: abs(term.amount), reverse=True)
        terms, hidden = by_size[: most - 1], by_size[most - 1 :]
    for term in terms:
        yield from _wrapped(term.label, indent, number(term.amount), term.entry, "")
        # The parts below spell a sum out.
        if term.formula and not term.parts:
            yield from _wrapped(term.formula, f"{indent}    ", "", None, "dim")
        for step in term.steps:
            yield from _step(step, f"{indent}    ")
        yield from _terms(term.parts, f"{indent}  ", most)
    if hidden:
        rest = number(sum((term.amount for term in hidden), Decimal(0)))
        yield f"{indent}{len(hidden):,} smaller parts (--all shows them)", rest, None, ""


def _sources(
    sources: Sequence[d.Source], left_out: int, *, everything: bool, events: bool = False
) -> None:
    if not sources:
        return
    latest = sources if everything or events else sources[-MOST_SOURCES:]
    rows = [
        (
            source.entry,
            moment(source.effective),
            moment(source.known) if source.known > source.effective else "",
            source.kind,
            source.id or (f"follows from #{source.cause}" if source.cause else ""),
        )
        for source in latest
    ]
    screen.table("Entries", ["#", "effective", "known later", "kind", "event"], rows)
    brief.left_out(len(sources) - len(latest), "earlier entries")
    if left_out:
        screen.say(f"A further {left_out:,} earlier entries are left out.", "dim")
    for source in sources if events else ():
        if source.event or source.shown == "withheld":
            note = "" if source.shown == "whole" else f" ({source.shown})"
            screen.say(f"\n#{source.entry}{note}", "bold")
            screen.say(printable(source.event or ""))


def _changes(title: str, changes: Sequence[d.FigureChange], *, everything: bool) -> None:
    shown = changes if everything else changes[:MOST_CHANGES]
    headings = ["figure", "before", "after", "change", "entries"]
    rows = [(c.address, c.before, c.after, c.change, _cited(c.entries)) for c in shown]
    columns = 5 if any(change.entries for change in changes) else 4
    screen.table(title, headings[:columns], [row[:columns] for row in rows])
    if len(shown) < len(changes):
        screen.say(f"{len(changes) - len(shown):,} more figures (--all shows them)", "dim")


def _cited(entries: Sequence[d.Contribution]) -> str:
    more = f" and {len(entries) - MOST_ENTRIES:,} more" if len(entries) > MOST_ENTRIES else ""
    return " ".join(f"#{one.entry}" for one in entries[:MOST_ENTRIES]) + more


def difference(found: d.Difference, *, everything: bool) -> None:
    screen.say(found.member, "bold")
    for side, times in (("before", found.before), ("after", found.after)):
        screen.say(
            f"{side:<8}at {moment(times.at)}, as known at {moment(times.known_at)}",
            "dim",
        )
    if found.changes:
        _changes("Figures", found.changes, everything=everything)
    else:
        screen.say("\nNo figure differs.")
    if found.models:
        models = found.models if everything else found.models[:MOST_CHANGES]
        screen.views("Margin models", models)
        brief.left_out(len(found.models) - len(models), "more transactions")
    _sources(found.sources, found.sources_left_out, everything=everything)


def verdicts(events: Sequence[d.Redecided]) -> None:
    for event in events:
        was = f"was {event.was.status}" if event.was else "is added"
        now = f"would be {event.would_be.status}" if event.would_be else "is left out"
        entry = f" (#{event.entry})" if event.entry else ""
        screen.say(f"{event.type} {event.id}{entry} {was} and {now}", "bold")
        for reason in event.would_be.reasons if event.would_be else ():
            screen.say(f"  {explained(reason)}")
        for line in event.differences:
            screen.say(f"  {line}")


def trial(found: d.WhatIf, *, everything: bool) -> None:
    screen.say(
        f"Tried on a copy, from {moment(found.replayed_from)} to {moment(found.until)}. "
        "The book is untouched.\n",
        "dim",
    )
    verdicts(found.events)
    for title, alerts in (("raised", found.alerts_added), ("avoided", found.alerts_avoided)):
        if alerts:
            rows = [(moment(alert.time), alert.type, alert.message) for alert in alerts]
            screen.table(f"Alerts that would be {title}", ["time", "type", ""], rows, prose=True)
    for effect in found.members:
        _changes(effect.member, effect.changes, everything=everything)
    if not found.members:
        screen.say("\nNo figure would differ.")
    if found.headroom:
        headroom(found.headroom, "Headroom afterwards", everything=everything)


def headroom(rows: Sequence[d.Headroom], title: str = "Headroom", *, everything: bool) -> None:
    if not rows:
        screen.say(f"{title}: no member has a date with limits", "dim")
        return
    kept = rows if everything else tightest(rows, brief.MOST_ROWS)
    screen.table(
        title,
        ["member", "date", "ccy", "can pay in", "pay-in limit", "can receive", "pay-out limit"],
        [
            (
                r.member,
                r.settlement_date,
                r.currency,
                r.pay_in,
                r.pay_in_limit,
                r.pay_out,
                r.pay_out_limit,
            )
            for r in kept
        ],
    )
    brief.left_out(len(rows) - len(kept), "dates with more headroom")
