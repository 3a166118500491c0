"""Novation: one trade becomes two opposite transactions with the house, both or neither."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal

from clearbook_schemas import facts as f
from clearbook_schemas.events import Event, TradeCancelled, TradeSubmitted
from clearbook_schemas.frankfurt import local
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.postings import Posting
from clearbook_schemas.scalars import Party

from . import fx, limit_check, margin
from .book import Book, Tag, Trade
from .calendars import PAIR_CENTRES
from .decision import Decision, Rejected, accept
from .elections import model_for
from .forecast import forecast_values
from .members import holds_licence
from .money import ZERO
from .timelines import Sums

SHARES: dict[Party, Decimal] = {"a": Decimal(1), "b": Decimal(-1)}


def submit(book: Book, event: Event[TradeSubmitted]) -> Decision:
    trade = event.data.trade
    if trade in book.trades or trade in book.ended_trades or trade in book.held:
        raise Rejected(Reason("id_taken", f"There is already a trade {trade}."))
    if not window_is_open(book):
        return Decision((f.TradeHeld(event.source, event.id, event.data),), "pending")
    return _novate(book, event.data)


def window_is_open(book: Book) -> bool:
    """Chapter VIII 1.2.7(2)."""
    table = book.parameters
    return (
        book.calendars.target.is_open(book.today)
        and table.novation_opens <= local(book.clock).time() < table.novation_closes
    )


def decide_held(book: Book) -> Iterator[Decision]:
    """In order of arrival, each on the book as the one before has left it."""
    for held in list(book.held.values()):
        yield _release(held, _novate(book, held.submission))


def _release(held: f.TradeHeld, decision: Decision) -> Decision:
    facts = (f.TradeReleased(held.submission.trade), *decision.facts)
    return replace(decision, facts=facts, kind="trade.decided", about=(held.source, held.id))


def _novate(book: Book, submission: TradeSubmitted) -> Decision:
    """Names every criterion that fails (Chapter VIII 1.2.3(1))."""
    product = submission.product
    accounts: dict[Party, str] = {"a": submission.a, "b": submission.b}
    tags = {
        party: book.accounts[account]
        for party, account in accounts.items()
        if account in book.accounts
    }
    trade = Trade(submission.trade, product, fx.flows(product), book.today)
    impacts: Sums[str] = Sums()
    for party, tag in tags.items():
        impacts.add(tag.id, submission.margin_impact.get(party, ZERO))

    reasons = [
        *_parties(book, submission),
        *fx.criteria(product, book.today, book.parameters, book.calendars),
    ]
    oldest = book.calendars.target.add(book.today, -book.parameters.backloading_after_days)
    if submission.trade_date and submission.trade_date < oldest:
        reasons.append(fx.backloading(submission.trade_date))
    for tag in {tag.id: tag for tag in tags.values()}.values():
        reasons += margin.cover(book, tag, impacts[tag.id])
    bookings = [
        fact for party, tag in tags.items() for fact in _bookings(book, trade, tag, SHARES[party])
    ]
    if product.pair in PAIR_CENTRES:
        reasons += limit_check.breaches(book, product.pair, bookings)
    if reasons:
        return Decision((), "rejected", tuple(reasons))

    facts: list[f.Fact] = [f.TradeNovated(trade.id, product, trade.flows), *bookings]
    for party, tag in tags.items():
        model = model_for(book, tag, "fx")
        share, notional = SHARES[party], SHARES[party] * fx.notional(product)
        facts.append(
            f.TransactionOpened(
                tag.member,
                f"{trade.id}/{party}",
                trade.id,
                accounts[party],
                tag.id,
                "fx",
                model,
                notional,
                share,
            )
        )
    # Until the next assessment, so that a run of trades cannot each use the same free margin.
    for name, impact in impacts.items():
        tag = book.tags[name]
        required = max(tag.margin_requirement + impact, ZERO)
        facts.append(f.RiskAssessed(tag.member, name, "margin_requirement", required))
    return accept(facts)


def _parties(book: Book, submission: TradeSubmitted) -> Iterator[Reason]:
    if submission.a == submission.b:
        yield Reason("same_account", f"{submission.a} cannot trade with itself.")
    accounts = dict.fromkeys((submission.a, submission.b))
    for account in accounts:
        if account not in book.accounts:
            yield Reason("unknown_account", f"No account {account} has been opened.")
    for name in dict.fromkeys(
        book.accounts[account].member for account in accounts if account in book.accounts
    ):
        member = book.members[name]
        if not holds_licence(book, member, "currency"):
            yield Reason(
                "licence", f"{name} holds no currency licence.", "Chapter VIII 1.2.3(1) no. 1", name
            )
        if member.standing != "active":
            yield Reason(
                member.standing, f"{name} is {member.standing}.", "Chapter VIII 1.2.3(1)", name
            )


def flow_postings(tag: Tag, flows: Iterable[f.Flow], share: Decimal) -> Iterator[Posting]:
    for day, currency, amount in flows:
        yield Posting(tag.member, "flows", currency, share * amount, "cls", day, tag.id, "fx")


def _bookings(book: Book, trade: Trade, tag: Tag, share: Decimal) -> Iterator[f.Fact]:
    """What a share of the trade still has to pay or receive (Chapter VIII 3.2.1(3)(a))."""
    yield from flow_postings(tag, (flow for flow in trade.flows if flow.day > book.today), share)
    for day, value in forecast_values(book, trade, share):
        if day > book.today:
            yield f.ForecastChanged(tag.member, tag.id, day, value)


def cancel(book: Book, event: Event[TradeCancelled]) -> Iterator[Decision]:
    """Chapter VIII 1.2.3(2). Payments already due stand; the next close hands back the margin."""
    name = event.data.trade
    if held := book.held.get(name):
        yield accept()
        reason = Reason("cancelled", f"{name} was cancelled while it was held.")
        yield _release(held, Decision((), "rejected", (reason,)))
        return
    trade = book.trades.get(name)
    if trade is None and name not in book.ended_trades:
        raise Rejected(Reason("unknown_trade", f"No trade {name} has been novated."))
    if trade is None or all(flow.day <= book.today for flow in trade.flows):
        raise Rejected(Reason("trade_ended", f"{name} has no payment left to cancel."))
    facts: list[f.Fact] = []
    for party in SHARES:
        transaction = book.transactions[f"{name}/{party}"]
        tag = book.tags[transaction.tag]
        facts += _bookings(book, trade, tag, -transaction.share)
        facts.append(f.TransactionClosed(tag.member, transaction.id, "cancelled"))
    yield accept(facts)
