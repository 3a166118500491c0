"""The conditions that alerts report, each as a test of the book for one member and date."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from clearbook_schemas.facts import Exposure
from clearbook_schemas.facts.alerts import LIMIT_FIGURES, AlertType
from clearbook_schemas.facts.securities import NOT_COUNTED_BECAUSE
from clearbook_schemas.frankfurt import BEGINNING, day_of, local, moment_on
from clearbook_schemas.scalars import LIMIT_CURRENCIES, Channel

from ..basics.money import money
from ..book import Book, Member, Settlement
from ..market.holidays import moved_to
from ..settlement import penalties, unexpected
from ..settlement.dates import is_over


class Condition(NamedTuple):
    type: AlertType
    currency: str
    channel: Channel
    subject: str
    figures: dict[str, Decimal]
    # Filled in with the figures, `member`, `currency`, `day` and `subject` when an alert is raised.
    text: str
    # Where `figures` tell of a past moment, such as a call, the same figures as they are now.
    present: dict[str, Decimal] | None = None


def conditions(book: Book, member: Member, day: date) -> Iterator[Condition]:
    exposures, share = book.exposures(member.id), book.parameters.approaching_share
    for currency in LIMIT_CURRENCIES:
        if (use := exposures.get((currency, day))) and _is_near_a_limit(use, share):
            yield from _limits(use, share)
    if cls := member.settlements.get(("cls", day)):
        if cls.calls and not (is_over(book, day) or day in book.failures.rolled_over):
            yield from _prefunding(book, cls)
        if day <= book.today and book.cls_cut_off(day) <= (book.last_deadline or BEGINNING):
            yield from _unpaid(book, cls, "cls")
        if cls.prefunding_lent:
            yield from _recalled(cls)
        if cls.paid or cls.prefunding_held:
            yield from _unexpected(book, member, cls, "cls", day)
    if day == book.today:
        yield from _notices(member, day)
    if day <= book.today:
        yield from _margin_calls(book, member, day)
        if book.securities:
            yield from _not_counted(member, day)
    if cash := member.settlements.get(("cash", day)):
        yield from _cash(book, member, cash, day)
        yield from _unexpected(book, member, cash, "cash", day)


def _unexpected(
    book: Book, member: Member, settlement: Settlement, channel: Channel, day: date
) -> Iterator[Condition]:
    for purpose, currency, amount in unexpected.surpluses(book, member, settlement, channel, day):
        way, undo = ("paid", "Return it") if amount > 0 else ("been paid", "Recover it")
        yield Condition(
            type="payment.unexpected",
            currency=currency,
            channel=channel,
            subject=purpose,
            figures={"amount": abs(amount)},
            text=f"{{member}} has {way} {{currency}} {{amount}} ({purpose}) more for {{day}} than "
            f"was due or called. {undo} under that settlement date, reverse the report, or publish "
            "payment.explained.",
        )


def _notices(member: Member, day: date) -> Iterator[Condition]:
    """A notice stands for the rest of its day."""
    for number, told in enumerate(member.notices, 1):
        if told.day == day:
            text = _verbatim(f"{told.message} ({told.clause})")
            subject = f"{told.kind} {number}"
            yield Condition(
                type="notice.given",
                currency=told.currency,
                channel=told.channel,
                subject=subject,
                figures=told.figures,
                text=text,
            )


def _verbatim(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _not_counted(member: Member, day: date) -> Iterator[Condition]:
    """It is dated the day on which the security ceased to count, however long that lasts."""
    for tag in member.tags.values():
        for isin in sorted(tag.custody.not_counted):
            if (held := tag.custody.values[isin]).since == day:
                text = (
                    f"{money(held.nominal, held.security_currency)} of {isin} in {tag.id} "
                    f"counts as nothing, because {NOT_COUNTED_BECAUSE[held.status]}."
                )
                yield Condition(
                    type="security.not_counted",
                    currency=held.currency,
                    channel="cash",
                    subject=f"{tag.id} {isin} {held.status}",
                    figures={"nominal": held.nominal},
                    text=_verbatim(text),
                )


def _recalled(settlement: Settlement) -> Iterator[Condition]:
    for currency, lent in sorted(settlement.prefunding_lent.items()):
        if lent.now:
            text = "{member} has to repay {currency} {amount} of prefunding for {day}."
            yield Condition(
                type="prefunding.recalled",
                currency=currency,
                channel="cls",
                subject="",
                figures={"amount": lent.now},
                text=text,
            )


def _margin_calls(book: Book, member: Member, day: date) -> Iterator[Condition]:
    for tag in member.tags.values():
        if not (tag.margin_calls and (position := tag.margin_position) and position.shortfall):
            continue
        final, preliminary = tag.margin_calls.get("final"), tag.margin_calls.get("preliminary")
        # A preliminary call is only news until the next final one, or the end of its day.
        if preliminary and (
            day_of(preliminary.made) != book.today or preliminary.made < _last_final_call(book)
        ):
            preliminary = None
        if preliminary and final and preliminary.amount <= final.amount:
            preliminary = None
        for call in (final, preliminary):
            if call and day_of(call.made) == day:
                subject = f"{tag.id} {call.stage} {local(call.made):%H:%M}"
                text = "{member} is called for {currency} {amount} of margin ({subject})."
                yield Condition(
                    type="margin.called",
                    currency=member.clearing_currency,
                    channel="cash",
                    subject=subject,
                    figures={"amount": call.amount},
                    text=text,
                    present={"amount": position.called if call is final else position.shortfall},
                )


def _last_final_call(book: Book) -> datetime:
    moments = (moment_on(book.today, time) for time in book.parameters.final_margin_calls)
    return max((moment for moment in moments if moment <= book.clock), default=BEGINNING)


def _is_near_a_limit(use: Exposure, share: Decimal) -> bool:
    return bool(
        use.pay_in >= share * use.pay_in_limit
        or use.total >= share * use.swap_line
        or use.prefunding_required
        or use.pay_out_excess
    )


def _of_limits(use: Exposure, kind: AlertType, subject: str = "") -> dict[str, Decimal]:
    return {label: getattr(use, name) for label, name in LIMIT_FIGURES[kind, subject].items()}


def _limits(use: Exposure, share: Decimal) -> Iterator[Condition]:
    currency = use.currency
    for side, used, limit in (
        ("pay_in", use.pay_in, use.pay_in_limit),
        ("pay_out", use.total, use.swap_line),
    ):
        if used > 0 and used >= share * limit:
            text = (
                f"{{member}} uses {{currency}} {{used}} of its "
                f"{side.replace('_', '-')} limit of {{limit}} on {{day}}."
            )
            yield Condition(
                type="limit.approaching",
                currency=currency,
                channel="cls",
                subject=side,
                figures=_of_limits(use, "limit.approaching", side),
                text=text,
            )
    if use.pay_out_excess:
        figures = _of_limits(use, "limit.pay_out_breached")
        text = "{member} is {currency} {pay_out_excess} over its pay-out limit of {limit} on {day}."
        yield Condition(
            type="limit.pay_out_breached",
            currency=currency,
            channel="cls",
            subject="",
            figures=figures,
            text=text,
        )
    if use.prefunding_required:
        figures = _of_limits(use, "prefunding.required")
        text = "{member} will have to prefund {currency} {required} for {day}."
        yield Condition(
            type="prefunding.required",
            currency=currency,
            channel="cls",
            subject="",
            figures=figures,
            text=text,
        )


def _prefunding(book: Book, settlement: Settlement) -> Iterator[Condition]:
    """Only the latest call or miss stands: a second one clears the first and is raised itself."""
    for currency, called_on in dict(sorted(settlement.calls.keys())).items():
        called, paid = settlement.called(currency), settlement.towards_calls(currency, book.clock)
        # A call is announced even to a member that has paid ahead.
        if paid < called or settlement.last_called[currency] == book.clock:
            figures = {
                "call": settlement.calls[currency, called_on],
                "called": called,
                "paid": paid,
            }
            text = "{member} is called on {subject} to prefund {currency} {call} for {day}."
            yield Condition(
                type="prefunding.called",
                currency=currency,
                channel="cls",
                subject=str(called_on),
                figures=figures,
                text=text,
            )
        misses = [
            (cut_off.day, cut_off.owed, penalties.paid_by(settlement, cut_off, moment))
            for moment, cut_off in settlement.cut_offs.values()
            if cut_off.kind == "prefunding"
            and cut_off.currency == currency
            and cut_off.owed is not None
            and penalties.missed(settlement, cut_off, moment)
        ]
        if misses and paid < (latest := max(misses))[1]:
            text = (
                "{member} had prefunded {currency} {paid} of {called} for {day} at "
                "the cut-off on {subject}."
            )
            figures = {"called": latest[1], "paid": latest[2]}
            yield Condition(
                type="prefunding.missed",
                currency=currency,
                channel="cls",
                subject=str(latest[0]),
                figures=figures,
                text=text,
                present={"called": latest[1], "paid": paid},
            )


def _unpaid(book: Book, settlement: Settlement, channel: Channel) -> Iterator[Condition]:
    for currency, due in sorted(settlement.due.items()):
        paid = settlement.paid[currency].now + settlement.prefunded(currency, book.clock)
        if due.now + paid < 0:
            figures = {"due": -due.now, "paid": paid, "unpaid": -due.now - paid}
            text = "{member} has not paid {currency} {unpaid} that it owes for {day}."
            yield Condition(
                type="settlement.failed",
                currency=currency,
                channel=channel,
                subject="",
                figures=figures,
                text=text,
            )


def _cash(book: Book, member: Member, settlement: Settlement, day: date) -> Iterator[Condition]:
    final = ("cash", day) in book.confirmed
    if final:
        yield from _unpaid(book, settlement, "cash")
    for penalty in member.penalties.values():
        currency, kind = penalty.currency, penalty.kind.replace("_", "-")
        if moved_to(book, "cash", currency, penalty.payable) != day:
            continue
        if settlement.open(currency) < 0 or not (final or settlement.paid[currency].now):
            text = (
                f"{{member}} is charged a {kind} penalty of {{currency}} {{amount}} "
                f"for the settlement of {penalty.settlement_date}, payable on {{day}}."
            )
            yield Condition(
                type="penalty.charged",
                currency=currency,
                channel="cash",
                subject=penalty.cut_off,
                figures={"amount": penalty.amount},
                text=text,
            )
