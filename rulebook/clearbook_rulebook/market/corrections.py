"""Puts right what was booked on a fixing or a price that has since been corrected."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, time
from decimal import Decimal
from typing import NamedTuple

from clearbook_schemas import facts as f
from clearbook_schemas.events import AdjustmentBooked, Event
from clearbook_schemas.events.failure import CLS_CURRENCIES
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.facts.trades import Shares
from clearbook_schemas.facts.valuations import Valuations
from clearbook_schemas.frankfurt import moment_on
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.scalars import Channel

from .. import products
from ..basics.calendars import BusinessDays
from ..basics.money import ZERO, money, round_money
from ..book import Book, Transaction, packed_products
from ..decision import Decision, Rejected, accept, reject_if
from ..margin import daily
from ..members.admission import unknown_tags
from ..members.elections import model_for
from ..notices import next_cash_run, notice
from ..products import Convention, rates
from ..trading import coupons, house_positions, transactions


def still_open(book: Book, channel: Channel, days: BusinessDays, day: date) -> date:
    """The date itself until its cut-off, and after that the next one whose cut-off lies ahead."""
    while (
        moment_on(day, book.parameters.cls_cut_off) <= book.clock
        or (channel, day) in book.confirmed
    ):
        day = days.add(day, 1)
    return day


def adjust_coupons(book: Book, changed: set[tuple[str, date]]) -> Iterator[f.Fact]:
    """Each holder gets the difference between the two rounded amounts."""
    flows: dict[str, dict[str, f.Flow]] = {}
    for (name, key), (kept, old) in book.coupons.items():
        if changed.isdisjoint(fixing[:2] for fixing in old.fixings):
            continue
        product = packed_products.product(kept)
        due = coupons.as_fixed(product, old, book.calendars)
        known = rates.amount(due.payment, coupons.fixings(book), book.calendars)
        if isinstance(known, rates.Missing):
            continue  # the fixings now give no amount, and the next correction of them will
        priced = coupons.priced_at(due, known, rates.Settlement(old.flow.day, old.interest))
        flow = priced.flow
        yield coupons.record(name, priced, old.holders, old.house)
        convention = products.convention(product)
        day = still_open(
            book, convention.channel, coupons.settlement_days(product, book.calendars), flow.day
        )
        for holder in old.holders:
            was, now = (
                transactions.posting(
                    book.tags[holder.tag], convention, holder.transaction, each, holder.share
                )
                for each in (old.flow, flow)
            )
            if difference := now.amount - was.amount:
                # On a later date it is no part of the coupon, which a holiday would move.
                yield replace(
                    now,
                    amount=difference,
                    settlement_date=day,
                    account="flows" if day == flow.day else "cash_settlement",
                )
        for holder in old.house:
            was, now = (
                house_positions.paying(
                    "terminated", holder, each._replace(day=day), convention.channel
                )
                for each in (old.flow, flow)
            )
            if difference := now.amount - was.amount:
                yield from _in_place_of(book, holder.tag, replace(now, amount=difference))
        if day == flow.day and name in book.trades:
            flows.setdefault(name, {})[key] = flow
    for name, corrected in flows.items():
        trade = book.trades[name]
        yield f.FlowsReplaced(
            name, tuple(corrected.get(flow.key, flow) for flow in trade.flows), trade.schedule
        )


def _in_place_of(book: Book, tag: str, posting: Posting) -> Iterator[f.Fact]:
    """The house stands in for a TAG only until its default is closed."""
    member, currency = book.tags[tag].member, posting.currency
    if book.defaults[member].payable is None:
        yield posting
        return
    day = next_cash_run(book, posting.settlement_date)
    yield Posting(
        member=member,
        account="cash_settlement",
        currency=currency,
        amount=posting.amount,
        channel="cash",
        settlement_date=day,
        tag=tag,
    )
    text = (
        f"A corrected fixing changes a payment of {posting.transaction}, which the house held for "
        f"{tag}. That adds {money(posting.amount, currency)} to its difference claim, on {day}."
    )
    yield notice(
        book,
        member,
        "close_out",
        "Chapter I 7.3",
        text,
        currency=currency,
        figures={"amount": posting.amount},
    )


def next_payable(book: Book, convention: Convention, day: date) -> date:
    return still_open(
        book,
        convention.channel,
        convention.days(book.calendars),
        convention.payable(book.calendars, day),
    )


def valued_on(book: Book, day: date) -> Iterator[tuple[Transaction, Shares]]:
    """The transactions of the last close, with the shares that they had then."""
    for name, each in sorted((book.as_valued | book.transactions | book.running_off).items()):
        if each.valued_on == day:
            yield each, book.as_valued.get(name, each).shares


class Revalued(NamedTuple):
    """A transaction's figures of the last close, as they should have been."""

    transaction: Transaction
    npv: Decimal
    next_flows: Decimal


def margin_differences(
    book: Book, day: date, revalued: Iterable[Revalued], *, of_spot: bool = False
) -> Iterator[f.Fact]:
    groups: dict[tuple[str, Convention], list[f.Valued]] = {}
    for transaction, npv, next_flows in revalued:
        tag, convention = book.tags[transaction.tag], transaction.convention
        row = f.Valued(
            transaction=transaction.id,
            npv=npv,
            next_flows=next_flows,
            amount=npv - next_flows - transaction.margined,
            alignment=ZERO,
            model=model_for(book, tag, convention.family, moment_on(day, time.max)),
            aligned_on=ZERO,
        )
        groups.setdefault((tag.id, convention), []).append(row)
    for (name, convention), rows in groups.items():
        heading = daily.heading(book, book.tags[name], convention, day)
        payable = next_payable(book, convention, day)
        yield from daily.booked(
            replace(heading, payable=payable, corrects=True, of_spot=of_spot),
            convention,
            Valuations.of(rows),
        )


def adjust_margin(book: Book, day: date, corrected: set[str]) -> Iterator[f.Fact]:
    revalued = (
        Revalued(transaction=each, npv=npv, next_flows=each.npv - each.margined)
        for each, shares in valued_on(book, day)
        if not corrected.isdisjoint(dict(shares))
        and (npv := daily.npv(book, shares, each.convention.currency, day)) != each.npv
    )
    return margin_differences(book, day, revalued)


def adjust_cash(book: Book, day: date, corrected: set[str]) -> Iterator[f.Fact]:
    for tag in book.tags.values():
        for settled in tag.cash_settled:
            if corrected.isdisjoint(dict(settled.shares)):
                continue
            convention = book.trades[settled.shares[0][0]].convention
            npv = daily.npv(book, settled.shares, convention.currency, day)
            if npv != settled.npv:
                yield replace(settled, npv=npv, corrects=settled.npv)
                yield daily.cash_posting(
                    tag,
                    settled.transaction,
                    convention,
                    npv - settled.npv,
                    next_payable(book, convention, day),
                )


def adjust(book: Book, event: Event[AdjustmentBooked]) -> Decision:
    """For what no correction of an input can put right any more."""
    data = event.data
    reject_if(unknown_tags(book, [data.tag]))
    if data.channel == "cls" and data.currency not in CLS_CURRENCIES:
        raise Rejected(Reason("currency", f"CLS does not settle {data.currency}."))
    days = book.calendars.channel(data.channel, data.currency)
    first = still_open(book, data.channel, days, days.following(data.settlement_date))
    if first != data.settlement_date:
        raise Rejected(
            Reason(
                "settlement_day",
                f"Nothing more can settle on {data.settlement_date}; the next day is {first}.",
            )
        )
    tag, amount = book.tags[data.tag], round_money(data.amount, data.currency)
    return accept(
        [
            Posting(
                member=tag.member,
                account="cash_settlement",
                currency=data.currency,
                amount=amount,
                channel=data.channel,
                settlement_date=first,
                tag=tag.id,
            ),
            Posting(None, "adjustments", data.currency, -amount),
        ]
    )
