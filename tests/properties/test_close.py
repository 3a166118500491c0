"""A close in columns gives what the plain rule gives for each transaction."""

import random
from datetime import date, time, timedelta
from decimal import Decimal, localcontext
from fractions import Fraction

from clearbook_rulebook.basics.money import EXACT
from clearbook_rulebook.margin import daily, valuation
from clearbook_rulebook.members.elections import model_for
from clearbook_schemas.facts import TagValued, TransactionClosed
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.facts.trades import Flow, RoundedDownFlow
from clearbook_schemas.frankfurt import moment_on
from clearbook_schemas.scalars import MAX_DECIMALS, MAX_WHOLE_DIGITS
from tests.support.story import M, Story, forward
from tests.support.swap_simulation import SwapSimulation
from tests.support.swaps import irs

in_columns = valuation.value


def one_by_one(book, day):
    """The rows of each TAG and convention, and the transactions that mature."""
    groups, matured = {}, []
    for name, each in sorted((book.transactions | book.running_off).items()):
        trade = book.trades[each.trade] if name in book.transactions else None
        tag, convention = book.tags[each.tag], each.convention
        if convention.days(book.calendars).is_open(day) and not (trade and trade.novated_on > day):
            accrual = daily.accrual(daily.heading(book, tag, convention, day))
            model = model_for(book, tag, convention.family, moment_on(day, time.max))
            row = daily.row(book, each, day, accrual, model)
            groups.setdefault((tag.id, convention), []).append(row)
            matured += [name] if trade and trade.last_day <= day else []
    return list(groups.values()), matured


def checked(book, day):
    facts = list(in_columns(book, day))
    groups, matured = one_by_one(book, day)
    assert [list(fact.transactions) for fact in facts if type(fact) is TagValued] == groups
    assert [fact.transaction for fact in facts if type(fact) is TransactionClosed] == matured
    due = sum(row.amount + row.alignment for rows in groups for row in rows)
    assert sum(fact.amount for fact in facts if type(fact) is Posting) == due
    return facts


def test_through_coupons_netting_transfers_and_maturities(monkeypatch):
    monkeypatch.setattr(valuation, "value", checked)
    monkeypatch.setattr(SwapSimulation, "steps_a_day", 6)
    rows = [row for fact in SwapSimulation(3).run().facts(TagValued) for row in fact.transactions]
    assert any(row.next_flows for row in rows) and any(row.alignment for row in rows)


def test_for_any_amount_that_is_accepted():
    story, day, draw = Story("2023-03-06 09:00"), date(2023, 3, 6), random.Random(1)
    for _ in range(4):
        story.trade(forward(M, M, "2023-06-20"))
        for currency in ("EUR", "JPY", "NOK"):
            story.trade(irs(10 * M, "0.03", date(2023, 3, 15), date(2025, 3, 15), currency))
    book = story.book

    def number(digits, decimals):
        """Often a half of a cent or a yen, and often the largest there is."""
        most = 10 ** (digits + decimals) - 1
        whole = draw.choice((draw.randint(0, most), most, draw.randint(0, 200) * 5))
        return Decimal(draw.choice((-1, 1)) * whole).scaleb(-decimals)

    with localcontext(EXACT):
        for _ in range(100):
            digits = draw.choice((2, 9, MAX_WHOLE_DIGITS))
            decimals = draw.choice((0, 1, 2, 3, MAX_DECIMALS))
            book.market.prices[day] = {name: number(digits, decimals) for name in book.trades}
            book.market.spots["EUR/USD", day] = abs(number(1, decimals))
            for trade in book.trades.values():
                currencies = ("USD", "EUR") if trade.pair else (trade.convention.currency,)
                trade.flows = tuple(
                    draw.choice((Flow, Flow, Flow, RoundedDownFlow))(
                        day + timedelta(draw.choice((0, 1, 1, 2, 9))),
                        draw.choice(currencies),
                        draw.choice((Decimal, Fraction))(number(digits, decimals)),
                    )
                    for _ in range(draw.randint(1, 3))
                )
            parts = draw.choice((1, 2, 3, 10**17))
            for each in book.transactions.values():
                convention = each.convention
                each.share = Fraction(draw.randint(-2 * parts, 2 * parts), parts)
                each.margined_units, each.margined_before_units = (
                    int(number(digits + 4, 0)) for _ in range(2)
                )
                rate_date = convention.rate_date(book.calendars, day)
                book.market.overnight[convention.currency, rate_date] = number(0, decimals)
            assert len(checked(book, day)) > 8
