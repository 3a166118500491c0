"""Novation: one trade becomes two opposite transactions with the house, both or neither."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from clearbook_schemas import facts as f
from clearbook_schemas.events import Event, TradeCancelled, TradeSubmitted
from clearbook_schemas.frankfurt import local
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.products import Product
from clearbook_schemas.scalars import Party

from .. import products
from ..basics.calendars import ONE_DAY, PAIR_CENTRES
from ..basics.money import ZERO
from ..book import Book, Trade
from ..decision import Decision, Rejected, accept, reject, reject_if, require_begun
from ..limits import novation_check
from ..margin import initial
from ..members.admission import may_clear
from ..products import FX, fx, rates
from . import coupons, plausibility, transactions
from .pending import concluded, live_trade, unlocked
from .transactions import WHOLE

SHARES = {"a": WHOLE, "b": -WHOLE}


def trade_id_taken(book: Book, name: str) -> Iterator[Reason]:
    if name in book.trades or name in book.ended_trades or name in book.held:
        yield Reason("id_taken", f"There is already a trade {name}.")


def submit(book: Book, event: Event[TradeSubmitted]) -> Decision:
    submission, table, days = event.data, book.parameters, book.calendars.target
    reject_if(trade_id_taken(book, submission.trade))
    # A day's grace, for a trade dated where it is already tomorrow.
    if submission.trade_date and submission.trade_date > book.today + ONE_DAY:
        require_begun(book, submission.trade_date)
    time = local(book.clock).time()
    business_day = days.is_open(book.today)
    if _is_old(book, submission) and not isinstance(submission.product, FX):
        # Chapter VIII 2.1.5.3 and 4.1.5.3
        day = (
            book.today
            if business_day and time < table.backloading_cut_off
            else days.add(book.today, 1)
        )
        return _hold(
            book,
            f.TradeHeld(
                source=event.source,
                id=event.id,
                submission=submission,
                day=day,
                waits_for="backloading",
            ),
        )
    # Chapter VIII 1.2.7(2)
    if business_day and table.novation_opens <= time < table.novation_closes:
        return _novate(book, submission)
    day = book.today if business_day and time < table.novation_opens else days.add(book.today, 1)
    return _hold(
        book,
        f.TradeHeld(
            source=event.source, id=event.id, submission=submission, day=day, waits_for="window"
        ),
    )


def _is_old(book: Book, submission: TradeSubmitted) -> bool:
    oldest = book.calendars.target.add(book.today, -book.parameters.backloading_after_days)
    return submission.trade_date is not None and submission.trade_date < oldest


def _accounts(book: Book, submission: TradeSubmitted) -> dict[Party, str]:
    """Those that exist."""
    given: dict[Party, str] = {"a": submission.a, "b": submission.b}
    return {party: account for party, account in given.items() if account in book.accounts}


def _impacts(
    book: Book, submission: TradeSubmitted, accounts: dict[Party, str]
) -> dict[str, Decimal]:
    stated = submission.margin_impact
    return initial.impacts(
        (book.accounts[account], stated.get(party, ZERO)) for party, account in accounts.items()
    )


def _hold(book: Book, held: f.TradeHeld) -> Decision:
    submission, accounts = held.submission, _accounts(book, held.submission)
    sides = {
        f"{submission.trade}/{party}": book.accounts[account] for party, account in accounts.items()
    }
    impacts = _impacts(book, submission, accounts) if held.waits_for == "margin" else {}
    views = (
        f.RequestPending(
            member=member,
            entry=book.arrival(held.source, held.id),
            kind="trade.submitted",
            day=held.day,
            waits_for=held.waits_for,
            transactions=tuple(name for name, tag in sides.items() if tag.member == member),
            margin_impact={
                tag: impact for tag, impact in impacts.items() if book.tags[tag].member == member
            },
        )
        for member in dict.fromkeys(tag.member for tag in sides.values())
    )
    return Decision((held, *views), "pending")


def decide_held(book: Book) -> Iterator[Decision]:
    """When the window opens: in order of arrival, each on the book as the last has left it."""
    for held in list(book.held.values()):
        if held.waits_for != "backloading":
            yield _release(book, held, _novate(book, held.submission))


def backload(book: Book) -> Iterator[Decision]:
    """One that lacks only margin is called for it in the evening, and decided next morning."""
    for held in list(book.held.values()):
        if held.waits_for == "backloading" and held.day <= book.today:
            decision = _novate(book, held.submission)
            if decision.reasons and all(
                reason.code in initial.CODES for reason in decision.reasons
            ):
                waiting = replace(
                    held, day=book.calendars.target.add(book.today, 1), waits_for="margin"
                )
                yield accept(_hold(book, waiting).facts, "trade.awaits_margin")
            else:
                yield _release(book, held, decision)


def _release(book: Book, held: f.TradeHeld, decision: Decision) -> Decision:
    released = f.TradeReleased(held.submission.trade)
    return concluded(book, (held.source, held.id), released, decision, "trade.decided")


def new_trade(book: Book, name: str, product: Product) -> Trade:
    """An FX product of any kind, or another that meets its criteria."""
    if isinstance(product, FX):
        return Trade(
            id=name,
            terms=product,
            convention=products.convention(product),
            flows=fx.flows(product),
            schedule=None,
            novated_on=book.today,
        )
    return coupons.new_trade(book, name, rates.novated(product))


def _novate(book: Book, submission: TradeSubmitted) -> Decision:
    """Names every criterion that fails (Chapter VIII 1.2.3(1))."""
    product, accounts = submission.product, _accounts(book, submission)
    impacts = _impacts(book, submission, accounts)
    terms = list(products.criteria(product, book.today, book.parameters, book.calendars))
    if isinstance(product, FX) and submission.trade_date and _is_old(book, submission):
        terms.append(fx.backloading(submission.trade_date))
    oddities = plausibility.of_trade(book, submission.trade, product)
    if not submission.exceptional:
        terms += plausibility.refusals(oddities)
    reasons = [*_parties(book, submission, accounts), *terms, *initial.cover(book, impacts)]
    facts: list[f.Fact] = []
    # A swap with faulty terms may have no payments to check.
    if isinstance(product, FX) or not terms:
        trade = new_trade(book, submission.trade, product)
        facts.append(transactions.novated(trade))
        for party, account in accounts.items():
            opening = transactions.opening(
                book, trade, f"{trade.id}/{party}", account, SHARES[party]
            )
            facts += transactions.opened(book, trade, opening, book.today)
        if (pair := products.pair(product)) in PAIR_CENTRES:
            reasons += novation_check.breaches(book, pair, facts)
    if reasons:
        return reject(*reasons)
    if oddities:
        facts += plausibility.alerts(book, oddities)
    return accept([*facts, *initial.take_up(book, impacts)])


def _parties(
    book: Book, submission: TradeSubmitted, accounts: dict[Party, str]
) -> Iterator[Reason]:
    if submission.a == submission.b:
        yield Reason("same_account", "Parties a and b are the same account.")
    for party, account in (("a", submission.a), ("b", submission.b)):
        if account not in book.accounts:
            yield Reason(
                "unknown_account", f"No account {account} has been opened.", field=f"data.{party}"
            )
    for name in dict.fromkeys(book.accounts[account].member for account in accounts.values()):
        yield from may_clear(book, book.members[name], submission.product)


def cancel(book: Book, event: Event[TradeCancelled]) -> Iterator[Decision]:
    """Chapter VIII 1.2.3(2). Payments due or fixed stand; the next close hands back the margin."""
    name = event.data.trade
    if held := book.held.get(name):
        yield accept()
        reason = Reason("cancelled", f"{name} was cancelled while it was held.")
        yield _release(book, held, reject(reason))
        return
    trade = live_trade(book, name, book.today)
    if trade.history or trade.holders != tuple(f"{name}/{party}" for party in SHARES):
        raise Rejected(
            Reason(
                "amended",
                f"{name} has been netted, transferred or amended.",
                "Chapter VIII 1.2.3(2)",
            )
        )
    sides = [unlocked(book, side) for side in trade.holders]
    yield accept(
        fact
        for side in sides
        for fact in transactions.reduced(book, side, WHOLE, "cancelled", book.today)
    )
