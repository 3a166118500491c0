"""The limit check at novation (Chapter VIII 1.2.3(1) no. 10)."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from clearbook_schemas.facts import Fact, ForecastChanged
from clearbook_schemas.facts.limits import LimitsInForce
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.formulas.exposure import Ladder, Window
from clearbook_schemas.formulas.limits import pay_in, prefunding, stressed_pay_out
from clearbook_schemas.outcomes import Breach, Reason, TagTotal
from clearbook_schemas.scalars import LIMIT_CURRENCIES

from ..basics.money import ZERO, money
from ..book import Book, Member
from . import forecast, levels

CLAUSE = "Chapter VIII 1.2.3(1) no. 10"
DAYS_CHECKED = 2


def breaches(book: Book, pair: str, facts: Sequence[Fact]) -> Iterator[Reason]:
    """The measures that booking the facts would raise. A trade that lowers a breach passes."""
    days = book.calendars.pair(pair)
    checked = [days.add(book.today, count + 1) for count in range(DAYS_CHECKED)]
    added = _ladders(facts, checked[-1])
    if not added:
        return
    cls, dates = book.calendars.cls, {key for ladder in added.values() for key in ladder.flows}
    # Flows bear on no earlier date, and in GBP on no other.
    first = min((day for _, day in dates), default=date.min)
    windows = [
        forecast.window(cls, currency, day)
        for day in checked
        for currency in LIMIT_CURRENCIES
        if (day >= first if currency == "USD" else (currency, day) in dates)
    ]
    for name in dict.fromkeys(book.tags[tag].member for tag in added):
        member = book.members[name]
        own = [(tag, ladder) for tag, ladder in added.items() if tag in member.tags]
        for window in windows:
            change = {tag: window.total(ladder, book.last_close) for tag, ladder in own}
            if any(change.values()):
                yield from _compare(book, member, window, change)


def _ladders(facts: Sequence[Fact], last: date) -> dict[str, Ladder]:
    ladders: dict[str, Ladder] = {}
    for fact in facts:
        if (
            type(fact) is Posting
            and fact.tag
            and fact.settlement_date
            and fact.settlement_date <= last
        ):
            ladder = ladders.get(fact.tag) or ladders.setdefault(fact.tag, Ladder())
            ladder.flows.add((fact.currency, fact.settlement_date), fact.amount)
        elif type(fact) is ForecastChanged and fact.settlement_date <= last:
            ladders[fact.tag].forecast.add(fact.settlement_date, fact.change)
    return ladders


def _compare(
    book: Book, member: Member, window: Window, change: dict[str, Decimal]
) -> Iterator[Reason]:
    currency, day, last_close = window.currency, window.day, book.last_close
    in_force = levels.in_force(book, member, currency)
    counted = window.tag_totals(member.tags.values(), last_close)
    # No measure can exceed the sum of all amounts, whichever way they go.
    gross = sum(map(abs, change.values()), ZERO)
    for each in counted:
        gross += abs(each.total) + each.stress
    if gross <= in_force.pay_in_limit and gross <= in_force.swap_line:
        return
    found = {each.tag: each for each in counted}
    before = [
        found.get(name) or TagTotal(tag=name, client=tag.kind == "client", total=ZERO, stress=ZERO)
        for name, tag in member.tags.items()
    ]
    after = [each._replace(total=each.total + change.get(each.tag, ZERO)) for each in before]

    def breach(over: Decimal) -> Breach:
        return Breach(
            currency=currency,
            settlement_date=day,
            before=tuple(before),
            change=change,
            swap_line=in_force.swap_line,
            pay_in_limit=in_force.pay_in_limit,
            buffer=in_force.buffer,
            over=over,
        )

    def required(tags: Sequence[TagTotal]) -> Decimal:
        return prefunding(tags, limit=in_force.pay_in_limit, buffer=in_force.buffer).amount

    over = required(after)
    if over and over > required(before):
        message = f"{member.id} would pay in {_pay_in(after, in_force, over, currency, day)}."
        yield Reason("pay_in_limit", message, CLAUSE, member.id, breach=breach(over))

    # Stress amounts are never negative, so the plain excess cannot rise unless this one does.
    over = stressed_pay_out(after) - in_force.swap_line
    if over > 0 and stressed_pay_out(after) > stressed_pay_out(before):
        stress = sum((tag.stress for tag in after), ZERO)
        message = (
            f"{member.id} would receive {money(stressed_pay_out(after), currency)} on {day}"
            + (f" with its stress of {stress:,.2f}" if stress else "")
            + f", {over:,.2f} over its limit of {in_force.swap_line:,.2f}."
        )
        yield Reason("pay_out_limit", message, CLAUSE, member.id, breach=breach(over))


def _pay_in(
    tags: Sequence[TagTotal], in_force: LimitsInForce, over: Decimal, currency: str, day: date
) -> str:
    if pay_in(tags) - in_force.pay_in_limit == over:
        return (
            f"{money(pay_in(tags), currency)} on {day}, {over:,.2f} over its "
            f"limit of {in_force.pay_in_limit:,.2f}"
        )
    return (
        f"{money(pay_in(tags, stressed=True), currency)} on {day} under stress, "
        f"{over:,.2f} over its limit of {in_force.pay_in_limit:,.2f} and buffer of "
        f"{in_force.buffer:,.2f}"
    )
