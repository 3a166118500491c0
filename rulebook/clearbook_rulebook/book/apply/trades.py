"""Trades, transactions and their valuation."""

from dataclasses import replace
from datetime import datetime

from clearbook_schemas import facts as f
from clearbook_schemas.facts.trades import RoundedDownFlow

from ... import products
from ...basics.holiday_corrections import corrected
from ...basics.money import decimals_of
from .. import Book, Trade, Transaction, packed_products, shared_values as shared
from . import staying
from .registry import records

_NEW_TRADES = frozenset({"novation", "swap_line", "default_hedge"})


@records
def _novated(book: Book, fact: f.TradeNovated, at: datetime) -> None:
    book.trades[fact.trade] = Trade(
        id=fact.trade,
        terms=packed_products.compact(fact.product),
        convention=products.convention(fact.product),
        flows=shared.flows(fact.flows),
        schedule=shared.schedule(fact.schedule),
        novated_on=book.today,
        begun=tuple(map(shared.name, fact.schedule.done)) if fact.schedule else (),
    )


@records
def _flows(book: Book, fact: f.FlowsReplaced, at: datetime) -> None:
    trade = book.trades[fact.trade]
    holders = [book.transactions[name] for name in trade.holders]
    for transaction in holders:
        book.count_flows(transaction, -transaction.share)
    trade.flows = tuple(_as_rounded(book, trade, flow) for flow in shared.flows(fact.flows))
    for transaction in holders:
        book.count_flows(transaction, transaction.share)
    trade.schedule = shared.schedule(fact.schedule)


def _as_rounded(book: Book, trade: Trade, flow: f.Flow) -> f.Flow:
    fixed = book.coupons.get((trade.id, flow.key))
    return RoundedDownFlow(*flow) if fixed and fixed[1].rounds_down else flow


@records
def _coupon(book: Book, fact: f.CouponFixed, at: datetime) -> None:
    key = (fact.trade, fact.flow.key)
    kept = book.coupons[key][0] if key in book.coupons else book.trades[fact.trade].terms
    if fact.rounds_down:
        fact = replace(fact, flow=RoundedDownFlow(*fact.flow))
    book.coupons[key] = (kept, fact)
    staying.keep_periods(book, fact, corrected)


@records
def _opened(book: Book, fact: f.TransactionOpened, at: datetime) -> None:
    if fact.family == "futures":
        book.futures.open(fact.transaction, fact.trade, fact.account)
        return
    trade = book.trades[fact.trade]
    if fact.origin not in _NEW_TRADES:
        staying.before_change(book, trade)
    trade.holders = tuple(sorted((*trade.holders, fact.transaction)))
    trade.opened += 1
    # A swap line is exercised by the house, in whichever pair it chooses.
    if fact.family != "rates" and fact.origin != "swap_line":
        book.members[fact.member].pairs.add(trade.pair)
    transaction = book.transactions[fact.transaction] = Transaction(
        id=fact.transaction,
        trade=trade.id,
        account=shared.name(fact.account),
        tag=shared.name(fact.tag),
        convention=trade.convention,
        model=fact.model,
        share=shared.share(fact.share),
        pricing=fact.pricing,
        master_agreement=fact.master_agreement,
        entry=book.seq,
    )
    _count_pricing(book, transaction, 1)
    book.count_flows(transaction, transaction.share)


def _count_pricing(book: Book, transaction: Transaction, change: int) -> None:
    for trade, _ in transaction.pricing or ():
        book.trades[trade].priced += change


@records
def _resized(book: Book, fact: f.TransactionResized, at: datetime) -> None:
    if fact.transaction in book.futures.transactions:
        return  # its contracts have a fact of their own
    transaction = book.transactions[fact.transaction]
    staying.before_change(book, book.trades[transaction.trade])
    _keep_as_valued(book, transaction)
    _count_pricing(book, transaction, -1)
    book.count_flows(transaction, -transaction.share)
    transaction.share, transaction.pricing = fact.share, fact.pricing
    book.count_flows(transaction, transaction.share)
    _count_pricing(book, transaction, 1)
    book.trades[transaction.trade].history |= {fact.cause}


def _keep_as_valued(book: Book, transaction: Transaction) -> None:
    """A corrected price is for the shares that the close margined."""
    if transaction.valued_on == book.last_close and transaction.id not in book.as_valued:
        book.as_valued[transaction.id] = replace(transaction)


@records
def _model(book: Book, fact: f.ModelChanged, at: datetime) -> None:
    book.transactions[fact.transaction].model = fact.model


@records
def _closed(book: Book, fact: f.TransactionClosed, at: datetime) -> None:
    if fact.transaction in book.futures.transactions:
        book.futures.close(fact.transaction)
        return
    trade = book.trades[book.transactions[fact.transaction].trade]
    if fact.cause != "matured":
        staying.before_change(book, trade, cancelled=fact.cause == "cancelled")
        _keep_as_valued(book, book.transactions[fact.transaction])
    transaction = book.transactions.pop(fact.transaction)
    book.count_flows(transaction, -transaction.share)
    if transaction.margined_units or transaction.aligned_units:
        book.running_off[transaction.id] = transaction
    _count_pricing(book, transaction, -1)
    trade.holders = tuple(name for name in trade.holders if name != transaction.id)
    trade.history |= {fact.cause}


@records
def _retired(book: Book, fact: f.SharesRetired, at: datetime) -> None:
    """No rule needs them again. They let the journal show that the book is still matched."""


@records
def _cash_settled(book: Book, fact: f.CashSettled, at: datetime) -> None:
    settled = book.tags[fact.tag].cash_settled
    standing = replace(fact, corrects=None, corrects_next_flows=None, paid_late_on=None)
    if fact.corrects is not None:
        flows = fact.next_flows if fact.corrects_next_flows is None else fact.corrects_next_flows
        settled.remove(replace(standing, npv=fact.corrects, next_flows=flows))
    settled.append(standing)
    if fact.paid_late_on:
        ladder = book.tags[fact.tag].ladder
        ladder.corrected.add(fact.day, fact.spot_difference)
        ladder.paid_late.add(fact.paid_late_on, fact.spot_difference)


def _ended(book: Book, name: str) -> Transaction:
    """One that ended with no margin has some to hand back once its price is corrected."""
    if name not in book.running_off:
        book.running_off[name] = replace(book.as_valued[name])
    return book.running_off[name]


@records
def _valued(book: Book, fact: f.TagValued, at: datetime) -> None:
    rows, held, running_off = fact.transactions, book.transactions, book.running_off
    decimals, day, is_close = decimals_of(fact.currency), fact.day, not fact.corrects
    prices, flows = (rows.in_units(column, decimals) for column in (rows.npv, rows.next_flows))
    for name, price, next_flows in zip(rows.transaction, prices, flows, strict=True):
        transaction = held.get(name) or _ended(book, name)
        if is_close:
            transaction.valued_on = day
            transaction.margined_before_units = transaction.margined_units
        transaction.npv_units = price
        # On most days they are equal, and one number does for both.
        transaction.margined_units = price - next_flows if next_flows else price
        if is_close and name in running_off:
            # It was valued at nothing, which no corrected price changes.
            transaction.pricing = ()
            if not transaction.aligned_units:
                del running_off[name]
    npv = rows.money(sum(rows.amount if fact.corrects else rows.npv))
    if fact.of_spot:
        # The amounts add up to the fall in G.
        book.tags[fact.tag].ladder.next_flows.add(fact.day, -npv)
    elif fact.family != "rates":
        ladder = book.tags[fact.tag].ladder
        ladder.npv.add(fact.day, npv)
        if not fact.corrects:
            ladder.next_flows.add(fact.day, rows.money(sum(rows.next_flows)))
