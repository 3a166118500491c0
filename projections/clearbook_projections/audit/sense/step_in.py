"""When a member does not pay, money covers one obligation and others give only what they owe."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from clearbook_schemas import facts as f
from clearbook_schemas.facts.failure import (
    GapCovered,
    PrefundingLent,
    RolledOver,
    ShortageDue,
    SwapLineDrawn,
)
from clearbook_schemas.facts.limits import LimitsInForce
from clearbook_schemas.views import Finding

from .dues import Dues
from .register import Register
from .step import ZERO, Step, money

Key = tuple[str, str, date]  # member, currency and settlement date


@dataclass(slots=True)
class _Day:
    """What bears on a member's pay-in, beside what it is due."""

    stood_in: Decimal = ZERO  # by the house, for its terminated transactions
    shortage: Decimal = ZERO
    covered: Decimal = ZERO
    called: Decimal = ZERO
    lent: Decimal = ZERO
    # Prefunding that a roll-over brought here, and that an earlier date's call has used up.
    spoken_for: Decimal = ZERO


@dataclass(slots=True)
class StepIn:
    register: Register
    dues: Dues
    _days: defaultdict[Key, _Day] = field(default_factory=lambda: defaultdict(_Day))
    _currencies: set[tuple[str, str]] = field(default_factory=set)  # in which a member has traded
    _lines: dict[tuple[str, str], Decimal] = field(default_factory=dict)  # by member and currency
    _set_from: defaultdict[tuple[str, str], set[date]] = field(
        default_factory=lambda: defaultdict(set)
    )
    _hedged: dict[str, tuple[date, date]] = field(default_factory=dict)  # its last hedge's dates
    # By member and cut-off. A penalty that follows withdraws it.
    _unless_penalised: dict[tuple[str, str], Finding] = field(default_factory=dict)

    def findings(self, step: Step) -> Iterator[Finding]:
        for penalty in step.facts(f.PenaltyBooked):
            self._unless_penalised.pop((penalty.member, penalty.cut_off), None)
        if step.entry.original and self._unless_penalised:
            yield from self._unless_penalised.values()
            self._unless_penalised = {}
        for message in (*self._covers(step), *self._changed_lines(step)):
            yield step.finding("step_in", message)
        self._prefunding_used_twice(step)
        self._note(step)

    def _covers(self, step: Step) -> Iterator[str]:
        for cover in step.facts(GapCovered):
            member, currency = cover.late_member, cover.currency
            due = self.dues.of(member, "cls", cover.day, currency)
            day = self._days[member, currency, cover.day]
            unpaid = -(due.net + day.stood_in + due.prefunding + due.applied)
            # A part of a pay-in discharges nothing, but an investment loss is a debt of its own.
            if due.paid < 0 or due.paid >= unpaid:
                unpaid -= due.paid
            elif due.paid >= unpaid - day.shortage:
                unpaid = min(unpaid, day.shortage)
            if cover.amount > (missing := max(unpaid - day.covered, ZERO)):
                yield (
                    f"The house steps in for {money(cover.amount, currency)}, and "
                    f"{money(missing, currency)} of {member}'s is unpaid."
                )
            day.covered += cover.amount
            for each in cover.substitutes:
                if each.paid_in != "EUR" and (each.recipient, each.paid_in) not in self._currencies:
                    yield f"{each.recipient} is paid in {each.paid_in}, which it has never cleared."

    def _changed_lines(self, step: Step) -> Iterator[str]:
        """Only the house's own record changes a line while its member has a hedge outstanding."""
        for limit in step.facts(f.LimitSet):
            if limit.limit == "swap_line":
                self._set_from[limit.member, limit.currency].add(limit.since)
        # Format 1 states the line with each date's figures.
        stated = [each for each in step.facts(f.Exposure) if each.settlement_date >= step.today]
        in_force: list[f.Exposure | LimitsInForce] = [*stated, *step.facts(LimitsInForce)]
        for limits in in_force:
            key, line, today = (limits.member, limits.currency), limits.swap_line, step.today
            before, self._lines[key] = self._lines.get(key, line), line
            first, last = self._hedged.get(limits.member, (date.max, date.min))
            if line != before and first < today < last and today not in self._set_from[key]:
                yield (
                    f"The swap line of {limits.member} changes to {money(line, key[1])} while it "
                    "has a hedge outstanding."
                )
        for hedge in step.facts(SwapLineDrawn):
            self._hedged[hedge.member] = (hedge.day, hedge.far_day)

    def _prefunding_used_twice(self, step: Step) -> None:
        for cut_off in step.facts(f.CutOff) if step.facts(f.DeadlinePassed) else ():
            member, currency = cut_off.member, cut_off.currency
            day = self._days.get((member, currency, cut_off.settlement_date))
            penalised = cut_off.penalty and cut_off.penalty.amount
            if cut_off.kind == "prefunding" and day and cut_off.owed and penalised:
                due = self.dues.of(member, "cls", cut_off.settlement_date, currency)
                held = due.prefunding + day.lent
                if held - day.spoken_for < cut_off.owed <= held:
                    self._unless_penalised[member, cut_off.key] = step.finding(
                        "step_in",
                        f"{money(day.spoken_for, currency)} of {member}'s prefunding was rolled "
                        f"over with the payments that it covers, and also meets the call for "
                        f"{cut_off.settlement_date}.",
                    )

    def _note(self, step: Step) -> None:
        days = self._days
        for rolled in step.facts(RolledOver):
            for each in step.postings:
                if each.account == "prefunding" and each.member and each.amount > 0:
                    called = days[each.member, each.currency, rolled.day].called
                    days[each.member, each.currency, rolled.to].spoken_for += min(
                        each.amount, called
                    )
            # A call that moves along with its prefunding accounts for it.
            for call in step.facts(f.PrefundingCalled):
                if call.amount > 0:
                    days[call.member, call.currency, rolled.to].spoken_for -= call.amount
        for call in step.facts(f.PrefundingCalled):
            days[call.member, call.currency, call.settlement_date].called += call.amount
        for loan in step.facts(PrefundingLent):
            days[loan.member, loan.currency, loan.settlement_date].lent += loan.amount
        for loss in step.facts(ShortageDue):
            days[loss.member, loss.currency, loss.settlement_date].shortage += loss.amount
        for each in step.postings:
            if each.channel != "cls" or not each.settlement_date:
                continue
            if each.member and each.transaction:
                self._currencies.add((each.member, each.currency))
            elif each.account == "default_management" and each.tag in self.register.tags:
                member = self.register.tags[each.tag].member
                days[member, each.currency, each.settlement_date].stood_in += each.amount
        if closed := step.closes:
            for key in [key for key in days if key[2] <= closed]:
                del days[key]
