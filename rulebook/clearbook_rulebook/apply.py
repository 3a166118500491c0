"""Records facts in the book. Nothing here decides, so no later rule can change the past."""

from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from typing import Any, TypeVar, get_type_hints

from clearbook_schemas import facts as f
from clearbook_schemas.alerts import Alert
from clearbook_schemas.frankfurt import BEGINNING, day_of
from clearbook_schemas.journal import Entry
from clearbook_schemas.parameters import Parameters
from clearbook_schemas.postings import Posting
from clearbook_schemas.scalars import Channel

from .book import AlertKey, Book, Booked, MarginKey, Member, Settlement, Tag, Trade, Transaction
from .money import ZERO
from .timelines import Dated

# Limits read the two valuation days before a settlement date; this spans any run of holidays.
LADDER_HISTORY = timedelta(days=30)

Recorder = Callable[[Book, Any, datetime], None]
R = TypeVar("R", bound=Recorder)
RECORDERS: dict[type, Recorder] = {}


def _records(recorder: R) -> R:
    RECORDERS[get_type_hints(recorder)["fact"]] = recorder
    return recorder


def set_clock(book: Book, moment: datetime) -> None:
    if moment == book.clock:
        return
    book.clock = moment
    if (today := day_of(moment)) != book.today:
        book.today = today
        _refresh_parameters(book)
        for member in book.members.values():
            member.exposures = {
                key: row for key, row in member.exposures.items() if key[1] >= today
            }


def apply(book: Book, facts: Iterable[f.Fact], effective: datetime) -> None:
    for fact in facts:
        RECORDERS[type(fact)](book, fact, effective)


def apply_entry(book: Book, entry: Entry) -> None:
    book.seq = entry.seq
    set_clock(book, entry.known)
    apply(book, entry.facts, entry.effective)


def _refresh_parameters(book: Book) -> None:
    book.parameters = Parameters.after(book.parameter_changes.until(book.today))


def _settlement(book: Book, member: str, channel: Channel, day: date) -> Settlement:
    settlements = book.members[member].settlements
    if (channel, day) not in settlements:
        settlements[channel, day] = Settlement()
    return settlements[channel, day]


# Money


@_records
def _posting(book: Book, fact: Posting, at: datetime) -> None:
    if fact.member is None:
        return
    currency, amount = fact.currency, fact.amount
    match fact:
        case Posting(account="variation_margin_claim", tag=str(tag), family=family) if family:
            book.tags[tag].variation_margin_claims.add((family, currency), amount)
        case Posting(account="margin_claim", tag=str(tag)):
            book.tags[tag].margin_delivered.add(currency, amount)
        case Posting(account="payments"):
            _settlement(book, fact.member, *fact.settles).paid.add(currency, at, amount)
        case Posting(account="prefunding"):
            _settlement(book, fact.member, *fact.settles).prefunding_held.add(currency, at, amount)
        case Posting(account="prefunding_applied"):
            _settlement(book, fact.member, *fact.settles).prefunding_applied.add(
                currency, at, amount
            )
        case Posting(tag=str(tag)):
            _amount_due(book, book.tags[tag], fact, at)
        case _:
            raise ValueError(f"No account takes {fact}.")


def _amount_due(book: Book, tag: Tag, posting: Posting, at: datetime) -> None:
    channel, day = posting.settles
    currency, amount = posting.currency, posting.amount
    settlement = _settlement(book, tag.member, channel, day)
    # Only the order of what comes after finality matters, so all before it shares one moment.
    moment = at if (channel, day) in book.confirmed else BEGINNING
    settlement.due.add(currency, moment, amount)
    if posting.account == "flows":
        if channel == "cls":
            tag.ladder.flows.add((currency, day), amount)
        return
    settlement.booked.add(Booked(tag.id, posting.account, posting.family, currency), amount)
    if posting.account == "variation_margin" and posting.family:
        settlement.margin_due.add(MarginKey(tag.id, posting.family, currency), moment, amount)


@_records
def _payment(book: Book, fact: f.PaymentRecorded, at: datetime) -> None:
    book.payments[fact.source, fact.id] = (at, fact)


@_records
def _payment_undone(book: Book, fact: f.PaymentUndone, at: datetime) -> None:
    book.reversed_payments.add((fact.source, fact.id))


@_records
def _finality(book: Book, fact: f.SettlementFinal, at: datetime) -> None:
    book.confirmed[fact.channel, fact.day] = at


@_records
def _delivered(book: Book, fact: f.MarginDelivered, at: datetime) -> None:
    settlement = _settlement(book, fact.member, fact.channel, fact.settlement_date)
    settlement.margin_delivered.add(
        MarginKey(fact.tag, fact.family, fact.currency), at, fact.amount
    )


@_records
def _call(book: Book, fact: f.PrefundingCalled, at: datetime) -> None:
    settlement = _settlement(book, fact.member, "cls", fact.settlement_date)
    settlement.calls.add((fact.currency, fact.called_on), fact.amount)
    settlement.last_called[fact.currency] = at


@_records
def _cut_off(book: Book, fact: f.CutOff, at: datetime) -> None:
    _settlement(book, fact.member, "cls", fact.settlement_date).cut_offs[fact.key] = (at, fact)
    if fact.penalty is None:
        book.unpriced[fact.member, fact.key] = fact.settlement_date
    else:
        book.unpriced.pop((fact.member, fact.key), None)


@_records
def _penalty(book: Book, fact: f.PenaltyBooked, at: datetime) -> None:
    penalties = book.members[fact.member].penalties
    if penalties.pop(fact.cut_off, None) is None:
        penalties[fact.cut_off] = fact


# Members


@_records
def _member(book: Book, fact: f.MemberRegistered, at: datetime) -> None:
    book.members[fact.member] = Member(fact.member, fact.clearing_currency)
    book.last_deadline = book.last_deadline or at


@_records
def _accounts(book: Book, fact: f.AccountsRegistered, at: datetime) -> None:
    tag = book.tags.setdefault(fact.tag, Tag(fact.tag, fact.member, fact.kind))
    book.members[fact.member].tags[tag.id] = tag
    book.accounts.update(dict.fromkeys(fact.accounts, tag))


@_records
def _licences(book: Book, fact: f.LicencesGranted, at: datetime) -> None:
    book.members[fact.member].licences.set(fact.since, fact)


@_records
def _standing(book: Book, fact: f.StandingSet, at: datetime) -> None:
    book.members[fact.member].standing = fact.standing


@_records
def _limit(book: Book, fact: f.LimitSet, at: datetime) -> None:
    limits = book.members[fact.member].limits
    limits.setdefault((fact.limit, fact.currency), Dated()).set(fact.since, fact.amount)


@_records
def _risk(book: Book, fact: f.RiskAssessed, at: datetime) -> None:
    setattr(book.tags[fact.tag], fact.measure, fact.amount)


@_records
def _election(book: Book, fact: f.ElectionMade, at: datetime) -> None:
    book.members[fact.member].elections[fact.family] = fact.since


@_records
def _election_in_force(book: Book, fact: f.ElectionInForce, at: datetime) -> None:
    book.members[fact.member].stm_since[fact.family] = at


def alert_key(alert: Alert) -> AlertKey:
    return alert.type, alert.currency, alert.channel or "", alert.subject


@_records
def _alert(book: Book, fact: Alert, at: datetime) -> None:
    book.alerts_sent += 1
    alerts = book.members[fact.member].alerts
    standing = alerts.setdefault(fact.settlement_date, {})
    if fact.status == "raised":
        standing[alert_key(fact)] = fact
    else:
        del standing[alert_key(fact)]
    if not standing:
        del alerts[fact.settlement_date]


# The house


@_records
def _parameters(book: Book, fact: f.ParametersChanged, at: datetime) -> None:
    book.parameter_changes.set(fact.since, fact.values)
    _refresh_parameters(book)


@_records
def _holiday(book: Book, fact: f.HolidaySet, at: datetime) -> None:
    book.calendars = book.calendars.with_holiday(fact.centre, fact.day)
    book.holidays[fact.day] = at


@_records
def _market(book: Book, fact: f.MarketRecorded, at: datetime) -> None:
    market, day = book.market, fact.market.date
    for pair, rate in fact.market.spot.items():
        market.spots[pair, day] = rate
        if day >= market.latest_spots.get(pair, (day,))[0]:
            market.latest_spots[pair] = (day, rate)
    market.overnight.update({(name, day): rate for name, rate in fact.market.overnight.items()})
    market.fixings.update({(name, day): rate for name, rate in fact.market.fixings.items()})
    for later, spots in fact.market.forecast.items():
        market.forecasts.update({(pair, later): rate for pair, rate in spots.items()})


@_records
def _prices(book: Book, fact: f.PricesRecorded, at: datetime) -> None:
    book.market.prices.setdefault(fact.day, {}).update(fact.npv)


@_records
def _deadline(book: Book, fact: f.DeadlinePassed, at: datetime) -> None:
    book.last_deadline = at


@_records
def _close(book: Book, fact: f.CloseCompleted, at: datetime) -> None:
    book.last_close = fact.day
    book.market.prices = {day: npv for day, npv in book.market.prices.items() if day > fact.day}
    oldest = fact.day - LADDER_HISTORY
    for ladder in (tag.ladder for tag in book.tags.values()):
        for key in [key for key in ladder.flows if key[1] < oldest]:
            del ladder.flows[key]
        for sums in (ladder.forecast, ladder.npv, ladder.next_flows):
            for day in [day for day in sums if day < oldest]:
                del sums[day]


@_records
def _live(book: Book, fact: f.WentLive, at: datetime) -> None:
    book.live = True


# Trades


@_records
def _held(book: Book, fact: f.TradeHeld, at: datetime) -> None:
    book.held[fact.submission.trade] = fact


@_records
def _released(book: Book, fact: f.TradeReleased, at: datetime) -> None:
    del book.held[fact.trade]


@_records
def _novated(book: Book, fact: f.TradeNovated, at: datetime) -> None:
    book.trades[fact.trade] = Trade(fact.trade, fact.product, fact.flows, book.today)


@_records
def _flows(book: Book, fact: f.FlowsReplaced, at: datetime) -> None:
    book.trades[fact.trade].flows = fact.flows


@_records
def _opened(book: Book, fact: f.TransactionOpened, at: datetime) -> None:
    book.trades[fact.trade].open_transactions += 1
    book.transactions[fact.transaction] = Transaction(
        fact.transaction, fact.trade, fact.account, fact.tag, fact.family, fact.model, fact.share
    )


@_records
def _model(book: Book, fact: f.ModelChanged, at: datetime) -> None:
    book.transactions[fact.transaction].model = fact.model


@_records
def _closed(book: Book, fact: f.TransactionClosed, at: datetime) -> None:
    transaction = book.transactions.pop(fact.transaction)
    if transaction.margined:
        book.running_off[transaction.id] = transaction
    trade = book.trades[transaction.trade]
    trade.open_transactions -= 1
    if not trade.open_transactions:
        del book.trades[trade.id]
        book.ended_trades.add(trade.id)


@_records
def _valued(book: Book, fact: f.TagValued, at: datetime) -> None:
    for row in fact.transactions:
        if book.running_off.pop(row.transaction, None) is None:
            book.transactions[row.transaction].margined = row.npv - row.next_flows
    ladder = book.tags[fact.tag].ladder
    ladder.npv.add(fact.day, sum((row.npv for row in fact.transactions), ZERO))
    ladder.next_flows.add(fact.day, sum((row.next_flows for row in fact.transactions), ZERO))


@_records
def _forecast(book: Book, fact: f.ForecastChanged, at: datetime) -> None:
    book.tags[fact.tag].ladder.forecast.add(fact.settlement_date, fact.change)


@_records
def _exposure(book: Book, fact: f.Exposure, at: datetime) -> None:
    book.members[fact.member].exposures[fact.currency, fact.settlement_date] = fact
