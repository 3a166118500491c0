"""The day and a trade, in a terminal."""

from collections.abc import Callable, Iterable

from clearbook_schemas.views.today import Action, Line, Lines, OpenAlert, PaymentDue, Task, Today
from clearbook_schemas.views.trade import TradeView

from ...formatting import alerts, terms, times
from ...formatting.amounts import number
from . import loads, screen
from .screen import say


def today(found: Today) -> None:
    if found.clock is None:
        say("The book is empty. `clearbook load FILE` begins it.")
        return
    kind = "live" if found.live else "not live: only events move its clock"
    say(f"{times.with_zone(found.clock)}, entry {found.entry}. The book is {kind}.", "bold")
    say(f"\nServices: {'need attention' if found.problems else 'well'}", "bold")
    for problem in found.problems:
        _line(problem.message, problem.actions)
    say("\nNext deadlines", "bold")
    for place, deadline in enumerate(found.deadlines):
        _line(f"{times.brief(deadline.time)}  {deadline.title}", [] if place else deadline.actions)
    _section("To be paid in", found.pay_ins, _due)
    _section("To be paid out", found.pay_outs, _due)
    _section("Open alerts", found.alerts, _alert)
    _section("Awaiting approval", found.approvals, _task)
    _section(f"To close {found.next_close or 'the day'}", found.close, _task)


def _section(title: str, lines: Lines[Line], show: Callable[[Line], None]) -> None:
    say(f"\n{title}" if lines.total else f"\n{title}: none", "bold" if lines.total else "dim")
    for line in lines.items:
        show(line)
    if more := lines.total - len(lines.items):
        say(f"  and {more:,} more, which --all lists")


def _line(text: str, actions: Iterable[Action]) -> None:
    say(f"  {text}")
    for action in actions:
        say(f"      {action.command}", "dim")


def _due(due: PaymentDue) -> None:
    by = f", by {times.brief(due.by)}" if due.by else ""
    what = f"{due.purpose} for {due.tag or due.settlement_date}{by}{', OVERDUE' * due.overdue}"
    _line(f"{due.member}  {due.currency} {number(due.amount)}  {what}", due.actions)


def _alert(line: OpenAlert) -> None:
    told = " ".join([line.alert.message, *alerts.since_raised(line.alert)])
    _line(f"{line.severity}: {told}", line.actions)


def _task(task: Task) -> None:
    _line(task.message, task.actions)


def trade(found: TradeView) -> None:
    waiting = f", and waits for {found.waits_for}" if found.waits_for else ""
    say(f"Trade {found.trade} is {found.status}{waiting}.", "bold")
    for decision in found.decisions:
        made = f"{times.to_the_second(decision.time)}  {decision.status} in entry {decision.entry}"
        loads.outcome(made, decision.reasons)
    parties = [(f"party {party}", account) for party, account in found.accounts.items()]
    if found.product:
        listed = [*parties, *terms.listed(found.product, number)]
        screen.table("Terms", ("term", "value"), listed, prose=True)
    if not found.transactions:
        return
    hidden = ("opened_entry", "ended_entry")
    screen.views("Transactions", found.transactions, "trade", *hidden)
    if found.more_transactions:
        say(f"and {found.more_transactions:,} more. --member keeps to one member's.")
    if found.relatives:
        screen.views("What they came from or became", found.relatives, *hidden)
    screen.views("Payments", found.payments)
    detail = ("tag", "family", "contract", "aligned_on", "overnight_rate", "days", "basis")
    screen.views("Daily margin", found.margin or found.futures_margin, *detail)
    if found.earlier_margin:
        say("There are earlier closes, which a larger --closes shows.")
