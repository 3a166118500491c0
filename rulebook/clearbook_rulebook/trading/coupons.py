"""When a swap's payments are booked.

Each is fixed at the close that margins it, and from then on stays with its holders. A
cross-currency swap's are booked before that, as soon as they are known, because limits count them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from clearbook_schemas import facts as f
from clearbook_schemas.facts.trades import Accrued, Holder, RoundedDownFlow, Schedule
from clearbook_schemas.products import Product
from clearbook_schemas.views import Need

from .. import products
from ..basics.calendars import BusinessDays, Calendars
from ..basics.holiday_corrections import corrected
from ..book import Book, Trade
from ..decision import Decision, accept
from ..products import FX, rates
from . import house_positions, transactions


class Due(NamedTuple):
    run: str
    number: int
    day: date  # on which it settles
    payment: rates.Payment

    @property
    def key(self) -> str:
        return f"{self.run}#{self.number}"


class Priced(NamedTuple):
    flow: f.Flow
    known: rates.Known
    settlement: rates.Settlement


def all_payments(
    product: Product,
    calendars: Calendars,
    fixed_bounds: rates.FixedBounds = (),
    begun: tuple[str, ...] = (),
) -> Iterator[Due]:
    """Numbered within runs, such as a leg's coupons, since a new holiday can change their dates."""
    if isinstance(product, FX):
        return
    for run, number, payment in rates.numbered(product, calendars, fixed_bounds, begun):
        yield Due(run, number, rates.settlement_day(payment, calendars), payment)


def of_trade(trade: Trade, calendars: Calendars) -> Iterator[Due]:
    return all_payments(trade.product, calendars, trade.fixed_bounds, trade.begun)


def outstanding(trade: Trade, calendars: Calendars) -> list[Due]:
    """Those not yet fixed."""
    done = trade.schedule.done if trade.schedule else {}
    return [due for due in of_trade(trade, calendars) if due.number > done.get(due.run, 0)]


def as_fixed(product: Product, coupon: f.CouponFixed, calendars: Calendars) -> Due:
    """A payment with the periods that it was fixed for, whatever holidays are known since."""
    run, _, number = coupon.flow.key.partition("#")
    fixed_bounds = rates.bounds(coupon)
    found = [due for due in all_payments(product, calendars, fixed_bounds) if due.run == run]
    ends = [period.end for period in coupon.periods]
    same = (due for due in found if ends and due.payment.periods[-1].end == ends[-1])
    due = next(same, None) or next(due for due in found if due.key == coupon.flow.key)
    return due._replace(number=int(number))


def _schedule(
    done: dict[str, int], left: Iterable[Due], booked: Iterable[f.Flow], earliest: date
) -> Schedule:
    days = [due.day for due in left]
    return Schedule(
        done, min(days, default=None), max([earliest, *days, *(flow.day for flow in booked)])
    )


def fixed_through(book: Book, product: Product) -> date:
    """The last close fixed the payments of such products up to this day."""
    if book.last_close == date.min:
        return date.min
    return products.convention(product).payable(book.calendars, book.last_close)


def is_owed(book: Book, due: Due, after: date) -> bool:
    return due.day > after and rates.is_owed(due.payment, book.today, book.calendars)


def new_trade(book: Book, name: str, product: Product, after: date = date.min) -> Trade:
    """Payments due too soon after novation are not owed (Chapter VIII 2.2.1(3) and 4.2.1(4))."""
    dues = list(all_payments(product, book.calendars))
    owed = [is_owed(book, due, after) for due in dues]
    if begun := tuple({due.run: None for due, owes in zip(dues, owed, strict=True) if not owes}):
        dues = list(all_payments(product, book.calendars, begun=begun))
    done, left = {}, []
    for due, owes in zip(dues, owed, strict=True):
        if owes:
            left.append(due)
        else:
            done[due.run] = due.number
    trade = Trade(
        id=name,
        terms=product,
        convention=products.convention(product),
        flows=(),
        schedule=_schedule(done, left, (), book.today),
        novated_on=book.today,
        begun=begun,
    )
    trade.flows = _known_ahead(book, trade, left)
    return trade


def fixings(book: Book) -> rates.FixingTables:
    return rates.FixingTables(book.market.fixings, book.market.fallbacks, book.market.successors)


def price(book: Book, due: Due) -> Priced | list[Need]:
    known = rates.amount(due.payment, fixings(book), book.calendars)
    settlement = rates.settlement(
        due.payment, lambda *key: book.market.overnight.get(key), book.calendars
    )
    if isinstance(known, rates.Known) and isinstance(settlement, rates.Settlement):
        return priced_at(due, known, settlement)
    needs = []
    if isinstance(known, rates.Missing):
        needs += [
            Need(kind="fixing", name=name, date=day, published=False) for name, day in known.fixings
        ]
    if isinstance(settlement, rates.Missing):
        needs += [
            Need(kind="overnight", name=name, date=day, published=False)
            for name, day in settlement.fixings
        ]
    return needs


def priced_at(due: Due, known: rates.Known, settlement: rates.Settlement) -> Priced:
    rounds_down = rates.rounds_down(due.payment.product, due.payment.currency)
    flow = (RoundedDownFlow if rounds_down else f.Flow)(
        day=settlement.day,
        currency=due.payment.currency,
        amount=known.amount * (1 + settlement.interest),
        key=due.key,
    )
    return Priced(flow, known, settlement)


def record(
    trade: str, priced: Priced, holders: tuple[Holder, ...], house: tuple[Holder, ...]
) -> f.CouponFixed:
    periods = tuple(Accrued(*working) for working in priced.known.workings)
    used = tuple((name, day, value) for name, day, value, _ in priced.known.fixings)
    return f.CouponFixed(
        trade=trade,
        flow=priced.flow,
        holders=holders,
        periods=periods,
        fixings=used,
        interest=priced.settlement.interest,
        house=house,
        rounds_down=isinstance(priced.flow, RoundedDownFlow),
    )


def settlement_days(product: Product, calendars: Calendars) -> BusinessDays:
    pair = products.pair(product)
    return calendars.pair(pair) if pair else calendars.target


def _placed(book: Book, trade: Trade, flow: f.Flow, after: date) -> f.Flow:
    """A payment is not booked into the past, nor moved once its day has come."""
    if flow.day > after:
        return flow
    days = settlement_days(trade.product, book.calendars)
    booked = next((old.day for old in trade.flows if old.key == flow.key), None)
    return flow._replace(day=days.following(booked) if booked else days.add(after, 1))


def _known_ahead(book: Book, trade: Trade, left: Iterable[Due]) -> tuple[f.Flow, ...]:
    if trade.convention.channel != "cls":
        return ()
    priced = (price(book, due) for due in left)
    return tuple(
        _placed(book, trade, each.flow, book.today) for each in priced if isinstance(each, Priced)
    )


class FallingDue(NamedTuple):
    """A swap's payments inside G, each with its amount or what that lacks, and the later ones."""

    trade: Trade
    payments: list[tuple[Due, Priced | list[Need]]]
    left: list[Due]


def falling_due(book: Book, day: date) -> Iterator[FallingDue]:
    """What the close of a day would fix."""
    horizons = products.Horizons(book.calendars, day)
    for trade in book.trades.values():
        if not (trade.schedule and (next_day := trade.schedule.next_day)):
            continue
        horizon = horizons[trade.convention].payable
        # A day noted before its holiday was corrected may now be an earlier one.
        near = next_day <= horizon or (
            corrected(next_day) and next_day - horizon <= rates.LONGEST_MOVE
        )
        if near and trade.live and trade.novated_on <= day:
            left = outstanding(trade, book.calendars)
            payments = [(due, price(book, due)) for due in left if due.day <= horizon]
            if payments or next_day <= horizon:
                yield FallingDue(trade, payments, [due for due in left if due.day > horizon])


def fix(book: Book, day: date, swaps: Iterable[FallingDue]) -> Iterator[f.Fact]:
    for trade, payments, left in swaps:
        fixed = []
        for due, priced in payments:
            assert isinstance(priced, Priced), "the close has checked what it needs"
            # A late close moves nothing into a CLS settlement that is under way.
            begun = trade.convention.channel == "cls" and book.cls_cut_off(due.day) <= book.clock
            flow = _placed(book, trade, priced.flow, book.today if begun else day)
            fixed.append((due, priced._replace(flow=flow)))
        yield from _fixed(book, trade, fixed, left, day)


def fix_unclosed(book: Book) -> Iterator[Decision]:
    """At the start of a day, its payments that are to be made although no close has fixed them.

    They are the booked ones of a cross-currency swap, and those of a swap novated after the close.
    """
    facts: list[f.Fact] = []
    for trade in book.trades.values():
        next_day = trade.schedule and trade.schedule.next_day
        if next_day and next_day <= book.today and trade.live:
            left = outstanding(trade, book.calendars)
            if fixed := list(_payable_today(book, trade, left)):
                keys = {due.key for due, _ in fixed}
                left = [due for due in left if due.key not in keys]
                facts += _fixed(book, trade, fixed, left, book.last_close)
    if facts:
        yield accept(transactions.balanced(facts), "payments.fixed")


def _payable_today(book: Book, trade: Trade, left: Iterable[Due]) -> Iterator[tuple[Due, Priced]]:
    """A run is fixed in order, so a payment that has to wait holds up those after it."""
    booked, waiting = {flow.key: flow.day for flow in trade.flows}, set()
    closed = book.today <= fixed_through(book, trade.product)
    for due in (due for due in left if due.day <= book.today):
        ready = booked.get(due.key, due.day if closed else None) == book.today
        if ready and due.run not in waiting and isinstance(priced := price(book, due), Priced):
            yield due, priced._replace(flow=priced.flow._replace(day=book.today))
        else:
            waiting.add(due.run)


def _fixed(
    book: Book, trade: Trade, fixed: list[tuple[Due, Priced]], left: list[Due], closed: date
) -> Iterator[f.Fact]:
    """Payments up to the day that is `closed` are no longer kept with the trade."""
    done = dict(trade.schedule.done) if trade.schedule else {}
    flows = {flow.key: flow for flow in trade.flows}
    house = tuple(map(house_positions.holder, house_positions.in_trade(book, trade)))
    for due, priced in fixed:
        flows[due.key], done[due.run] = priced.flow, due.number
        yield record(trade.id, priced, transactions.holders(book, trade), house)
    yield from rebook(book, trade, flows.values())
    # A price leaves a payment out from its own day on, even if it had to be booked for a later one.
    for due, priced in fixed:
        flows[due.key] = priced.flow._replace(day=min(due.day, priced.flow.day))
    ahead = tuple(flow for flow in flows.values() if flow.day > closed)
    yield f.FlowsReplaced(trade.id, ahead, _schedule(done, left, ahead, closed))


def refresh(book: Book, trade: Trade) -> Iterator[f.Fact]:
    """After new fixings or a new holiday."""
    if trade.schedule is None or not trade.live:
        return
    left = outstanding(trade, book.calendars)
    keys = {due.key for due in left}
    fixed = tuple(flow for flow in trade.flows if flow.key not in keys)
    flows = fixed + _known_ahead(book, trade, left)
    schedule = (
        _schedule(trade.schedule.done, left, flows, date.min) if left or flows else trade.schedule
    )
    if set(flows) != set(trade.flows) or schedule != trade.schedule:
        yield from rebook(book, trade, flows)
        yield f.FlowsReplaced(trade.id, flows, schedule)


def rebook(book: Book, trade: Trade, flows: Iterable[f.Flow]) -> Iterator[f.Fact]:
    """Postings that take the trade's holders from its booked flows to these."""
    old, new = Counter(trade.flows), Counter(flows)
    for holder in transactions.holders(book, trade):
        tag = book.tags[holder.tag]
        for changed, share in ((old - new, -holder.share), (new - old, holder.share)):
            for flow in changed.elements():
                yield transactions.posting(tag, trade.convention, holder.transaction, flow, share)
    for position in house_positions.in_trade(book, trade):
        held, channel = house_positions.holder(position), trade.convention.channel
        for changed, sign in ((old - new, -1), (new - old, 1)):
            for flow in changed.elements():
                yield house_positions.paying(position.kind, held, flow, channel, sign)
